/**
 * The memory in which records are taken apart and written. Only the pages in use are resident.
 *
 *   0         a word for the kernel's second result
 *   KEPT_AT   what is kept for good: patterns
 *   #arenaAt  the arena: a window of the batch's bytes, tables, and values that had to be made
 *   outputAt  finished records. It moves up when the arena needs the room
 *
 * The arena is emptied only between records, and nothing in it moves, so an address holds for as long as `epoch` does.
 * Any allocation may replace `bytes` and `words`: do not keep them across one.
 */
import { Kernel, type KernelMemory } from "./kernel.js";

/** An "@"; and thirteen digits, or three runs of four that are close together. */
export const CUES = { atSign: 1, digitGroups: 2 };

/** All take addresses. */
interface Routines extends Pick<KernelMemory["routines"], "match"> {
  /** Returns the end of the copy, and may overwrite 15 bytes after it. The two may overlap if `to` is the lower by 16 or more. */
  copy(to: number, start: number, end: number): number;
  /** `end` if the byte is not there. */
  indexOf(byte: number, start: number, end: number): number;
  /** The `CUES` that the text has, or may have once its escapes are undone. */
  cuesIn(start: number, end: number): number;
  /** The row that has this name, or -1. */
  find(rows: number, count: number, start: number, end: number): number;
  /** Gives rows their text from pairs of words. */
  putSpans(rows: number, spans: number, count: number): void;
  /**
   * Stores a pair of words at `spans` for each value, up to one more than `most`, and returns how many. With `spare`,
   * room as large as the line, values may be in quotes; -1 then for any quote that does not enclose a whole value.
   */
  split(start: number, end: number, by: number, length: number, spans: number, most: number, spare: number): number;
  /** Stores the members of a strict JSON object as rows. -1 for anything else, and for an object that is unusual. */
  readObject(start: number, end: number, rows: number, most: number): number;
  /**
   * Writes `,"name":value` for each row, and returns the end, or 0 for lack of room. It can stop before a value that
   * may hold a date. Word 0 tells the row that it stopped at.
   */
  writeJson(rows: number, from: number, count: number, to: number, limit: number, stopsAtDates: number): number;
  /** Returns the end, or 0 for lack of room. */
  writeXml(rows: number, count: number, to: number, limit: number): number;
}

const KEPT_AT = 64;
/** Room for the kernel's overrun. */
const SLACK = 64;
/** Both small enough to stay in the processor's cache. */
const WINDOW_BYTES = 128 << 10;
const MADE_BYTES = 128 << 10;
/** Up to this length a loop is quicker than a call into Node. */
const SHORT_TEXT = 40;

/** Counting costs a pass over the text, which pays only where guessing would waste much memory. */
const mostBytes = (text: string) => (text.length < 65_536 ? text.length * 3 : Buffer.byteLength(text));

/** Returns the end. */
function encode(text: string, bytes: Buffer, start: number): number {
  if (text.length > SHORT_TEXT) return start + bytes.write(text, start);
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit > 0x7f) return start + bytes.write(text, start);
    bytes[start + at] = unit;
  }
  return start + text.length;
}

export class Workspace implements KernelMemory {
  readonly #kernel = new Kernel<Routines>("fields");
  readonly routines = this.#kernel.exports;
  bytes!: Buffer;
  words!: Int32Array;
  epoch = 0;
  /** The end of the latest allocation. */
  top = KEPT_AT;
  outputAt = 4 * WINDOW_BYTES;
  /** The latest finished record is `bytes` from `start` to `end`, after all the earlier ones. */
  readonly output = { bytes: Buffer.alloc(0) as Buffer, start: 0, end: 0 };
  /** The selected record's. */
  recordBytes = 0;
  #data: Uint8Array = this.output.bytes;
  #start = 0;
  /** The part of the data that is in the arena, and what turns its offsets into addresses. */
  #windowStart = 0;
  #windowEnd = -1;
  #shift = 0;
  #arenaAt = KEPT_AT;
  #fullAt = MADE_BYTES;

