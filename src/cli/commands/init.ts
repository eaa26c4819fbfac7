import type { Command } from "commander";
import { CONFIG_NAME } from "../../base/paths.js";
import { configFlag, examples } from "../flags.js";

export function init(program: Command): void {
  program
    .command("init")
    .description("write a starter config that works without AWS; never overwrites")
    .addOption(configFlag().default(CONFIG_NAME))
    .addHelpText("after", examples("tailrace init", "tailrace run --drain"))
    .action(async (flags: { config: string }) => (await import("../init.js")).writeStarter(flags.config));
}
