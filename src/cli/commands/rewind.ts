import type { Command } from "commander";
import { examples, lastConfigFlag, stateDirFlag } from "../flags.js";
import type { RewindFlags } from "../rewind.js";

export function rewind(program: Command): void {
  program
    .command("rewind")
    .description("read a source again, from its start or from a time, with the agent running or stopped")
    .argument("<id>", "its Id, or CONFIG/ID")
    .option("--to <time>", 'the first record to send again, as "2024-03-05 10:00" (local) or "2024-03-05T10:00Z"')
    .addOption(stateDirFlag())
    .addOption(lastConfigFlag())
    .addHelpText("after", examples("tailrace rewind web-logs", "tailrace rewind web-logs --to 2024-03-05T10:00Z"))
    .action(async (id: string, flags: RewindFlags) => (await import("../rewind.js")).rewindSource(id, flags));
}
