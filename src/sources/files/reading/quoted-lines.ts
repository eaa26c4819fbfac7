import { endsInQuotes } from "../../../records/parsers/split.js";
import type { Encoding } from "./encodings.js";
import type { Lines } from "./lines.js";
import { ALWAYS_FITS_BYTES } from "./records.js";

const QUOTE = 0x22;
/** A quote that is open for longer is a stray one. */
const MOST_LINES = 1000;

/** Finds the end of a row whose quoted values hold line breaks. */
export class QuotedLines {
  readonly #lines: Lines;
  readonly #delimiter: string;
  #bytes!: Buffer;
  #encoding!: Encoding;
  #nextQuote = -1;

  constructor(lines: Lines, delimiter: string) {
    this.#lines = lines;
    this.#delimiter = delimiter;
  }

  /** Starts on a window that ends at buffer index `to`. */
  open(to: number, encoding: Encoding): void {
    this.#bytes = this.#lines.bytes.subarray(0, to);
    this.#encoding = encoding;
    this.#nextQuote = -1;
  }

  /**
   * Moves `lines` on from the line at `start` to the last of its row, and returns how many line ends that adds. A quote
   * that is not properly closed joins nothing, so a broken row cannot swallow its neighbours. Undefined: the window ends
   * too soon to tell.
   */
  extend(start: number, flush: "none" | "record" | "all"): number | undefined {
    const lines = this.#lines;
    const to = this.#bytes.length;
    if (this.#nextQuote < start) this.#nextQuote = lines.routines.indexOf(QUOTE, start, to);
    if (this.#nextQuote >= lines.end || this.#quotesPairUp() || !this.#endsInQuotes(start, false)) return 0;
    for (let added = 0; added < MOST_LINES; added++) {
      const from = lines.next;
      const ended = from < to && lines.advance();
      if (lines.end - start > ALWAYS_FITS_BYTES) break;
      if (!ended && flush === "none") return undefined;
      if (!ended && (flush === "record" || from === to)) break;
      const open = this.#endsInQuotes(from, true);
      if (open === false) return added + (ended ? 1 : 0);
      if (open === undefined) break;
    }
    lines.open(start, to, this.#encoding);
    lines.advance();
    return 0;
  }

  /** Spares decoding most lines. In a wide encoding the byte can be part of another character. */
  #quotesPairUp(): boolean {
    if (this.#encoding.width > 1) return false;
    const { routines, end } = this.#lines;
    let count = 0;
    for (let at = this.#nextQuote; at < end; at = routines.indexOf(QUOTE, at + 1, end)) count++;
    return count % 2 === 0;
  }

  #endsInQuotes(from: number, inside: boolean): boolean | undefined {
    return endsInQuotes(this.#encoding.decode(this.#bytes.subarray(from, this.#lines.end)), this.#delimiter, inside);
  }
}
