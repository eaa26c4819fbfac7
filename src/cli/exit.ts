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
