import { setTimeout as sleep } from "node:timers/promises";
import { Site } from "../../test/support/agent.js";
import { launch } from "../support/measure.js";
import { envFor, tailraceAt } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { inputDir, KINESIS } from "../support/workloads.js";

const FILES = 2000;
const SETTLE_SECONDS = 15;
const WATCH_SECONDS = 30;

/** Ships one line a file, so that every actor has loaded all it needs, and then watches the agent do nothing. */
async function idleCost(endpoint, flows) {
  const site = new Site();
  const numbers = Array.from({ length: flows }, (_, number) => number);
  const dirOf = (number) => inputDir("plain", number === 0 ? { count: FILES, files: FILES } : { count: 1 });
  site.configure({
    Sources: numbers.map((number) => site.source({ Id: `source${number}`, Directory: dirOf(number) })),
    Sinks: numbers.map((number) => ({ Id: `sink${number}`, ...KINESIS })),
    Pipes: numbers.map((number) => ({ SourceRef: `source${number}`, SinkRef: `sink${number}` })),
  });
  const { complete } = await endpoint.expect({ expected: FILES + flows - 1 });
  const agent = launch(tailraceAt(site, envFor(endpoint)));
  await agent.awaiting(complete);
  await sleep(SETTLE_SECONDS * 1000);
  const before = agent.usage();
  await sleep(WATCH_SECONDS * 1000);
  const after = agent.usage();
  await agent.end();
  return { percent: (100 * (after.cpu - before.cpu)) / (after.wall - before.wall), mib: after.residentMiB };
}

export default async function idle({ endpoint }) {
  const three = await idleCost(endpoint, 1);
  const fifteen = await idleCost(endpoint, 5);
  const further = (key) => (fifteen[key] - three[key]) / 12;
  table([
    {
      Idle: `Three actors, ${FILES} quiet files`,
      "Share of a core": against(`${three.percent.toFixed(2)}%`, three.percent <= 2),
      "Resident MiB": against(three.mib.toFixed(0), three.mib <= 130),
    },
    {
      Idle: "Each further actor",
      "Share of a core": `${further("percent").toFixed(2)}%`,
      "Resident MiB": further("mib").toFixed(1),
    },
  ]);
}
