import { codeOf, InputError, messageOf } from "../../base/errors.js";

/** Whether the error says that nothing is at the path. */
export const isAbsence = (error: unknown): boolean => codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";

/** Puts a file system error into words. Any other error is a bug, and is thrown again. */
export function explainFailure(path: string, error: unknown): InputError {
  if (!(error instanceof Error && "syscall" in error)) throw error;
  if (isAbsence(error)) {
    return new InputError(`${path} does not exist`, "correct the path, or create it: it is read once it appears");
  }
  switch (codeOf(error)) {
    case "EACCES":
    case "EPERM":
      return new InputError(`access to ${path} is denied`, "let the agent's account read it");
    case "EBUSY":
      return new InputError(`${path} is locked by another program`, "let it share reading, or wait until it lets go");
    case "ELOOP":
      return new InputError(`${path} is a loop of symbolic links`, "mend or remove the link");
    default:
      return new InputError(`${path} cannot be read (${messageOf(error)})`, "check the disk or share");
  }
}

/** What cannot be read just now, by path. Each of these is tried again at every scan. */
export class Problems {
  readonly #current = new Map<string, string>();

  note(path: string, error: unknown): void {
    this.#current.set(path, (error instanceof InputError ? error : explainFailure(path, error)).message);
  }

  /** Those noted since the last call. */
  take(): string[] {
    const taken = [...this.#current.values()];
    this.#current.clear();
    return taken;
  }
}

/** One line for several problems; undefined for none. */
export function summarize(problems: readonly string[]): string | undefined {
  return problems.length > 1 ? `${problems[0]} (and ${problems.length - 1} more cannot be read)` : problems[0];
}
