// Writes the two commonest kinds of record as JSON, 16 bytes at a time. Both writers leave the object open for
// decorations and return where it ends, or 0 for any record that is at all unusual, which the caller then writes itself.
//
// A table is `count` entries, each a u32 length and that many bytes. Loads and stores run up to 16 bytes past an end.

const QUOTE: u32 = 0x22;
const BACKSLASH: u32 = 0x5c;
const SPACE: u32 = 0x20;
const OPEN_BRACE: u32 = 0x7b;
const CLOSE_BRACE: u32 = 0x7d;
const OPEN_BRACKET: u32 = 0x5b;
const CLOSE_BRACKET: u32 = 0x5d;
/** One bit of a u64 for each open container. */
const MAX_DEPTH = 64;

/** Returns the end of the copy. */
export function copy(to: usize, from: usize, length: usize): usize {
  for (let done: usize = 0; done < length; done += 16) v128.store(to + done, v128.load(from + done));
  return to + length;
}

function byteAt(at: usize): u32 {
  return load<u8>(at);
}

function quotesAndBackslashes(bytes: v128): v128 {
  return v128.or(i8x16.eq(bytes, i8x16.splat(i8(QUOTE))), i8x16.eq(bytes, i8x16.splat(i8(BACKSLASH))));
}

/** U+0085, U+2028 and U+2029, which are escaped in what Tailrace writes. */
function isLineBreak(at: usize): bool {
  const word = load<u32>(at);
  return (word & 0xffff) === 0x85c2 || (word & 0xfeffff) === 0xa880e2;
}

/** `yyyy-MM-ddT` or `/Date(`, which decoration respells. */
function mayBeDate(at: usize): bool {
  return (byteAt(at + 10) === 0x54 && byteAt(at + 7) === 0x2d) || (byteAt(at + 5) === 0x28 && byteAt(at) === 0x2f);
}

/**
 * An IIS row that begins `yyyy-MM-dd HH:mm:ss`. The table holds the text that opens the Timestamp, then the text that
 * goes before each column's value.
 */
export function writeRow(start: usize, end: usize, to: usize, table: usize, count: i32): usize {
  let entry = table + 4 + load<u32>(table);
  let out = copy(to, table + 4, load<u32>(table));
  copy(out, start, 19);
  store<u8>(out, 0x54, 10); // T
  store<u8>(out, 0x5a, 19); // Z
  out += 20;

  let at = start;
  let hasGap = false;
  for (let column = 1; column < count; column++) {
    const keyLength = load<u32>(entry);
    out = copy(out, entry + 4, keyLength);
    entry += 4 + keyLength;
    if (mayBeDate(at)) return 0;
    while (true) {
      const bytes = v128.load(at);
      v128.store(out, bytes);
      // As signed numbers, bytes beyond ASCII are below the space too.
      const stops = v128.or(i8x16.le_s(bytes, i8x16.splat(i8(SPACE))), quotesAndBackslashes(bytes));
      const ordinary = usize(ctz(i8x16.bitmask(stops) | 0x10000));
      if (at + ordinary >= end) {
        if (column < count - 1) return 0;
        out += end - at;
        store<u8>(out, QUOTE);
        return out + 1;
      }
      at += ordinary;
      out += ordinary;
      if (ordinary === 16) continue;
      const stop = byteAt(at++);
      if (stop === SPACE) {
        if (byteAt(at - 2) === SPACE) hasGap = true;
        break;
      }
      if (stop < SPACE || isLineBreak(at - 1)) return 0;
      if (stop < 0x80) store<u8>(out++, BACKSLASH);
      store<u8>(out++, stop);
    }
  }
  // Only a space may follow the last column, and only in a row that has no empty value.
  if (at < end || hasGap) return 0;
  store<u8>(out, QUOTE);
  return out + 1;
}

// The checks below take the place of a token and return the place after it, or 0. A NUL ends the record.

function afterSpaces(start: usize): usize {
  let at = start;
  while (byteAt(at) === SPACE) at++;
  return at;
}

function afterDigits(start: usize): usize {
  let at = start;
  while (byteAt(at) - 0x30 < 10) at++;
  return at > start ? at : 0;
}

function isHex(at: usize): bool {
  return byteAt(at) - 0x30 < 10 || (byteAt(at) | 0x20) - 0x61 < 6;
}

