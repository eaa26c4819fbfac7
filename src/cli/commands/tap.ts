import { type Command, InvalidArgumentError } from "commander";
import { examples, stateDirFlag } from "../flags.js";
import { print, printable, printJson } from "../terminal.js";

function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 up.");
  return Number(text);
}

export function tap(program: Command): void {
  program
    .command("tap")
    .description("print a sample of the records that a source or pipe puts out, or that a sink takes in")
    .argument("<id>", "its Id, or CONFIG/ID")
    .addOption(stateDirFlag())
    .option("--count <n>", "stop after this many records", parseCount)
    .option("--json", "print each record as a JSON string")
    .addHelpText("after", examples("tailrace tap web-logs --count 10"))
    .action(async (id: string, flags: { stateDir: string; count?: number; json?: boolean }) => {
      const { callAgent } = await import("../../control/client.js");
      let printed = 0;
      for await (const record of callAgent(flags.stateDir, "tap", id)) {
        await (flags.json ? printJson(record) : print(`${printable(record)}\n`));
        if (++printed === flags.count) break;
      }
    });
}
