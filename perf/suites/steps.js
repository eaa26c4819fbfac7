import { alternate, measure } from "../support/measure.js";
import { fluentBit, tailrace } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { STEP_WORKLOADS } from "../support/step-workloads.js";
import { inputDir, runOf } from "../support/workloads.js";

/** What steps add to IIS as decorated JSON. Fluent Bit has `grep`, `modify` and its parser's types, and no mask. */
export default async function steps({ endpoint, lines, rounds }) {
  const dir = inputDir("shop", { count: lines });
  const workloads = Object.values(STEP_WORKLOADS);
  const contenders = {};
  for (const workload of workloads) {
    const run = (program) => () => measure(program(workload, dir, endpoint), endpoint, runOf(workload, lines));
    contenders[workload.name] = run(tailrace);
    if (workload.peer && process.env.FLUENT_BIT) contenders[`${workload.name} peer`] = run(fluentBit);
  }
  const usage = await alternate(contenders, rounds);
  table(
    workloads.map(({ name, title, most }) => {
      const ratio = usage[name].cpu / usage[workloads[0].name].cpu;
      return {
        Steps: title,
        "CPU s": usage[name].cpu.toFixed(2),
        "Against none": most ? against(`${ratio.toFixed(2)}x`, ratio <= most) : "",
        "At most": most ? `${most}x` : "",
        "Fluent Bit, CPU s": usage[`${name} peer`]?.cpu.toFixed(2) ?? "",
      };
    }),
  );
}