function afterEscape(at: usize): usize {
  const letter = byteAt(at + 1);
  if (letter === 0x75) return isHex(at + 2) && isHex(at + 3) && isHex(at + 4) && isHex(at + 5) ? at + 6 : 0; // u
  if (letter === QUOTE || letter === BACKSLASH || letter === 0x2f) return at + 2;
  // n, r, t, b, f
  return letter === 0x6e || letter === 0x72 || letter === 0x74 || letter === 0x62 || letter === 0x66 ? at + 2 : 0;
}

/** The next quote, backslash or control character. */
function nextStop(start: usize): usize {
  let at = start;
  while (true) {
    const bytes = v128.load(at);
    const stops = i8x16.bitmask(v128.or(i8x16.lt_u(bytes, i8x16.splat(i8(SPACE))), quotesAndBackslashes(bytes)));
    if (stops !== 0) return at + ctz(stops);
    at += 16;
  }
}

function afterString(start: usize): usize {
  let at = nextStop(start + 1);
  while (byteAt(at) === BACKSLASH) {
    at = afterEscape(at);
    if (at === 0) return 0;
    at = nextStop(at);
  }
  return byteAt(at) === QUOTE ? at + 1 : 0;
}

function afterScalar(start: usize): usize {
  const word = load<u32>(start);
  if (word === 0x65757274 || word === 0x6c6c756e) return start + 4; // true, null
  if (word === 0x736c6166) return byteAt(start + 4) === 0x65 ? start + 5 : 0; // false
  let at = byteAt(start) === 0x2d ? start + 1 : start;
  at = byteAt(at) === 0x30 ? at + 1 : afterDigits(at);
  if (at !== 0 && byteAt(at) === 0x2e) at = afterDigits(at + 1);
  if (at === 0 || (byteAt(at) | 0x20) !== 0x65) return at;
  const sign = byteAt(at + 1);
  return afterDigits(sign === 0x2b || sign === 0x2d ? at + 2 : at + 1);
}

function isListed(key: usize, length: usize, table: usize, count: i32): bool {
  let entry = table;
  for (let index = 0; index < count; index++) {
    const listed = usize(load<u32>(entry));
    if (listed === length && memory.compare(entry + 4, key, length) === 0) return true;
    entry += 4 + listed;
  }
  return false;
}

/** A key and its colon. Refuses a key that is in the table, or that has an escape and so might be. */
function afterKey(start: usize, table: usize, count: i32): usize {
  if (byteAt(start) !== QUOTE) return 0;
  const close = nextStop(start + 1);
  if (byteAt(close) !== QUOTE || isListed(start + 1, close - start - 1, table, count)) return 0;
  const colon = afterSpaces(close + 1);
  return byteAt(colon) === 0x3a ? colon + 1 : 0;
}

/** A strict JSON object with at least one member, and none at the top whose key is in the table. */
function afterObject(start: usize, table: usize, count: i32): usize {
  if (byteAt(start) !== OPEN_BRACE) return 0;
  let at = start + 1;
  let depth = 1;
  /** The lowest bit is set while the innermost container is an object. */
  let objects: u64 = 1;
  while (true) {
    if (objects & 1) at = inline.always(afterKey(afterSpaces(at), table, depth === 1 ? count : 0));
    if (at === 0) return 0;
    at = afterSpaces(at);
    const first = byteAt(at);
    if (first === OPEN_BRACE || first === OPEN_BRACKET) {
      if (++depth > MAX_DEPTH) return 0;
      objects = (objects << 1) | u64(first === OPEN_BRACE);
      at = afterSpaces(at + 1);
      if (byteAt(at) !== (objects & 1 ? CLOSE_BRACE : CLOSE_BRACKET)) continue;
    } else {
      at = inline.always(first === QUOTE ? afterString(at) : afterScalar(at));
      if (at === 0) return 0;
    }
    while (true) {
      at = afterSpaces(at);
      const next = byteAt(at++);
      if (next === 0x2c) break;
      if (next !== (objects & 1 ? CLOSE_BRACE : CLOSE_BRACKET)) return 0;
      if (--depth === 0) return at;
      objects >>= 1;
    }
  }
}

/** Copies a record that is such an object and nothing else. */
export function writeObject(start: usize, end: usize, to: usize, table: usize, count: i32): usize {
  const following = byteAt(end);
  store<u8>(end, 0);
  const valid = afterObject(start, table, count) === end;
  store<u8>(end, following);
  return valid ? copy(to, start, end - start - 1) : 0;
}
