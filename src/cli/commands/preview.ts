import type { Command } from "commander";
import { configFlag, examples } from "../flags.js";
import type { PreviewFlags } from "../preview.js";

export function preview(program: Command): void {
  program
    .command("preview")
    .description("print the records that a sink would get from a log file; sends nothing and keeps no state")
    .argument("[logfile]", "read from its start, wherever it is and whatever its name (default: standard input)")
    .addOption(configFlag())
    .option("--source <id>", "the file source that reads it (default: the only one)")
    .option("--sink <id>", "the sink whose pipe, format and decoration apply (default: the source's first)")
    .option("--json", "print each record as a JSON string, one a line")
    .option("--strict", "fail if there is a warning or a record is set aside")
    .addHelpText("after", examples("tailrace preview --config appsettings.json --source web u_ex240305.log"))
    .action(async (file: string | undefined, flags: PreviewFlags) =>
      (await import("../preview.js")).preview(file, flags),
    );
}
