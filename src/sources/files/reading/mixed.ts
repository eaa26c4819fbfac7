// Two programs append to one log, one in UTF-16 and one in 8 bits, as PowerShell's and cmd's `>>` do. Read in one
// encoding, the other's lines are noise, and after an odd number of bytes so is all the rest. These functions find the
// stretches of the other kind from the bytes alone, so that a restart finds the same ones.
import { EIGHT_BIT, type Encoding, guessWideEncoding, UTF16LE } from "./encodings.js";
import { CR, LF, type Lines } from "./lines.js";

const SAMPLE_BYTES = 4096;
/** Wide text in any script has a zero or a control byte sooner than this. */
const SURELY_NARROW_BYTES = 256;
const [TAB, ESCAPE, SPACE] = [9, 27, 32];
const NOTHING = Buffer.alloc(0);
const WIDE_MARK = Buffer.of(0xff, 0xfe);
const WIDE_LF = Buffer.of(LF, 0);

/** The first part of a window that is in one encoding. Without `to`, that is all of it. */
export interface Stretch {
  encoding: Encoding;
  to?: number | undefined;
}

/** What ends with the bytes: only the read, the file for now, or the file for good. */
type Ending = "read" | "file" | "final";

/** `own` is the file's encoding. */
export function firstStretch(lines: Lines, bytes: Buffer, from: number, own: Encoding, ending: Ending): Stretch {
  const wideFrom = own.width > 1 ? from : findWide(bytes, from, ending !== "read");
  if (wideFrom !== from) return { encoding: own, to: wideFrom };
  const wide = own.width > 1 ? own : UTF16LE;
  const narrow = findNarrow(lines, bytes, from, wide, ending);
  if (narrow?.from !== from) return { encoding: wide, to: narrow?.from };
  return { encoding: own.width > 1 ? EIGHT_BIT : own, to: narrow.to < bytes.length ? narrow.to : undefined };
}

/** The encoding of a file that has no mark. Its start decides, as what follows a change may be out of step. */
export function guessEncoding(sample: Buffer): Encoding {
  const wide = guessWideEncoding(sample);
  if (!wide || /^[\t -~]{2,}\r\n|^[\t -~]{8,}\n/.test(sample.toString("latin1"))) return EIGHT_BIT;
  return wide.width === 2 && wide.bigEndian && /^(?:[ -~]\0){3}/.test(sample.toString("latin1")) ? UTF16LE : wide;
}

/** Where UTF-16 begins in 8-bit text. */
function findWide(bytes: Buffer, from: number, atEnd: boolean): number | undefined {
  let zero = bytes.indexOf(0, from);
  const mark = bytes.indexOf(WIDE_MARK, from);
  const marked = mark === from || bytes[mark - 1] === LF ? mark : undefined;
  for (let wideEnd = 0; zero >= 0 && zero < (marked ?? bytes.length); ) {
    const lineStart = Math.max(from, bytes.lastIndexOf(LF, zero) + 1);
    const lineEnd = bytes.indexOf(LF, zero);
    const alternates = zero > lineStart && bytes[zero + 1] !== 0 && bytes[zero + 2] === 0;
    if (lineEnd < 0 || lineEnd === bytes.length - 1) {
      // What follows the read will tell.
      if (!atEnd) return lineStart > from ? lineStart : undefined;
      const isWide = alternates && bytes[zero + 3] !== 0 && bytes[zero + 4] === 0 && bytes[zero + 6] === 0;
      return isWide ? zero - 1 : marked;
    }
    if (wideEnd < zero) wideEnd = bytes.indexOf(WIDE_LF, zero);
    if (wideEnd < 0) break;
    if (wideEnd === lineEnd || alternates) {
      const start = wideStart(bytes, from, lineStart, zero, wideEnd);
      const sample = bytes.subarray(start, Math.min(wideEnd + 2, start + SAMPLE_BYTES));
      const endsWide = bytes[wideEnd - 2] === CR && bytes[wideEnd - 1] === 0;
      const isHole = bytes[start] === 0 && (!endsWide || bytes[start + 1] === 0);
      if (start < wideEnd && !isHole && (endsWide || guessWideEncoding(sample) === UTF16LE)) return start;
    }
    zero = bytes.indexOf(0, lineEnd);
  }
  return marked;
}

