import { classOf, DIGIT, HEX, latin1, runEnd } from "./bytes.js";

const PERCENT = 0x25;
const AMPERSAND = 0x26;
const BACKSLASH = 0x5c;
const BEGINS_ESCAPE = classOf(/[%&\\]/);
/** Stands for a character that no detector takes for part of a word. */
const OTHER = 0x7f;
/** A URL in a URL in JSON in JSON. */
const MAX_LAYERS = 4;

const LETTER_ESCAPES: Record<string, number> = { n: 10, r: 13, t: 9, b: 8, f: 12, '"': 34, "'": 39, "/": 47, "\\": 92 };
const ENTITIES: Record<string, number> = { amp: 38, lt: 60, gt: 62, quot: 34, apos: 39, nbsp: 32, commat: 64 };
const ENTITY = /^&(?:#x([\da-f]{1,6})|#(\d{1,7})|([a-z]{2,6}));/i;

function hexAt(bytes: Uint8Array, at: number, end: number, digits: number): number {
  if (runEnd(bytes, at, Math.min(end, at + digits), HEX) !== at + digits) return -1;
  let value = 0;
  for (let next = at; next < at + digits; next++)
    value = value * 16 + (bytes[next]! & 15) + (DIGIT[bytes[next]!] ? 0 : 9);
  return value;
}

/** A text with its URL, JSON and XML escapes undone, and the way back to where each byte was written. */
export class Unescaped {
  bytes = Buffer.alloc(0);
  length = 0;
  /** Where in the text each byte begins, and after those its end. */
  offsets = new Uint32Array(0);
  /** The escape that `#read` found: a character, or with `#isByte` one byte of one. */
  #code = 0;
  #isByte = false;

  /** False when the text has no escapes, and nothing was made. */
  load(text: Uint8Array, start: number, end: number): boolean {
    let first = start;
    while (first < end && !(BEGINS_ESCAPE[text[first]!] && this.#read(text, first, end) > 0)) first++;
    if (first === end) return false;
    this.length = end - start;
    if (this.length > this.bytes.length) {
      this.bytes = Buffer.allocUnsafeSlow(this.length + 1024);
      this.offsets = new Uint32Array(this.length + 1025);
    }
    const { bytes, offsets } = this;
    for (let at = start; at < end; at++) {
      bytes[at - start] = text[at]!;
      offsets[at - start] = at;
    }
    offsets[this.length] = end;
    for (let layer = 0; layer < MAX_LAYERS && this.#peel(layer === 0 ? first - start : 0); layer++);
    return true;
  }

  /** Undoes one layer in place. True when that may have uncovered another. */
  #peel(from: number): boolean {
    const { bytes, offsets, length } = this;
    let [to, uncovered] = [from, false];
    for (let at = from; at < length; ) {
      const size = BEGINS_ESCAPE[bytes[at]!] ? this.#read(bytes, at, length) : 0;
      const code = size > 0 ? this.#code : bytes[at]!;
      offsets[to] = offsets[at]!;
      if (size === 0 || this.#isByte || code < 0x80) bytes[to++] = code;
      else if (code >= 0x800 || code < 0xc0)
        bytes[to++] = code === 0xa0 || code === 0x202f || code >> 4 === 0x200 ? 0x20 : OTHER;
      else {
        bytes[to++] = 0xc0 | (code >> 6);
        offsets[to] = offsets[at]!;
        bytes[to++] = 0x80 | (code & 0x3f);
      }
      uncovered ||= size > 0 && BEGINS_ESCAPE[code] === 1;
      at += size || 1;
    }
    offsets[to] = offsets[length]!;
    this.length = to;
    return uncovered;
  }

  /** The size of the escape at `at`, or 0. */
  #read(bytes: Uint8Array, at: number, end: number): number {
    if (at + 1 >= end) return 0;
    const next = bytes[at + 1]!;
    if (bytes[at] === PERCENT) return this.#found(hexAt(bytes, at + 1, end, 2), true, 3);
    if (bytes[at] === BACKSLASH) {
      if (next === 0x75) return this.#found(hexAt(bytes, at + 2, end, 4), false, 6);
      if (next === 0x78) return this.#found(hexAt(bytes, at + 2, end, 2), true, 4);
      return this.#found(LETTER_ESCAPES[String.fromCharCode(next)] ?? -1, false, 2);
    }
    if (bytes[at] !== AMPERSAND) return 0;
    let last = at + 3;
    while (last < end && last < at + 10 && bytes[last] !== 0x3b) last++;
    const found = last < end && bytes[last] === 0x3b && ENTITY.exec(latin1(bytes, at, last + 1));
    if (!found) return 0;
    const [whole, hex, decimal, name] = found;
    const code = name ? (Object.hasOwn(ENTITIES, name) ? ENTITIES[name]! : -1) : Number(decimal ?? `0x${hex}`);
    return this.#found(code, false, whole.length);
  }

  #found(code: number, isByte: boolean, size: number): number {
    this.#code = code;
    this.#isByte = isByte;
    return code < 0 ? 0 : size;
  }
}
