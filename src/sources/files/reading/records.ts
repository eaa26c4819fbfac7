import { isUtf8 } from "node:buffer";
import { EOL } from "node:os";
import { characterStart } from "../../../base/utf8.js";
import { BatchBuilder } from "../../../transport/batch/builder.js";
import {
  type BatchMeta,
  MAX_RECORD_BYTES,
  type Packed,
  TARGET_BATCH_RECORDS,
} from "../../../transport/batch/layout.js";
import { type Encoding, markLengthAt, misfitOf, unitAt } from "./encodings.js";
import { CR, LF, type Lines, type RunRules } from "./lines.js";
import type { Oddities } from "./oddities.js";
import type { Window } from "./window.js";

/** No encoding, and no change of line ends, makes more than three bytes of UTF-8 from one. */
export const ALWAYS_FITS_BYTES = Math.floor(MAX_RECORD_BYTES / 12) * 4;

/** Turns spans of raw bytes into a batch of UTF-8 records. Spans that are that already are not touched. */
export class Records {
  /** The range is valid UTF-8 up to here; -1 if it is not. */
  validTo = -1;
  readonly #builder = new BatchBuilder();
  readonly #lines: Lines;
  readonly #joinsLines: boolean;
  readonly #oddities: Oddities;
  #encoding!: Encoding;
  /** Only line ends may need a change. */
  #isClean = false;
  #asIs = false;
  #from = 0;
  #to = 0;

  /** `joinsLines`: records span lines, which are then separated by the host's line end. */
  constructor(lines: Lines, joinsLines: boolean, oddities: Oddities) {
    this.#oddities = oddities;
    this.#lines = lines;
    this.#joinsLines = joinsLines;
  }

  get count(): number {
    return this.#builder.count;
  }

  /** Starts a batch of spans within [from, to). Unless all is flushed, none will reach a character that ends the range. */
  open(from: number, { to, encoding, flush, mayHaveZeros }: Window): void {
    const { bytes } = this.#lines;
    const checkTo = flush === "all" || to === from ? to : characterStart(bytes, to - 1);
    this.#encoding = encoding;
    this.#from = from;
    this.#to = from;
    this.validTo = encoding.utf8 && isUtf8(bytes.subarray(from, checkTo)) ? checkTo : -1;
    this.#isClean = this.validTo >= 0 && !(mayHaveZeros && bytes.subarray(from, to).includes(0));
    this.#asIs = this.#isClean && (!this.#joinsLines || this.#hasHostLineEnds(from, to));
  }

  add(start: number, end: number, position: number, line: number, flags: number): void {
    if (this.#asIs) {
      this.#builder.addSpan(start - this.#from, end - this.#from, position, line, 0, flags);
      this.#to = end;
    } else if (this.#isClean && this.#isOneLine(start, end)) {
      this.#builder.add(this.#lines.bytes.subarray(start, end), { position, line, flags });
    } else this.#addDecoded(this.#lines.bytes.subarray(start, end), position, line, flags);
  }

  /** Adds a run of the next lines, each as the record that it is already. Returns how many. */
  addRun(rules: RunRules): number {
    if (!this.#asIs) return 0;
    const run = this.#lines.takeRun(rules, this.#from, ALWAYS_FITS_BYTES, TARGET_BATCH_RECORDS - this.count);
    if (!run) return 0;
    this.#builder.addSpans(run);
    this.#to = this.#from + run.ends.at(-1)!;
    return run.ends.length;
  }

  /** How much of a span makes one record: all of it, or a piece that ends between characters and outside a CRLF. */
  fittingEnd(start: number, end: number): number {
    const most = end - start > MAX_RECORD_BYTES ? this.#boundary(start, start + MAX_RECORD_BYTES) : end;
    if (this.#asIs || Buffer.byteLength(this.#text(start, most)) <= MAX_RECORD_BYTES) return most;
    return this.#boundary(start, start + ALWAYS_FITS_BYTES);
  }

  finish(meta: BatchMeta): Packed {
    return this.#builder.finish(meta, this.#asIs ? this.#lines.bytes.subarray(this.#from, this.#to) : undefined);
  }

  #isOneLine(start: number, end: number): boolean {
    const { routines } = this.#lines;
    return routines.indexOf(LF, start, end) === end && routines.indexOf(CR, start, end) === end;
  }

  #addDecoded(bytes: Buffer, position: number, line: number, flags: number): void {
    const text = this.#encoding.decode(bytes);
    const misfit = misfitOf(this.#encoding, bytes, text);
    if (misfit) this.#oddities.note(misfit[0], line, misfit[1]);
    else if (text.includes("\0")) this.#oddities.note("zeros", line);
    this.#builder.add(this.#joined(text), { position, line, flags });
  }

  #text(start: number, end: number): string {
    return this.#joined(this.#encoding.decode(this.#lines.bytes.subarray(start, end)));
  }

  #joined(text: string): string {
    return this.#joinsLines ? text.replace(/(?:\r\n?|\n)\ufeff*/g, EOL) : text;
  }

  #boundary(start: number, near: number): number {
    const { bytes } = this.#lines;
    const encoding = this.#encoding;
    const { width } = encoding;
    if (unitAt(bytes, near - width, encoding) === CR) return near - width;
    if (encoding.utf8 && isUtf8(bytes.subarray(start, characterStart(bytes, near)))) return characterStart(bytes, near);
    // Multi-byte code pages cannot be read backwards, so the decoder is asked whether the last character is whole.
    for (let end = near; end > near - 4; end -= width) {
      if (!/[\ufffd\ud800-\udbff]/.test(encoding.decode(bytes.subarray(start, end)).slice(-1))) return end;
    }
    return near;
  }

  #hasHostLineEnds(from: number, to: number): boolean {
    const lines = this.#lines;
    lines.open(from, to, this.#encoding);
    while (lines.advance()) {
      if (lines.next - lines.end !== EOL.length || lines.bytes[lines.next - 1] !== LF) return false;
      if (markLengthAt(lines.bytes, lines.next, to, this.#encoding) > 0) return false;
    }
    return true;
  }
}
