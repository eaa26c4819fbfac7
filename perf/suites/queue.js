import { readdirSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { Site } from "../../test/support/agent.js";
import { writeLines } from "../support/lines.js";
import { usageOf } from "../support/measure.js";
import { envFor } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { KINESIS } from "../support/workloads.js";

/** 1 GiB of 256-byte lines, then smaller outages. */
const OUTAGES = [2 ** 22, 2 ** 20, 2 ** 20, 2 ** 20, 2 ** 20];

function diskMiB(dir) {
  const blocks = (name) => statSync(join(dir, name), { throwIfNoEntry: false })?.blocks ?? 0;
  return readdirSync(dir, { recursive: true }).reduce((sum, name) => sum + blocks(name), 0) / 2048;
}

/** One agent, through repeated outages. */
export default async function queue({ endpoint }) {
  const site = new Site(undefined, { env: envFor(endpoint) }).flow({ sink: { ...KINESIS, QueueMaxBytes: 2 ** 31 } });
  await endpoint.expect({ down: true });
  const agent = await site.start();
  const rows = [];
  for (const [number, count] of OUTAGES.entries()) {
    await endpoint.expect({ down: true });
    const file = join(site.logDir, `${number}.new`);
    writeLines(file, "plain", { from: number * 10_000_000, count });
    const startedAt = performance.now();
    renameSync(file, join(site.logDir, `${number}.log`));
    await site.actor("sink", ({ queue }) => queue.records === count);
    const spilledAt = performance.now();
    const fullMiB = diskMiB(site.stateDir);

    const { complete } = await endpoint.expect({ workload: "plain", expected: count });
    await complete;
    await site.actor("sink", ({ queue }) => queue.records === 0);
    const { records, wrong } = await endpoint.tally();
    if (wrong || records !== count) throw new Error(`${records} of ${count} records arrived ${wrong ?? ""}`);
    const spillRate = (count * 256) / 1000 / (spilledAt - startedAt);
    const { peakMiB } = usageOf(agent.child.pid);
    rows.push({
      "Backlog MiB": count / 4096,
      "Spilled MB/s": against(spillRate.toFixed(0), spillRate >= 20),
      "Drained MB/s": ((count * 256) / 1000 / (performance.now() - spilledAt)).toFixed(0),
      "On disk, full, MiB": fullMiB.toFixed(0),
      "On disk, drained, MiB": diskMiB(site.stateDir).toFixed(1),
      "Peak resident MiB": against(peakMiB.toFixed(0), peakMiB < 250),
    });
  }
  await agent.stop();
  table(rows);
}
