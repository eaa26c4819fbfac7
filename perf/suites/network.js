import { alternate, measure } from "../support/measure.js";
import { tailrace } from "../support/programs.js";
import { against, table, usageCells } from "../support/report.js";
import { inputDir, KINESIS, runOf, WORKLOADS } from "../support/workloads.js";

/** The last request of a run is rarely full, and a whole second's wait for it would be taken for lost throughput. */
const sink = { ...KINESIS, BufferInterval: 0.1 };

/** Throughput when every reply is 50 ms late. */
export default async function network({ endpoint, lines, rounds }) {
  const dir = inputDir("plain", { count: lines });
  const run = (delayMs) => () =>
    measure(tailrace({ sink }, dir, endpoint), endpoint, { ...runOf(WORKLOADS.plain, lines), delayMs });
  const { near, far } = await alternate({ near: run(0), far: run(50) }, rounds);
  const kept = near.wall / far.wall;
  table([
    { "Added to each reply": "nothing", ...usageCells(near), Throughput: "100%", Target: "" },
    {
      "Added to each reply": "50 ms",
      ...usageCells(far),
      Throughput: against(`${(kept * 100).toFixed(0)}%`, kept >= 0.8),
      Target: "80%",
    },
  ]);
}
