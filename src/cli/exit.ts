import { abandonedThreads } from "../agent/supervisor/abandoned.js";
import { InputError } from "../base/errors.js";
import { hasForeignHandles } from "../base/foreign-handles.js";
import { standardError } from "../base/log/outlet.js";

export const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

/** Gives the log's last lines a moment to get out. False: nobody is reading them. */
export const flushLog = () => standardError.flush(1000);

/** Ends a command with a message for the user, and no stack trace. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT_FAILURE,
    /** Lines to follow the message, in which a line break would be escaped. */
    readonly details: readonly string[] = [],
  ) {
    super(message);
  }
}

/** The exit code of a command that threw. */
export function exitCodeOf(error: unknown): number {
  if (error instanceof CommandError) return error.exitCode;
  return error instanceof InputError ? EXIT_USAGE : EXIT_FAILURE;
}

/** Ends the process now, with this code, if Node would wait for ever: for a thread, a module's timer, or a reader of the log. */
export async function endIfStuck(exitCode: number): Promise<void> {
  if ((await flushLog()) && abandonedThreads() === 0) {
    if (hasForeignHandles()) process.stdout.write("", () => process.stderr.write("", () => process.exit(exitCode)));
    return;
  }
  (await import("../platform/end-process.js")).endProcess(exitCode);
}
