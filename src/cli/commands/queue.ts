import type { Command } from "commander";
import { examples, lastConfigFlag, stateDirFlag } from "../flags.js";
import type { QueueFlags } from "../queue.js";

type Actions = typeof import("../queue.js");

export function queue(program: Command): void {
  const parent = program
    .command("queue")
    .description("look at, replay, move or delete queued and set-aside records, with the agent running or stopped")
    .addHelpText("after", examples("tailrace queue list"));

  const add = (name: string, action: Exclude<keyof Actions, "moveQueue">, description: string, example: string) =>
    parent
      .command(name)
      .description(description)
      .addOption(stateDirFlag())
      .option("--sink <id>", "only this sink: its Id, or CONFIG/ID")
      .addHelpText("after", examples(`tailrace queue ${name} ${example}`))
      .action(async (flags: QueueFlags) => (await import("../queue.js"))[action](flags));

  add("list", "listQueues", "count the records kept for each sink", "--json").option("--json", "print JSON");

  add("export", "exportQueues", "print the records as JSON lines, leaving them in place", "--set-aside > kept.jsonl")
    .option("--queued", "only queued records")
    .option("--set-aside", "only set-aside records");

  add(
    "replay",
    "replayQueues",
    "queue set-aside records again; raw lines go back through their steps",
    "--sink archive",
  );

  parent
    .command("move")
    .description("give a sink's queued and set-aside records to another sink")
    .argument("<from>", 'a name that "queue list" shows')
    .argument("<to>", "a configured sink's Id, or CONFIG/ID; pipe:ID for the records held for a pipe")
    .addOption(stateDirFlag())
    .addOption(lastConfigFlag())
    .addHelpText("after", examples("tailrace queue move old-stream new-stream"))
    .action(async (from: string, to: string, flags: { stateDir: string; config?: string }) =>
      (await import("../queue.js")).moveQueue(from, to, flags),
    );

  add("purge", "purgeQueues", "delete records for good", "--sink archive --set-aside --yes")
    .option("--queued", "delete queued records")
    .option("--set-aside", "delete set-aside records")
    .option("--yes", "go ahead; without this, only say what would be deleted");
}
