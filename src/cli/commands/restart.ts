import type { Command } from "commander";
import { printable } from "../../base/printable.js";
import { type AgentFlags, examples, runningConfigFlag, stateDirFlag } from "../flags.js";
import { print } from "../terminal.js";

export function restart(program: Command): void {
  program
    .command("restart")
    .description("restart one source, pipe or sink of the running agent")
    .argument("<id>", "its Id, or CONFIG/ID")
    .addOption(stateDirFlag())
    .addOption(runningConfigFlag())
    .addHelpText("after", examples("tailrace restart web-logs"))
    .action(async (id: string, flags: AgentFlags) => {
      const { callAgent } = await import("../../agent/control/client.js");
      const stateDir = await (await import("../running-agent.js")).agentOf(flags);
      for await (const name of callAgent(stateDir, "restart", id)) await print(`Restarted ${printable(name)}.\n`);
    });
}
