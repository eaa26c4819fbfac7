import { createReadStream, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Site } from "../../test/support/agent.js";
import { numberIn } from "../support/lines.js";
import { alternate, usageOf } from "../support/measure.js";
import { against, table } from "../support/report.js";
import { inputDir } from "../support/workloads.js";

const EXTRACTION = {
  RecordParser: "Regex",
  Pattern: "^\\d{4}-",
  ExtractionPattern: "^(?<Timestamp>\\S+) (?<Level>\\w+) \\[(?<Thread>[^\\]]+)\\] (?<Request>\\w+) (?<Text>.*)",
  TimestampFormat: "yyyy-MM-ddTHH:mm:ss.fffZ",
};
const SINK = {
  SinkType: "FileSystem",
  Format: "json",
  ObjectDecoration: "day={timestamp:yyyy-MM-dd}",
};
const MASK = { Type: "Mask", Detect: ["CardNumber", "Email", "IPAddress", "AwsKey", "BearerToken"] };
const PIPES = { "Five groups to JSON in a file": {}, "The same, with every `Mask` detector": { Steps: [MASK] } };

async function checkOrder(file, lines) {
  let next = 0;
  for await (const line of createInterface({ input: createReadStream(file) })) {
    if (numberIn(line) !== next++) throw new Error(`record ${next} is out of order`);
  }
  if (next !== lines) throw new Error(`${next} records arrived, of ${lines}`);
}

async function extract(lines, pipe) {
  const site = new Site();
  const FilePath = join(site.dir, "out.json");
  site.flow({
    source: { Directory: inputDir("plain", { count: lines }), ...EXTRACTION },
    pipe,
    sink: { ...SINK, FilePath },
  });
  const startedAt = performance.now();
  const agent = site.spawn(["--drain"]);
  let usage;
  // The process vanishes at the end, so the last look counts.
  const look = setInterval(() => {
    try {
      usage = usageOf(agent.child.pid);
    } catch {
      // It ended in mid-look.
    }
  }, 50);
  const { code, stderr } = await agent.exited;
  const wall = (performance.now() - startedAt) / 1000;
  clearInterval(look);
  if (code !== 0) throw new Error(stderr);
  await checkOrder(FilePath, lines);
  rmSync(FilePath);
  return { ...usage, wall };
}

/** A pipe that is the bottleneck, with and without the pool. */
export default async function pool({ lines, rounds }) {
  const rows = [];
  for (const [title, keys] of Object.entries(PIPES)) {
    const run = (more) => () => extract(lines, { ...keys, ...more });
    const { alone, pooled } = await alternate({ alone: run({ MaxThreads: 1 }), pooled: run({}) }, rounds);
    const both = (key, digits) => [alone, pooled].map((usage) => usage[key].toFixed(digits)).join(" / ");
    const gain = alone.wall / pooled.wall;
    rows.push({
      "`MaxThreads: 1` / default": title,
      "CPU s": both("cpu", 2),
      "Wall s": both("wall", 2),
      "Peak MiB": both("peakMiB", 0),
      "By the clock": against(`${gain.toFixed(2)}x`, gain >= 1.5),
      Target: "1.5x",
      // Without the pool, the other threads keep part of a second core busy already.
      "Most that the cores allow": `${(alone.wall / (alone.cpu / availableParallelism())).toFixed(2)}x`,
    });
  }
  table(rows);
}
