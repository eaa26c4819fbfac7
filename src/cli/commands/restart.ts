import type { Command } from "commander";
import { examples, stateDirFlag } from "../flags.js";
import { print, printable } from "../terminal.js";

export function restart(program: Command): void {
  program
    .command("restart")
    .description("restart one source, pipe or sink of the running agent")
    .argument("<id>", "its Id, or CONFIG/ID")
    .addOption(stateDirFlag())
    .addHelpText("after", examples("tailrace restart web-logs"))
    .action(async (id: string, flags: { stateDir: string }) => {
      const { callAgent } = await import("../../agent/control/client.js");
      for await (const name of callAgent(flags.stateDir, "restart", id)) await print(`Restarted ${printable(name)}.\n`);
    });
}
