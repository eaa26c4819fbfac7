import type { Command } from "commander";
import type { FilesFlags } from "../files.js";
import { examples, lastConfigFlag, stateDirFlag } from "../flags.js";

export function files(program: Command): void {
  program
    .command("files")
    .description(
      "list the files of the file sources, and how much of each is shipped, with the agent running or stopped",
    )
    .argument("[id]", "only this source: its Id, or CONFIG/ID")
    .addOption(lastConfigFlag())
    .addOption(stateDirFlag())
    .option("--json", "print JSON")
    .addHelpText("after", examples("tailrace files web"))
    .action(async (id: string | undefined, flags: FilesFlags) => (await import("../files.js")).listFiles(id, flags));
}
