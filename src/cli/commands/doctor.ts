import type { Command } from "commander";
import { configFlag, examples, stateDirFlag } from "../flags.js";

export function doctor(program: Command): void {
  program
    .command("doctor")
    .description("try each component on this machine, and print the least IAM policy; writes nothing")
    .addOption(configFlag())
    .addOption(stateDirFlag())
    .option("--json", "print the problems, the checks and the policies as JSON")
    .addHelpText("after", examples("tailrace doctor --config appsettings.json"))
    .action(async (flags: { config: string; stateDir: string; json?: boolean }) =>
      (await import("../doctor/report.js")).runDoctor(flags.config, flags.stateDir, flags.json ?? false),
    );
}
