import {
  BACKSLASH,
  byteAt,
  END,
  find,
  IS_JSON,
  jsonStops,
  lineBreakAt,
  lineBreakLeads,
  NAME_END,
  NAME_ID,
  NAME_START,
  QUOTE,
  ROW_BYTES,
  SPACE,
  START,
} from "./bytes.part.kernel";

const OPEN_BRACE: u32 = 0x7b;
const CLOSE_BRACE: u32 = 0x7d;
const OPEN_BRACKET: u32 = 0x5b;
const CLOSE_BRACKET: u32 = 0x5d;
/** One bit of a u64 for each open container. */
const MAX_DEPTH = 64;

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
    const stops = i8x16.bitmask(jsonStops(v128.load(at)));
    if (stops !== 0) return at + ctz(stops);
    at += 16;
  }
}

function afterString(start: usize): usize {
  let at = inline.always(nextStop(start + 1));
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

/** Refuses a name that a table would spell in another way. */
function afterName(start: usize): usize {
  let at = start + 1;
  while (true) {
    const bytes = v128.load(at);
    const stops = i8x16.bitmask(v128.or(jsonStops(bytes), lineBreakLeads(bytes)));
    if (stops === 0) at += 16;
    else {
      at += ctz(stops);
      if (byteAt(at) === QUOTE) return at + 1;
      if (byteAt(at) < 0x80 || lineBreakAt(at++)) return 0;
    }
  }
}

/** Returns how many members it has stored, or -1. */
function readMembers(start: usize, end: usize, rows: usize, most: i32): i32 {
  let at = afterSpaces(start);
  if (byteAt(at++) !== OPEN_BRACE) return -1;
  let count = 0;
  let row = rows;
  /** A bit for the length and last letter of each name so far, which spares most searches for a repeat. */
  let seen: u64 = 0;
  let depth = 1;
  /** The lowest bit is set while the innermost container is an object. */
  let objects: u64 = 1;
  while (true) {
    if (objects & 1) {
      const name = afterSpaces(at);
      if (byteAt(name) !== QUOTE) return -1;
      at = depth === 1 ? inline.always(afterName(name)) : afterString(name);
      if (at === 0) return -1;
      if (depth === 1) {
        const bit = u64(1) << u64((at - name) * 7 + byteAt(at - 2));
        if (count === most || (seen & bit && find(rows, count, name + 1, at - 1) >= 0)) return -1;
        seen |= bit;
        row = rows + count++ * ROW_BYTES;
        store<u32>(row, name + 1, NAME_START);
        store<u32>(row, at - 1, NAME_END);
        store<i32>(row, -1, NAME_ID);
        store<u32>(row, 1, IS_JSON);
      }
      at = afterSpaces(at);
      if (byteAt(at++) !== 0x3a) return -1;
    }
    at = afterSpaces(at);
    if (depth === 1) store<u32>(row, at, START);
    const first = byteAt(at);
    if (first === OPEN_BRACE || first === OPEN_BRACKET) {
      if (++depth > MAX_DEPTH) return -1;
      objects = (objects << 1) | u64(first === OPEN_BRACE);
      at = afterSpaces(at + 1);
      if (byteAt(at) !== (objects & 1 ? CLOSE_BRACE : CLOSE_BRACKET)) continue;
    } else {
      at = inline.always(first === QUOTE ? afterString(at) : afterScalar(at));
      if (at === 0) return -1;
    }
    while (true) {
      if (depth === 1) store<u32>(row, at, END);
      at = afterSpaces(at);
      const next = byteAt(at++);
      if (next === 0x2c) break;
      if (next !== (objects & 1 ? CLOSE_BRACE : CLOSE_BRACKET)) return -1;
      if (--depth === 0) return afterSpaces(at) === end ? count : -1;
      objects >>= 1;
    }
  }
}

export function readObject(start: usize, end: usize, rows: usize, most: i32): i32 {
  const following = byteAt(end);
  store<u8>(end, 0);
  const count = readMembers(start, end, rows, most);
  store<u8>(end, following);
  return count;
}
