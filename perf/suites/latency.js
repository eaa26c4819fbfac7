import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Site } from "../../test/support/agent.js";
import { quantile } from "../support/measure.js";
import { envFor } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { KINESIS } from "../support/workloads.js";

const SECONDS = 10;
/** At 100 lines a second no request fills, so each waits for the whole interval. */
const CASES = [
  { rate: 100, BufferInterval: 1 },
  { rate: 2000, BufferInterval: 1 },
  { rate: 100, BufferInterval: 0.1 },
];

/** From write to arrival. */
async function delays(endpoint, rate, sink) {
  const lines = rate * SECONDS;
  const site = new Site(undefined, { env: envFor(endpoint) }).flow({ sink: { ...KINESIS, ...sink } });
  const { complete } = await endpoint.expect({ expected: lines, timed: true });
  const agent = await site.start();
  await site.status(({ actors }) => actors.every(({ state }) => state === "running"));
  const startedAt = performance.now();
  for (let written = 0; written < lines; await sleep(5)) {
    const due = Math.min(lines, Math.floor(((performance.now() - startedAt) * rate) / 1000));
    appendFileSync(join(site.logDir, "app.log"), `${Date.now()} ${"x".repeat(241)}\n`.repeat(due - written));
    written = due;
  }
  await complete;
  await agent.stop();
  return (await endpoint.tally()).delays;
}

export default async function latency({ endpoint }) {
  const rows = [];
  for (const { rate, BufferInterval } of CASES) {
    const measured = await delays(endpoint, rate, { BufferInterval });
    const [median, late, target] = [quantile(measured, 0.5), quantile(measured, 0.99), BufferInterval * 1000 + 250];
    rows.push({
      "Lines a second": rate.toLocaleString("en-US"),
      "`BufferInterval`": BufferInterval,
      "Median ms": median,
      "99th percentile ms": against(late, late <= target),
      "Target ms": target,
    });
  }
  table(rows);
}
