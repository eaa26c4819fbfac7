import { TARGET_BATCH_BYTES } from "../../../transport/batch/layout.js";
import type { Content } from "../content/content.js";
import { LONGEST_WAIT_BYTES } from "./cutter.js";
import type { Encoding } from "./encodings.js";
import type { Held } from "./held.js";
import type { Oddity } from "./oddities.js";
import type { Place } from "./window.js";
import { fileEndBeforeZeros } from "./zeros.js";

const MIN_WINDOW_BYTES = 16 << 10;
/** Holds the longest wait beside a byte-order mark, an LF left over from the last line and a CR that is held back. */
export const MAX_WINDOW_BYTES = LONGEST_WAIT_BYTES + 16;
const ZERO_SEARCH_GAP_MS = 10_000;
const QUICK_ZERO_SEARCH_BYTES = 4096;

/** What the reader remembers about one file while the source runs. Times are on the monotonic clock. */
export class Cursor {
  /** When the file needs another read even if it looks unchanged. */
  revisitAt = Number.POSITIVE_INFINITY;
  /** The last read left an unfinished record behind. */
  holding = false;
  /** A copy of that record, if it was the last in the file. */
  held: Held | undefined;
  /** The file ends in zeros, so it can gain text without a change of size or time. */
  reserved = false;
  /** A file that ends at or before this offset is complete. */
  completeSize = -1;
  encoding: Encoding | undefined;
  windowBytes = TARGET_BATCH_BYTES;
  /** How far the lines before a start position have been counted. */
  counting: Place | undefined;
  /** Where the text ended at the last read that got there, and since when. */
  end = -1;
  endSince = 0;
  /** It had been quiet there for long enough. */
  flushed = false;
  /** What has been logged about this file. */
  warned: Set<Oddity> | undefined;
  /** Text is known to reach this offset, whatever zeros come before it. */
  textEnd = 0;
  #searchZerosAt = 0;
  /** The file's size at the last read, and since when. */
  #size = -1;
  #sizeSince = 0;
  /** Text may have filled in zeros since, so its size says nothing of when that came. */
  #hadZeros = false;
  /** Zeros before this offset are there to stay, and what it will become. */
  #settled = 0;
  #settling: { size: number; at: number } | undefined;

  get settled(): number {
    if (this.#settling && performance.now() >= this.#settling.at) {
      this.#settled = this.#settling.size;
      this.#settling = undefined;
    }
    return this.#settled;
  }

  /** Gives the zeros in a file of this size some time to be filled in. */
  awaitZeros(size: number, ms: number): void {
    this.#hadZeros = true;
    this.#settling ??= { size, at: performance.now() + ms };
    this.revisitAt = this.#settling.at;
  }

  /** A backlog's end has been quiet for as long as the file has kept its size, although no read has got there. */
  noteSize(size: number, hasZeros: boolean): void {
    this.#hadZeros ||= hasZeros;
    if (size !== this.#size) this.#sizeSince = performance.now();
    this.#size = size;
  }

  /** Quiet is judged by reading, and not by the clock alone: a pause in reading is not a pause in writing. */
  isQuietAt(end: number, patience: number): boolean {
    const now = performance.now();
    if (end !== this.end) {
      this.end = end;
      this.endSince = end === this.#size && !this.#hadZeros ? this.#sizeSince : now;
    }
    return now >= this.endSince + patience;
  }

  /** Whether the zeros at `offset` are a hole with text after it. Reserved space can be large, so this is rationed. */
  findsTextAfter(content: Content, offset: number, size: number, beat: () => void): boolean {
    if (this.textEnd > offset) return true;
    const now = performance.now();
    const searchesAll = now >= this.#searchZerosAt;
    const from = searchesAll ? offset : Math.max(offset, size - QUICK_ZERO_SEARCH_BYTES);
    const end = fileEndBeforeZeros(content, from, size, beat);
    if (end > from) this.textEnd = end;
    // A search that took long is repeated all the less often.
    else if (searchesAll) this.#searchZerosAt = now + Math.max(ZERO_SEARCH_GAP_MS, (performance.now() - now) * 1000);
    return end > from;
  }

  /** Doubles while a record does not fit, and shrinks while batches end early, so that little is read twice. */
  resizeWindow(consumed: number, ranOut: boolean): void {
    if (consumed > 0) this.windowBytes = Math.min(Math.max(consumed * 2, MIN_WINDOW_BYTES), TARGET_BATCH_BYTES);
    else if (ranOut) this.windowBytes = Math.min(this.windowBytes * 2, MAX_WINDOW_BYTES);
  }
}
