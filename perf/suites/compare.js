import { writeFileSync } from "node:fs";
import { chart } from "../support/chart.js";
import { alternate, measure } from "../support/measure.js";
import { baseline, fluentBit, tailrace } from "../support/programs.js";
import { against, table, usageCells } from "../support/report.js";
import { inputDir, runOf, WORKLOADS } from "../support/workloads.js";

const MOST_MIB = 200;

async function againstBaselines({ endpoint, lines, rounds }) {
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

export default async function compare({ endpoint, lines, rounds, only, chart: chartFile }) {
  const hasPeer = Boolean(process.env.FLUENT_BIT);
  if (!hasPeer) console.log("Set FLUENT_BIT to a fluent-bit binary to compare with it.\n");
  const rows = [];
  const bars = [];
  for (const [name, workload] of Object.entries(WORKLOADS)) {
    if (only && !only.split(",").includes(name)) continue;
    const dir = inputDir(workload.kind, { count: lines });
    const run = (program) => () => measure(program(workload, dir, endpoint), endpoint, runOf(workload, lines));
    const { ours, theirs } = await alternate(
      { ours: run(tailrace), ...(hasPeer && { theirs: run(fluentBit) }) },
      rounds,
    );
    const both = (key, digits) => [ours, theirs].flatMap((usage) => usage?.[key].toFixed(digits) ?? []).join(" / ");
    const ratio = theirs && theirs.cpu / ours.cpu;
    rows.push({
      [hasPeer ? "Tailrace / Fluent Bit" : "Tailrace"]: workload.title,
      "CPU s": both("cpu", 2),
      ...(theirs && {
        Ratio: against(`${ratio.toFixed(2)}x`, ratio >= workload.target),
        Target: `${workload.target}x`,
      }),
      "Wall s": against(both("wall", 2), !theirs || ours.wall <= theirs.wall),
      "Peak MiB": against(both("peakMiB", 0), ours.peakMiB < MOST_MIB),
    });
    if (theirs) bars.push({ title: workload.title, ours: ours.cpu, theirs: theirs.cpu });
  }
  table(rows);
  if (chartFile && hasPeer) writeFileSync(chartFile, chart(bars));
  if (!only) await againstBaselines({ endpoint, lines, rounds });
}
