import { InputError } from "../base/errors.js";

export const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

/** Ends a command with a message for the user, and no stack trace. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode: typeof EXIT_FAILURE | typeof EXIT_USAGE = EXIT_FAILURE,
  ) {
    super(message);
  }
}

/** The exit code of a command that threw. */
export function exitCodeOf(error: unknown): number {
  if (error instanceof CommandError) return error.exitCode;
  return error instanceof InputError ? EXIT_USAGE : EXIT_FAILURE;
}
