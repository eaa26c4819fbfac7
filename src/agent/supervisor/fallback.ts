import { isDeepStrictEqual } from "node:util";
import type { Code } from "../../platform/modules/code.js";

const filesOf = (code: readonly Code[]) => code.map(({ file }) => file);

/**
 * Which version of its modules an actor's next thread gets. An edit can load and still fail to set up, which only the
 * actor can try. The version that last started then takes over; should that fail too, the two take turns.
 */
export class Fallback {
  /** How often one version has taken the place of another. */
  edits = 0;
  #wanted: readonly Code[] = [];
  #proven: readonly Code[] | undefined;
  /** Why the wanted version did not start, while the proven one has its turn. */
  #failure: string | undefined;

  get code(): readonly Code[] {
    return this.#failure === undefined ? this.#wanted : this.#proven!;
  }

  get failure(): string | undefined {
    return this.#failure;
  }

  /** True when that is other code than before. */
  want(code: readonly Code[]): boolean {
    if (isDeepStrictEqual(code, this.#wanted)) return false;
    if (!isDeepStrictEqual(filesOf(code), filesOf(this.#wanted))) this.#proven = undefined;
    if (this.#wanted.length > 0) this.edits++;
    this.#wanted = code;
    this.retry();
    return true;
  }

  retry(): void {
    this.#failure = undefined;
  }

  started(): void {
    this.#proven = this.code;
  }

  failedToStart(cause: string): void {
    const hasOlder = this.#proven !== undefined && !isDeepStrictEqual(this.#proven, this.#wanted);
    this.#failure = hasOlder && this.#failure === undefined ? cause : undefined;
  }
}
