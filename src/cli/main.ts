import { Command, CommanderError } from "commander";
import { codeOf, messageOf } from "../base/errors.js";
import { standardError } from "../base/log/outlet.js";
import { printable } from "../base/printable.js";
import { redactLogins } from "../base/redact.js";
import { VERSION } from "../base/version.js";
import { commands } from "./commands/index.js";
import { CommandError, EXIT_FAILURE, EXIT_USAGE, endIfStuck, exitCodeOf } from "./exit.js";

const shown = (lines: readonly string[]) => lines.map((line) => `${printable(redactLogins(line))}\n`).join("");

function exitCodeFor(error: unknown): number {
  // Commander has already printed its own messages.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;
  const text = shown([`tailrace: ${messageOf(error)}`, ...(error instanceof CommandError ? error.details : [])]);
  // After the agent's log, if there is one.
  (standardError.used ? standardError : process.stderr).write(text);
  return exitCodeOf(error);
}

export function start(): void {
  // A reader that has seen enough, such as `head`, is not a failure.
  process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? 0 : EXIT_FAILURE));

  const program = new Command("tailrace")
    .description("Ships logs, events and metrics to Kinesis, Firehose, CloudWatch and S3.")
    .version(VERSION)
    .showHelpAfterError("(add --help for usage)")
    .configureOutput({ outputError: (text, write) => write(shown(text.trimEnd().split(/\n(?=\(Did you mean)/))) })
    .exitOverride();
  for (const define of commands) define(program);

  void program
    .parseAsync()
    .catch((error) => {
      process.exitCode = exitCodeFor(error);
    })
    .then(() => endIfStuck(Number(process.exitCode ?? 0)));
}

export const preload = () => import("./run-agent.js");
