import { Command, CommanderError } from "commander";
import { codeOf, messageOf } from "../base/errors.js";
import { VERSION } from "../base/version.js";
import { commands } from "./commands/index.js";
import { EXIT_FAILURE, EXIT_USAGE, exitCodeOf } from "./exit.js";

function exitCodeFor(error: unknown): number {
  // Commander has already printed its own messages.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;
  process.stderr.write(`tailrace: ${messageOf(error)}\n`);
  return exitCodeOf(error);
}

export function start(): void {
  // A reader that has seen enough, such as `head`, is not a failure.
  process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? 0 : EXIT_FAILURE));

  const program = new Command("tailrace")
    .description("Ships logs, events and metrics to Kinesis, Firehose, CloudWatch and S3.")
    .version(VERSION)
    .showHelpAfterError("(add --help for usage)")
    .exitOverride();
  for (const define of commands) define(program);

  program.parseAsync().catch((error) => {
    process.exitCode = exitCodeFor(error);
  });
}

export const preload = () => import("./run-agent.js");
