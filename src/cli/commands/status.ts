import type { Command } from "commander";
import { type AgentFlags, examples, runningConfigFlag, stateDirFlag } from "../flags.js";

export function status(program: Command): void {
  program
    .command("status")
    .description("show what the running agent is doing, and what is wrong")
    .addOption(stateDirFlag())
    .addOption(runningConfigFlag())
    .option("--json", "print every figure as JSON; with --watch, one line a second")
    .option("--watch", "refresh every second, with rates, until interrupted")
    .addHelpText("after", examples("tailrace status --watch"))
    .action(async (flags: AgentFlags & { json?: boolean; watch?: boolean }) => {
      const { showStatus, watchStatus } = await import("../status.js");
      await (flags.watch ? watchStatus : showStatus)(flags, flags.json ?? false);
    });
}
