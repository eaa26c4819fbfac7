import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Site } from "../../test/support/agent.js";
import { quantile } from "../support/measure.js";
import { envFor } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { KINESIS } from "../support/workloads.js";

const LINES = 20_000;

/** From write to arrival, at 1,000 lines a second. */
async function delays(endpoint, sink) {
  const site = new Site(undefined, { env: envFor(endpoint) }).flow({ sink: { ...KINESIS, ...sink } });
  const { complete } = await endpoint.expect({ expected: LINES, timed: true });
  const agent = await site.start();
  await site.status(({ actors }) => actors.every(({ state }) => state === "running"));
  const startedAt = performance.now();
  for (let written = 0; written < LINES; await sleep(1)) {
    const due = Math.min(LINES, Math.floor(performance.now() - startedAt));
    appendFileSync(join(site.logDir, "app.log"), `${Date.now()} ${"x".repeat(241)}\n`.repeat(due - written));
    written = due;
  }
  await complete;
  await agent.stop();
  return (await endpoint.tally()).delays;
}

export default async function latency({ endpoint }) {
  const rows = [];
  for (const BufferInterval of [1, 0.1]) {
    const measured = await delays(endpoint, { BufferInterval });
    const [median, late, target] = [quantile(measured, 0.5), quantile(measured, 0.99), BufferInterval * 1000 + 250];
    rows.push({
      BufferInterval,
      "Median ms": median,
      "99th percentile ms": against(late, late <= target),
      "Target ms": target,
    });
  }
  table(rows);
}
