import { alternate, measure } from "../support/measure.js";
import { fluentBit, tailrace } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { inputDir, runOf, WORKLOADS } from "../support/workloads.js";

const MOST_MIB = 200;

const cpuRatio = ({ ours, theirs }) => theirs.cpu / ours.cpu;

function rowOf(result) {
  const { workload, ours, theirs } = result;
  const both = (key, digits) => [ours, theirs].flatMap((usage) => usage?.[key].toFixed(digits) ?? []).join(" / ");
  const ratio = (value, target) => against(`${value.toFixed(2)}x`, value >= target);
  return {
    "`--only`": `\`${workload.name}\``,
    [theirs ? "Tailrace / Fluent Bit" : "Tailrace"]: workload.title,
    "CPU s": both("cpu", 2),
    ...(theirs && { "By CPU": ratio(cpuRatio(result), workload.target), Target: `${workload.target}x` }),
    "Wall s": both("wall", 2),
    ...(theirs && { "By the clock": ratio(theirs.wall / ours.wall, 1) }),
    "Peak MiB": against(both("peakMiB", 0), ours.peakMiB < MOST_MIB),
  };
}

/** Each workload as a backlog, beside Fluent Bit. The worst comes first. */
export default async function compare({ endpoint, lines, rounds, only = Object.keys(WORKLOADS) }) {
  const hasPeer = Boolean(process.env.FLUENT_BIT);
  if (!hasPeer) console.log("Set FLUENT_BIT to a fluent-bit binary to compare with it.\n");
  const results = [];
  for (const workload of only.map((name) => WORKLOADS[name])) {
    const dir = inputDir(workload.kind, { count: lines });
    const run = (program) => () => measure(program(workload, dir, endpoint), endpoint, runOf(workload, lines));
    const contenders = { ours: run(tailrace), ...(hasPeer && { theirs: run(fluentBit) }) };
    results.push({ workload, ...(await alternate(contenders, rounds)) });
    console.error(Object.values(rowOf(results.at(-1))).join("  "));
  }
  if (hasPeer) results.sort((a, b) => cpuRatio(a) - cpuRatio(b));
  table(results.map(rowOf));
}
