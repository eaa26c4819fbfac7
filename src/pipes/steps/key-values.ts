// Pairs as logfmt, cookies and query strings write them.
import { classOf, runEnd, runStart } from "./detect/bytes.js";
import type { Extracted, Extractor } from "./step.js";

const [QUOTE, EQUALS, BACKSLASH] = [0x22, 0x3d, 0x5c];
const NAME = classOf(/[\w.\x80-\xff-]/);
const BARE = classOf(/[^ \t\r\n]/);
const SEPARATOR = classOf(/[&;,]/);
/** IIS writes the space after a cookie's semicolon as "+". */
const PLUS = classOf(/\+/);
const JSON_ESCAPES = /^"(?:[^\\\0-\x1f]|\\["\\/bfnrt]|\\u[\da-f]{4})*$/i;
/** Longer values are taken as they are written. */
const MAX_UNESCAPED_BYTES = 1 << 16;

/** A separator ends a value only before another pair, or at the very end of a word. */
function bareEnd(bytes: Buffer, start: number, end: number): number {
  let at = start;
  for (; at < end && BARE[bytes[at]!]; at++) {
    if (!SEPARATOR[bytes[at]!]) continue;
    const name = runEnd(bytes, at + 1, end, PLUS);
    const after = runEnd(bytes, name, end, NAME);
    if (at + 1 === end || !BARE[bytes[at + 1]!] || (after > name && after < end && bytes[after] === EQUALS)) break;
  }
  return at;
}

/** `end` for a quote that is never closed. */
function closingQuote(bytes: Buffer, start: number, end: number): number {
  let at = start + 1;
  while (at < end && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
  return Math.min(at, end);
}

export const keyValues: Extractor = (bytes, start, end) => {
  const pairs: Extracted[] = [];
  for (let [at, last] = [start, start]; at < end; at++) {
    if (bytes[at] !== EQUALS) continue;
    const name = bytes.toString(undefined, runStart(bytes, last, at, NAME), at);
    if (name === "") continue;
    const from = at + 1;
    if (from < end && bytes[from] === QUOTE) {
      at = closingQuote(bytes, from, end);
      const hasEscapes = at < end && at - from < MAX_UNESCAPED_BYTES && bytes.subarray(from, at).includes(BACKSLASH);
      if (hasEscapes && JSON_ESCAPES.test(bytes.toString("latin1", from, at))) {
        pairs.push({ name, start: from, end: at + 1, isQuoted: true });
      } else pairs.push({ name, start: from + 1, end: at });
    } else {
      at = bareEnd(bytes, from, end);
      pairs.push({ name, start: from, end: at });
    }
    last = at;
  }
  return pairs;
};
