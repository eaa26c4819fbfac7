import { loadConfigs } from "../agent/config/load.js";
import { describeProblem, errorsIn, type LoadedConfig } from "../agent/config/loaded.js";
import { countOf } from "../base/units.js";
import { EXIT_USAGE } from "./exit.js";
import { printLines } from "./terminal.js";

function summaryOf(config: LoadedConfig, strict: boolean): string {
  const { file, readable, sources, pipes, sinks, problems } = config;
  const errors = errorsIn(config).length;
  const counts = `${countOf(errors, "error")}, ${countOf(problems.length - errors, "warning")}`;
  const running = `${countOf(sources.length, "source")}, ${countOf(pipes.length, "pipe")} and ${countOf(sinks.length, "sink")}`;
  const verdict = errors > 0 ? "is not valid" : strict && problems.length > 0 ? "fails --strict" : "is valid";
  return `${file} ${verdict} (${counts}): ${readable ? running : "nothing"} would run here.`;
}

export async function validateConfigs(mainFile: string, strict = false): Promise<void> {
  const configs = loadConfigs(mainFile);
  if (configs.some((config) => (strict ? config.problems : errorsIn(config)).length > 0)) process.exitCode = EXIT_USAGE;
  const found = configs.flatMap(({ problems }) => problems.map(describeProblem));
  await printLines([...found, ...configs.map((config) => summaryOf(config, strict))]);
}