/** Where a wide line that ends at `end` would start, given its first zero and the last byte of LF before that. */
function wideStart(bytes: Buffer, from: number, lineStart: number, zero: number, end: number): number {
  if (zero === lineStart) return zero + ((end - zero) % 2);
  // That byte may be half of a character, and no line end.
  for (let start = lineStart; zero - start < SAMPLE_BYTES; ) {
    if ((end - start) % 2 === 0) return start;
    if (start === from || bytes[start - 2] === CR) break;
    start = start < 2 ? from : Math.max(from, bytes.lastIndexOf(LF, start - 2) + 1);
  }
  return zero - 1;
}

/** How far bytes go that 8-bit text could hold. */
function narrowEnd(bytes: Buffer, from: number): number {
  let at = from;
  for (; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte < SPACE && byte !== LF && byte !== TAB && byte !== ESCAPE && (byte !== CR || bytes[at + 1] !== LF)) break;
  }
  return at;
}

/** The first run of 8-bit text in wide text. */
function findNarrow(lines: Lines, bytes: Buffer, from: number, wide: Encoding, ending: Ending) {
  const { width, bigEndian } = wide;
  const lowAt = bigEndian ? width - 1 : 0;
  const lf = Buffer.alloc(width).fill(LF, lowAt, lowAt + 1);
  const to = bytes.length - ((bytes.length - from) % width);
  let nextLf = Number.NEGATIVE_INFINITY;
  lines.open(from, to, wide);
  for (let start = from, ended = true; ended && start < bytes.length; start = lines.next) {
    const { strays } = lines;
    ended = lines.advance();
    if (ended && lines.strays === strays) continue;
    if (nextLf !== -1 && nextLf < start) nextLf = bytes.indexOf(lf, start);
    const isShifted = nextLf >= 0 && nextLf < lines.end && (nextLf - start) % width !== 0;
    const end = narrowEnd(bytes, start);
    // Before a zero comes the first byte of a little-endian character, which may be that of a wide LF.
    const mayBeWideLf = bytes[end] === 0 && !bigEndian && (width === 4 || bytes[end - 2] !== CR || end - start === 3);
    const last = end - (mayBeWideLf ? 2 : 1);
    const run = last > start ? bytes.subarray(start, last + 1) : NOTHING;
    const lastCrlf = run.lastIndexOf("\r\n");
    const runEnd = start + (lastCrlf >= 0 ? lastCrlf + 2 : run.lastIndexOf(LF) + 1);
    if (runEnd > start) {
      const next = bytes.toString("latin1", runEnd, runEnd + 2);
      const ends = ending !== "read" && runEnd === bytes.length;
      // The byte of LF is also half of many characters. As the low half of one, it makes a run of odd length.
      const isWhole = ((runEnd - start) % 2 === 0) !== (bigEndian === true) || end - start > SURELY_NARROW_BYTES;
      if (isNarrow(bytes.toString("latin1", start, runEnd), isShifted || ends || isWhole, next, ending === "final")) {
        return { from: start, to: runEnd };
      }
    }
    // A shifted line end after a Latin character: something without a line end of its own came between.
    if (isShifted && bytes[nextLf - 1 - lowAt] === 0) {
      let first = start;
      while (first < nextLf && bytes[first + 1 - Math.min(lowAt, 1)] === 0) first += width;
      const wideAgain = Math.max(first + 1, Math.min(narrowEnd(bytes, first), nextLf));
      const stop = wideAgain - ((wideAgain - nextLf) & (width - 1));
      if (first < nextLf) return { from: first, to: stop > first ? stop : stop + width };
    }
  }
  return undefined;
}

/** Whether a run of whole lines is 8-bit text. A bare LF is too weak a sign unless something else `agrees`. */
function isNarrow(run: string, agrees: boolean, next: string, isFinal: boolean): boolean {
  // A blank line is also the one character U+0A0D, so what follows it has a say.
  if (/^(?:\r\n)+$/.test(run)) return run.length > 2 || (next.length < 2 ? isFinal : next !== "\n\r");
  const first = run.indexOf("\n");
  // One byte before a CRLF could make two Malayalam letters of it.
  if (run[first - 1] === "\r") return first !== 2 || agrees;
  // Between bare LFs, single bytes are the halves of Gurmukhi and Gujarati letters.
  const line = run.length > SURELY_NARROW_BYTES ? (/[^\n]{2,}/.exec(run)?.[0] ?? "") : run.slice(0, first);
  return agrees && line.length >= 2 && line.replace(/[^ -~]/g, "").length * 2 > line.length;
}
