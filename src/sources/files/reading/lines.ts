import { Kernel, type KernelMemory } from "../../../platform/simd/kernel.js";
import type { Spans } from "../../../transport/batch/builder.js";
import { type Encoding, unitAt } from "./encodings.js";

export const CR = 13;
export const LF = 10;

const HITS_PER_SEARCH = 512;
const OVERREAD_BYTES = 32;
const MOST_IN_RUN = 2048;
const RUN_BYTES_PER_LINE = 2 * 8 + 2 * 4;

/** Which lines may be taken as a run, and how they are numbered. */
export interface RunRules {
  /** No line starts at or after this index. */
  fullAt: number;
  /** No line holds this byte. */
  sign: number | undefined;
  /** The offset that index 0 stands for. */
  origin: number;
  firstLine: number;
}

interface Routines extends Pick<KernelMemory["routines"], "match"> {
  /** `end` if the byte is not there. */
  indexOf(byte: number, start: number, end: number): number;
  findLineEnds(from: number, to: number, out: number, most: number): number;
  /** The first code unit that is zero, or -1. */
  findZero(from: number, to: number, width: number): number;
  cutRun(
    from: number,
    to: number,
    fullAt: number,
    sign: number,
    longest: number,
    most: number,
    base: number,
    origin: number,
    firstLine: number,
    out: number,
  ): number;
}

/** Owns the buffer that files are read into, and walks the lines in it: LF, CRLF and a lone CR each end one. */
export class Lines implements KernelMemory {
  bytes!: Buffer;
  words!: Int32Array;
  /** Where the current line's text ends. */
  end = 0;
  /** Where the line after it starts. */
  next = 0;
  /** How many CR and LF bytes this walk has met that were parts of other code units. */
  strays = 0;
  readonly #kernel = new Kernel<Routines>("fields");
  readonly routines = this.#kernel.exports;
  #keptTo: number;
  readonly #hitsAt: number;
  readonly #runAt: number;
  /** Where the last search met CR or LF bytes. In a wide encoding some are parts of other characters. */
  #hits!: Uint32Array;
  #hitCount = 0;
  #hitIndex = 0;
  #searchedTo = 0;
  #to = 0;
  #encoding!: Encoding;

  constructor(capacity: number) {
    this.#hitsAt = this.#keptTo = (capacity + OVERREAD_BYTES + 15) & ~15;
    this.keep(HITS_PER_SEARCH * 4);
    this.#runAt = this.keep(MOST_IN_RUN * RUN_BYTES_PER_LINE);
  }

  keep(size: number): number {
    const start = this.#keptTo;
    this.#keptTo += (size + 15) & ~15;
    const memory = this.#kernel.memory(this.#keptTo);
    this.bytes = memory.subarray(0, this.#hitsAt - OVERREAD_BYTES);
    this.words = new Int32Array(memory.buffer);
    this.#hits = new Uint32Array(memory.buffer, this.#hitsAt, HITS_PER_SEARCH);
    return start;
  }

  /** Starts a walk over whole code units. */
  open(from: number, to: number, encoding: Encoding): void {
    this.next = from;
    this.strays = 0;
    this.#searchedTo = from;
    this.#to = to;
    this.#encoding = encoding;
    this.#hitCount = 0;
    this.#hitIndex = 0;
  }

  /** Moves to the next line. False: it has no terminator, and so runs to the end of the range. */
  advance(): boolean {
    const encoding = this.#encoding;
    const { width } = encoding;
    while (this.#hitIndex < this.#hitCount || this.#searchOn()) {
      const hit = this.#hits[this.#hitIndex++]!;
      if (hit < this.next) continue;
      if (width === 1 && this.bytes[hit] === LF) {
        this.end = hit;
        this.next = hit + 1;
        return true;
      }
      const end = hit - ((hit - this.next) & (width - 1));
      const unit = unitAt(this.bytes, end, encoding);
      if (unit !== LF && unit !== CR) {
        this.strays++;
        continue;
      }
      const after = end + width;
      const isPair = unit === CR && after < this.#to && unitAt(this.bytes, after, encoding) === LF;
      this.end = end;
      this.next = isPair ? after + width : after;
      return true;
    }
    this.end = this.#to;
    this.next = this.#to;
    return false;
  }

  /**
   * Moves past the next lines of UTF-8 for as long as each is ended, within the rules, and starts with no zero or
   * byte-order mark. Their spans count from index `base`, and last until the next call. Undefined: there are none.
   */
  takeRun(rules: RunRules, base: number, longest: number, mostLines: number): Spans | undefined {
    const { fullAt, sign = LF, origin, firstLine } = rules;
    const at = this.#runAt;
    const most = Math.min(mostLines, MOST_IN_RUN);
    const count = this.routines.cutRun(this.next, this.#to, fullAt, sign, longest, most, base, origin, firstLine, at);
    if (count === 0) return undefined;
    const { buffer } = this.words;
    const positions = new Float64Array(buffer, at, count);
    this.next = positions[count - 1]! - origin;
    this.#searchedTo = Math.max(this.#searchedTo, this.next);
    return {
      positions,
      lines: new Float64Array(buffer, at + 8 * most, count),
      starts: new Uint32Array(buffer, at + 16 * most, count),
      ends: new Uint32Array(buffer, at + 20 * most, count),
    };
  }

  #searchOn(): boolean {
    this.#hitIndex = 0;
    this.#hitCount = this.routines.findLineEnds(this.#searchedTo, this.#to, this.#hitsAt, HITS_PER_SEARCH);
    this.#searchedTo = this.#hitCount === HITS_PER_SEARCH ? this.#hits[HITS_PER_SEARCH - 1]! + 1 : this.#to;
    return this.#hitCount > 0;
  }
}
