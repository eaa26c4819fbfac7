import { write } from "node:fs";
import { waitUntil } from "../bounded-waits.js";
import { codeOf } from "../errors.js";

const MOST_WAITING_BYTES = 256 << 10;
/** A pipe takes this much whole or not at all, so that another writer cannot cut into a line. */
export const ATOMIC_PIPE_BYTES = 4096;
const LONGEST_RETRY_MS = 200;

/**
 * Writes lines to a descriptor without ever making this thread wait: a full pipe, a paused terminal or a hung disk
 * holds up one call in libuv's pool at most. Lines that find too much waiting, or cannot be written, are dropped.
 */
export class Outlet {
  dropped = 0;
  /** Whether anything was ever given to it. */
  used = false;
  /** The lines being written stay at the front until they are out. */
  readonly #lines: Buffer[] = [];
  #waitingBytes = 0;

  constructor(readonly fd: number) {}

  write(line: string): void {
    this.used = true;
    if (this.#waitingBytes >= MOST_WAITING_BYTES) {
      this.dropped++;
      return;
    }
    const bytes = Buffer.from(line);
    this.#waitingBytes += bytes.length;
    if (this.#lines.push(bytes) === 1) this.#writeNext();
  }

  /** False: some lines are still not out. */
  flush(withinMs: number): Promise<boolean> {
    return waitUntil(() => this.#lines.length === 0, withinMs);
  }

  #writeNext(): void {
    const lines = this.#lines;
    let count = 1;
    let size = lines[0]!.length;
    while (count < lines.length && size + lines[count]!.length <= ATOMIC_PIPE_BYTES) size += lines[count++]!.length;
    const attempt = (rest: Buffer, retryMs: number) =>
      write(this.fd, rest, (error, written) => {
        if (codeOf(error) === "EAGAIN") setTimeout(attempt, retryMs, rest, Math.min(2 * retryMs, LONGEST_RETRY_MS));
        else if (!error && written < rest.length) attempt(rest.subarray(written), 1);
        else {
          if (error) this.dropped += count;
          lines.splice(0, count);
          this.#waitingBytes -= size;
          if (lines.length > 0) this.#writeNext();
        }
      });
    attempt(Buffer.concat(lines.slice(0, count)), 1);
  }
}

/** All that the running agent prints goes through this. `process.stderr` blocks on a terminal, and on Windows. */
export const standardError = new Outlet(2);