  constructor() {
    this.#grow(2 * this.outputAt);
  }

  /** Takes the bytes of the records to come. */
  open(data: Uint8Array): void {
    this.#data = data;
    this.#empty();
  }

  select(start: number, end: number): void {
    this.#start = start;
    this.recordBytes = end - start;
    const isOutside = this.#windowEnd >= 0 && (start < this.#windowStart || end > this.#windowEnd);
    if (isOutside || this.top > this.#fullAt) this.#empty();
  }

  /** The address of the selected record. */
  record(): number {
    if (this.#windowEnd < 0) this.#load();
    return this.#start + this.#shift;
  }

  /** The selected record's first byte, from the copy if there is one: that is in the processor's cache. */
  firstByte(): number {
    return this.#windowEnd < 0 ? this.#data[this.#start]! : this.bytes[this.#start + this.#shift]!;
  }

  /** The address is a multiple of 4. */
  allocate(size: number): number {
    const start = (this.top + 3) & ~3;
    this.top = start + size;
    if (this.top + SLACK > this.outputAt) this.#moveOutput(2 * this.top);
    return start;
  }

  /** Empties the arena, so call it only between records. */
  keep(size: number): number {
    this.#empty();
    const start = this.allocate((size + 15) & ~15);
    this.bytes.fill(0, start, this.top);
    this.#arenaAt = this.top;
    this.#empty();
    return start;
  }

  /** Puts a text into the arena, where it ends at `top`. */
  place(text: string): number {
    const start = this.allocate(mostBytes(text));
    this.top = encode(text, this.bytes, start);
    return start;
  }

  text(start: number, end: number): string {
    return this.bytes.toString(undefined, start, end);
  }

  /** Makes room for `size` more bytes of output, and returns their address. */
  reserve(size: number): number {
    const at = this.outputAt + this.output.end;
    if (at + size + SLACK > this.bytes.length) this.#grow(Math.max(at + size + SLACK, 2 * this.bytes.length));
    return at;
  }

  appendText(text: string): void {
    const at = this.reserve(mostBytes(text));
    this.output.end = encode(text, this.bytes, at) - this.outputAt;
  }

  appendByte(byte: number): void {
    const at = this.reserve(1);
    this.bytes[at] = byte;
    this.output.end++;
  }

  appendSpan(start: number, end: number): void {
    this.output.end = this.routines.copy(this.reserve(end - start), start, end) - this.outputAt;
  }

  #empty(): void {
    this.epoch++;
    this.top = this.#arenaAt;
    this.#windowEnd = -1;
    this.#fullAt = this.#arenaAt + MADE_BYTES;
  }

  #load(): void {
    const window = this.#data.subarray(this.#start, this.#start + Math.max(this.recordBytes, WINDOW_BYTES));
    const at = this.allocate(window.length + 1);
    // Unlike `set`, this is one plain copy out of shared memory.
    if (window.length > 0) this.bytes.fill(window, at, at + window.length);
    this.#windowStart = this.#start;
    this.#windowEnd = this.#start + window.length;
    this.#shift = at - this.#start;
    this.#fullAt += window.length;
  }

  #moveOutput(to: number): void {
    const from = this.outputAt;
    this.outputAt = to;
    this.#grow(to + this.output.end + SLACK);
    this.bytes.copyWithin(to, from, from + this.output.end);
  }

  #grow(size: number): void {
    this.bytes = this.#kernel.memory(size);
    this.words = new Int32Array(this.bytes.buffer);
    this.output.bytes = this.bytes.subarray(this.outputAt);
  }
}

/** A text that mostly stays the same from record to record, and is put into the arena only when it has to be. */
export class Placed {
  start = 0;
  end = 0;
  #text = "";
  #epoch = -1;

  constructor(readonly space: Workspace) {}

  hold(text: string): this {
    const { space } = this;
    if (text !== this.#text || space.epoch !== this.#epoch) {
      this.#text = text;
      this.#epoch = space.epoch;
      this.start = space.place(text);
      this.end = space.top;
    }
    return this;
  }
}
