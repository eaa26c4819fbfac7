import type { Command } from "commander";
import { examples, runningConfigFlag, stateDirFlag, wholeNumber } from "../flags.js";
import type { TapFlags } from "../tap.js";

export function tap(program: Command): void {
  program
    .command("tap")
    .description("print a sample of the records that a source or pipe puts out, or that a sink takes in")
    .argument("<id>", "its Id, or CONFIG/ID")
    .addOption(stateDirFlag())
    .addOption(runningConfigFlag())
    .option("--count <n>", "stop after this many records", wholeNumber(1))
    .option("--json", "print each record as a JSON string")
    .addHelpText("after", examples("tailrace tap web-logs --count 10"))
    .action(async (id: string, flags: TapFlags) => (await import("../tap.js")).tapRecords(id, flags));
}
