import type { Command } from "commander";
import { examples } from "../flags.js";

export function selfCheck(program: Command): void {
  program
    .command("self-check")
    .description("write and read back an event, an ETW event, a counter, a rotated log and a queue; sends nothing")
    .addHelpText("after", examples("tailrace self-check"))
    .action(async () => (await import("../self-check/run.js")).runSelfCheck());
}
