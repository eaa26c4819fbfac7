import type { Command } from "commander";
import { configFlag, examples } from "../flags.js";

export function validate(program: Command): void {
  program
    .command("validate")
    .description("report every problem in a config and in the configs folder beside it; calls no service")
    .addOption(configFlag())
    .option("--strict", "a warning fails too")
    .option("--json", "print the problems and what would run as JSON")
    .addHelpText("after", examples("tailrace validate --config appsettings.json"))
    .action(async (flags: { config: string; strict?: boolean; json?: boolean }) =>
      (await import("../validate.js")).validateConfigs(flags.config, flags),
    );
}
