import { createReadStream, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Site } from "../../test/support/agent.js";
import { numberIn } from "../support/lines.js";
import { alternate, threadsOf, usageOf } from "../support/measure.js";
import { against, table, usageCells } from "../support/report.js";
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
  const threads = new Map();
  let usage;
  // Threads and the process vanish at the end, so the last look counts.
  const look = setInterval(() => {
    try {
      usage = usageOf(agent.child.pid);
      for (const [id, cpu] of threadsOf(agent.child.pid)) threads.set(id, cpu);
    } catch {
      // One ended in mid-look.
    }
  }, 50);
  const { code, stderr } = await agent.exited;
  const wall = (performance.now() - startedAt) / 1000;
  clearInterval(look);
  if (code !== 0) throw new Error(stderr);
  // Without a pool, the last three threads are the actors', which start in this order.
  const [pipeCpu, sourceCpu, sinkCpu] = [...threads]
    .sort(([a], [b]) => a - b)
    .slice(-3)
    .map(([, cpu]) => cpu);
  await checkOrder(FilePath, lines);
  rmSync(FilePath);
  return { ...usage, wall, sourceCpu, pipeCpu, sinkCpu };
}

/** Regex extraction to a file sink, with and without the pool. */
export default async function pool({ lines, rounds }) {
  const contenders = { alone: () => extract(lines, { MaxThreads: 1 }), pooled: () => extract(lines, {}) };
  const { alone, pooled } = await alternate(contenders, rounds);
  const gain = alone.wall / pooled.wall;
  table([
    { "Regex extraction to a file": "MaxThreads 1", ...usageCells(alone), "By the clock": "1.00x" },
    {
      "Regex extraction to a file": "default",
      ...usageCells(pooled),
      "By the clock": against(`${gain.toFixed(2)}x`, gain >= 1.5),
    },
  ]);

  const { sourceCpu, pipeCpu, sinkCpu, cpu } = alone;
  const stages = {
    source: sourceCpu,
    pipe: pipeCpu,
    sink: sinkCpu,
    "supervisor and runtime": cpu - sourceCpu - pipeCpu - sinkCpu,
  };
  table(
    Object.entries(stages).map(([Stage, seconds]) => ({ Stage, "µs a record": ((seconds * 1e6) / lines).toFixed(2) })),
  );

  // Only the pipe spreads: the run can be no shorter than the source's or the sink's share, or than all work over all cores.
  const projected = (cores, threads) => pipeCpu / Math.max(sourceCpu, sinkCpu, pipeCpu / threads, cpu / cores);
  table(
    [8, 32].map((cores) => ({
      "Projection, not measured": `${cores} cores`,
      "Default MaxThreads": `${projected(cores, 8).toFixed(1)}x`,
      "MaxThreads 32": `${projected(cores, 32).toFixed(1)}x`,
    })),
  );
}
