import type { Command } from "commander";
import { examples, stateDirFlag } from "../flags.js";

export function stop(program: Command): void {
  program
    .command("stop")
    .description("stop the running agent, and wait until it has flushed")
    .addOption(stateDirFlag())
    .addHelpText("after", examples("tailrace stop"))
    .action(async (flags: { stateDir: string }) => (await import("../stop.js")).stopAgent(flags.stateDir));
}
