import { loadConfigs } from "../agent/config/load.js";
import { describeProblem, errorsIn, type LoadedConfig } from "../agent/config/loaded.js";
import { countOf } from "../base/units.js";
import { EXIT_USAGE } from "./exit.js";
import { printLines } from "./terminal.js";

function summaryOf(config: LoadedConfig): string {
  const { file, readable, sources, pipes, sinks, problems } = config;
  const errors = errorsIn(config).length;
  const counts = `${countOf(errors, "error")}, ${countOf(problems.length - errors, "warning")}`;
  const running = `${countOf(sources.length, "source")}, ${countOf(pipes.length, "pipe")} and ${countOf(sinks.length, "sink")}`;
  return `${file} is ${errors > 0 ? "not valid" : "valid"} (${counts}): ${readable ? running : "nothing"} would run here.`;
}

export async function validateConfigs(mainFile: string): Promise<void> {
  const configs = loadConfigs(mainFile);
  if (configs.some((config) => errorsIn(config).length > 0)) process.exitCode = EXIT_USAGE;
  await printLines([...configs.flatMap(({ problems }) => problems.map(describeProblem)), ...configs.map(summaryOf)]);
}
