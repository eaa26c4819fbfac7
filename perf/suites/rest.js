import { setTimeout as sleep } from "node:timers/promises";
import { Site } from "../../test/support/agent.js";
import { launch } from "../support/measure.js";
import { envFor, tailraceAt } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { watchThreads } from "../support/threads.js";
import { inputDir, KINESIS } from "../support/workloads.js";

const WATCH_SECONDS = 15;

/** Each source has a pipe, and reads `lines` lines in `files` files. The memory is read `seconds` after the last. */
export const SCENES = [
  {
    title: "Three actors over 2,000 quiet files",
    ...{ sources: 1, sinks: 1, lines: 2000, files: 2000, seconds: 30 },
    most: { percent: 1, mib: 130 },
  },
  {
    title: "Twenty sources, twenty pipes and three sinks, 40 s after 1.6 million lines",
    ...{ sources: 20, sinks: 3, lines: 80_000, files: 1, seconds: 40 },
    most: { percent: 3, mib: 500 },
  },
];

const times = (count, make) => Array.from({ length: count }, (_, number) => make(number));

export async function costAtRest(endpoint, { sources, sinks, lines, files, seconds }) {
  const site = new Site();
  const Directory = inputDir("plain", { count: lines, files });
  site.configure({
    Sources: times(sources, (number) => site.source({ Id: `source${number}`, Directory })),
    Sinks: times(sinks, (number) => ({ Id: `sink${number}`, ...KINESIS })),
    Pipes: times(sources, (number) => ({ SourceRef: `source${number}`, SinkRef: `sink${number % sinks}` })),
  });
  const { complete } = await endpoint.expect({ expected: sources * lines });
  const agent = launch(tailraceAt(site, envFor(endpoint)));
  await agent.awaiting(complete);
  await agent.awaiting(sleep((seconds - WATCH_SECONDS) * 1000));
  const measured = watchThreads(agent.pid);
  await agent.awaiting(sleep(WATCH_SECONDS * 1000));
  const cost = { ...measured(), ...agent.usage() };
  await agent.end();
  return cost;
}

/** What the agent costs while nothing is written. */
export default async function rest({ endpoint }) {
  const rows = [];
  for (const { title, most, ...scene } of SCENES) {
    const { percent, wakeUps, residentMiB } = await costAtRest(endpoint, scene);
    rows.push({
      "At rest": title,
      "% of a core": against(percent.toFixed(2), percent <= most.percent),
      "Wake-ups a second": wakeUps.toFixed(0),
      "Resident MiB": against(residentMiB.toFixed(0), residentMiB <= most.mib),
      Target: `${most.percent}%, ${most.mib} MiB`,
    });
  }
  table(rows);
}
