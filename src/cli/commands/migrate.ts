import type { Command } from "commander";
import { machineConfigFile } from "../../base/paths.js";
import { configFlag, examples, serviceFlags, stateDirFlag } from "../flags.js";
import type { MigrateFlags } from "../migrate/command.js";

export function migrate(program: Command): void {
  program
    .command("migrate")
    .description(
      "take over the AWS agent's configs, bookmarks and queues, or LogMonitor's config; changes none of their files",
    )
    .option(
      "--from <path>",
      "the AWS agent's config folder (default: KINESISTAP_CONFIG_PATH, or where it installs), or a LogMonitorConfig.json",
    )
    .option("--data-dir <dir>", "its bookmarks and queues (default: KINESISTAP_PROGRAM_DATA, or its usual place)")
    .addOption(configFlag().default(serviceFlags().config ?? machineConfigFile()))
    .addOption(stateDirFlag())
    .option("--dry-run", "report, and write nothing")
    .addHelpText("after", examples("tailrace migrate --dry-run", "net stop AWSKinesisTap", "tailrace migrate"))
    .action(async (flags: MigrateFlags) => (await import("../migrate/command.js")).runMigrate(flags));
}
