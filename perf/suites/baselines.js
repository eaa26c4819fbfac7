import { alternate, measure } from "../support/measure.js";
import { baseline, tailrace } from "../support/programs.js";
import { against, table, usageCells } from "../support/report.js";
import { inputDir, runOf, WORKLOADS } from "../support/workloads.js";

/** Between the SDK's commands on record objects, and bare hashing and TLS. */
export default async function baselines({ endpoint, lines, rounds }) {
  const dir = inputDir("plain", { count: lines });
  const run = (program) => measure(program, endpoint, runOf(WORKLOADS.plain, lines));
  const results = await alternate(
    {
      Tailrace: () => run(tailrace(WORKLOADS.plain, dir, endpoint)),
      "client.send": () => run(baseline("client-send", dir, endpoint, lines)),
      "the floor": () => run(baseline("floor", dir, endpoint, lines)),
    },
    rounds,
  );
  const rows = Object.entries(results).map(([name, usage]) => {
    const share = usage.cpu / results["client.send"].cpu;
    const cell = against(`${(share * 100).toFixed(0)}%`, name !== "Tailrace" || share <= 0.5);
    return { [WORKLOADS.plain.title]: name, ...usageCells(usage), "CPU against client.send": cell };
  });
  table(rows);
}
