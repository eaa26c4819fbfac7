import type { Command } from "commander";
import { type AgentFlags, examples, runningConfigFlag, stateDirFlag } from "../flags.js";

export function stop(program: Command): void {
  program
    .command("stop")
    .description("stop the running agent, and wait until it has flushed")
    .addOption(stateDirFlag())
    .addOption(runningConfigFlag())
    .addHelpText("after", examples("tailrace stop"))
    .action(async (flags: AgentFlags) => (await import("../stop.js")).stopAgent(flags));
}
