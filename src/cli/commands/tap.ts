import type { Command } from "commander";
import { examples, stateDirFlag, wholeNumber } from "../flags.js";
import { print, printable, printJson } from "../terminal.js";

export function tap(program: Command): void {
  program
    .command("tap")
    .description("print a sample of the records that a source or pipe puts out, or that a sink takes in")
    .argument("<id>", "its Id, or CONFIG/ID")
    .addOption(stateDirFlag())
    .option("--count <n>", "stop after this many records", wholeNumber(1))
    .option("--json", "print each record as a JSON string")
    .addHelpText("after", examples("tailrace tap web-logs --count 10"))
    .action(async (id: string, flags: { stateDir: string; count?: number; json?: boolean }) => {
      const { callAgent } = await import("../../agent/control/client.js");
      let printed = 0;
      for await (const record of callAgent(flags.stateDir, "tap", id)) {
        await (flags.json ? printJson(record) : print(`${printable(record)}\n`));
        if (++printed === flags.count) break;
      }
    });
}
