/** Something that the user wrote or set up is wrong. Whoever catches it adds the place. */
export class InputError extends Error {
  constructor(
    /** What is wrong, as a lower-case clause. */
    readonly reason: string,
    /** What to do about it, as a lower-case clause. */
    readonly fix: string,
  ) {
    super(`${reason}. Fix: ${fix}`);
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The `code` of a system error, such as "ENOENT". */
export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;
