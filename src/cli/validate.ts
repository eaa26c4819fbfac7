import { describeProblem, errorsIn, type LoadedConfig } from "../agent/config/loaded.js";
import { ModuleKeeper } from "../agent/modules/keeper.js";
import { countOf } from "../base/units.js";
import { EXIT_USAGE } from "./exit.js";
import { DEFAULT_HEAP_LIMIT_MB } from "./run-defaults.js";
import { printJson, printLines } from "./terminal.js";

function summaryOf(config: LoadedConfig, strict: boolean): string {
  const { file, readable, sources, pipes, sinks, problems } = config;
  const errors = errorsIn(config).length;
  const counts = `${countOf(errors, "error")}, ${countOf(problems.length - errors, "warning")}`;
  const running = `${countOf(sources.length, "source")}, ${countOf(pipes.length, "pipe")} and ${countOf(sinks.length, "sink")}`;
  const verdict = errors > 0 ? "is not valid" : strict && problems.length > 0 ? "fails --strict" : "is valid";
  return `${file} ${verdict} (${counts}): ${readable ? running : "nothing"} would run here.`;
}

const idsOf = (components: readonly { id: string }[]) => components.map(({ id }) => id);

export async function validateConfigs(mainFile: string, { strict = false, json = false }): Promise<void> {
  const configs = await new ModuleKeeper(DEFAULT_HEAP_LIMIT_MB).loadConfigs(mainFile);
  const valid = configs.every((config) => (strict ? config.problems : errorsIn(config)).length === 0);
  if (!valid) process.exitCode = EXIT_USAGE;
  const problems = configs.flatMap((config) => config.problems);
  if (!json) return printLines([...problems.map(describeProblem), ...configs.map((each) => summaryOf(each, strict))]);
  const running = configs.map(({ name, file, sources, pipes, sinks }) => {
    return { name, file, sources: idsOf(sources), pipes: idsOf(pipes), sinks: idsOf(sinks) };
  });
  await printJson({ valid, problems, configs: running }, 2);
}
