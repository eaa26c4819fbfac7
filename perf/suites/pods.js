import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Site } from "../../test/support/agent.js";
import { Pod } from "../../test/support/node.js";
import { launch } from "../support/measure.js";
import { envFor, tailraceAt } from "../support/programs.js";
import { against, table } from "../support/report.js";

const PODS = 10_000;
const AT_ONCE = 100;
const LINES_EACH = 10;
const ROW_EVERY = 2500;
/** Against the first half's end. The store's file never shrinks, and takes some thousands of pods to reach its size. */
const MOST_GROWTH = 1.15;

function stateKiB({ stateDir }) {
  const sizes = readdirSync(stateDir, { recursive: true }).map((name) =>
    statSync(join(stateDir, name), { throwIfNoEntry: false }),
  );
  return sizes.reduce((sum, stats) => sum + (stats?.isFile() ? stats.blocks / 2 : 0), 0);
}

/** Pods come, print, rotate now and then, and go, each with a Logs stream of its own. State and memory must stay level. */
export default async function pods({ endpoint }) {
  const site = new Site().flow({
    source: { SourceType: "ContainerLogSource", FileNameFilter: undefined },
    sink: { SinkType: "CloudWatchLogs", LogGroup: "bench", LogStream: "{$Pod}", BufferIntervalMs: 50 },
  });
  await endpoint.expect({ expected: PODS * LINES_EACH });
  const agent = launch(tailraceAt(site, envFor(endpoint)));
  const arrived = async (count) => {
    while ((await endpoint.tally()).records < count) await sleep(50);
  };
  const samples = [];
  let earlier = [];
  for (let made = AT_ONCE; made <= PODS; made += AT_ONCE) {
    const batch = Array.from({ length: AT_ONCE }, (_, n) => new Pod(site.logDir, `job-${made - n}`));
    for (const [n, pod] of batch.entries()) {
      pod.print(...Array(LINES_EACH - 1).fill("working"));
      if (n % 10 === 0) pod.rotate();
      pod.print("done");
    }
    for (const pod of earlier) pod.remove();
    earlier = batch;
    await agent.awaiting(arrived(made * LINES_EACH));
    if (made % ROW_EVERY === 0) samples.push({ made, ...agent.usage(), state: stateKiB(site) });
  }
  const { losses } = await site.actor("source");
  await agent.end("SIGTERM");
  const { records } = await endpoint.tally();
  const level = (sample, key) => against(sample[key].toFixed(0), sample[key] <= samples[1][key] * MOST_GROWTH);
  table(
    samples.map((sample) => ({
      Pods: sample.made,
      "CPU s": sample.cpu.toFixed(1),
      "Wall s": sample.wall.toFixed(0),
      "Resident MiB": level(sample, "residentMiB"),
      "State KiB": level(sample, "state"),
    })),
  );
  const isExact = records === PODS * LINES_EACH && losses === 0;
  console.log(
    `${against(`${records} of ${PODS * LINES_EACH} lines arrived, and ${losses} losses were reported`, isExact)}.\n`,
  );
}
