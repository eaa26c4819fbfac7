// A row, in bytes. contracts/field-table.ts draws it.
export const NAME_START = 0;
export const NAME_END = 4;
export const NAME_ID = 8;
export const START = 12;
export const END = 16;
export const IS_JSON = 20;
export const ROW_BYTES = 24;

export const QUOTE: u32 = 0x22;
export const BACKSLASH: u32 = 0x5c;
export const SPACE: u32 = 0x20;

export function byteAt(at: usize): u32 {
  return load<u8>(at);
}

export function equalTo(bytes: v128, byte: u32): v128 {
  return i8x16.eq(bytes, i8x16.splat(i8(byte)));
}

export function controls(bytes: v128): v128 {
  return i8x16.eq(i8x16.min_u(bytes, i8x16.splat(0x1f)), bytes);
}

/** What a JSON string cannot hold as it is. */
export function jsonStops(bytes: v128): v128 {
  return v128.or(controls(bytes), v128.or(equalTo(bytes, QUOTE), equalTo(bytes, BACKSLASH)));
}

/** The first bytes of U+0085, U+2028 and U+2029, which Tailrace escapes too, and of their neighbours. */
export function lineBreakLeads(bytes: v128): v128 {
  return equalTo(v128.or(bytes, i8x16.splat(0x20)), 0xe2);
}

/** The code point of the line break at `at`, or 0. */
export function lineBreakAt(at: usize): u32 {
  const word = load<u32>(at);
  if ((word & 0xffff) === 0x85c2) return 0x85;
  return (word & 0xfeffff) === 0xa880e2 ? 0x2028 | ((word >> 16) & 1) : 0;
}

export function copy(to: usize, start: usize, end: usize): usize {
  const length = end - start;
  for (let done: usize = 0; done < length; done += 16) v128.store(to + done, v128.load(start + done));
  return to + length;
}

export function isSame(one: usize, other: usize, length: usize): bool {
  for (let done: usize = 0; done < length; done += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(one + done), v128.load(other + done)));
    if (differing !== 0) return done + ctz(differing) >= length;
  }
  return true;
}

export function indexOf(byte: u32, start: usize, end: usize): usize {
  for (let at = start; at < end; at += 16) {
    const found = i8x16.bitmask(equalTo(v128.load(at), byte));
    if (found !== 0) return min(at + ctz(found), end);
  }
  return end;
}

export function find(rows: usize, count: i32, start: usize, end: usize): i32 {
  for (let index = 0, row = rows; index < count; index++, row += ROW_BYTES) {
    const name = load<u32>(row, NAME_START);
    if (load<u32>(row, NAME_END) - name === end - start && isSame(name, start, end - start)) return index;
  }
  return -1;
}

export function putSpans(rows: usize, spans: usize, count: usize): void {
  for (let row = rows, span = spans; span < spans + count * 8; row += ROW_BYTES, span += 8) {
    store<u64>(row, load<u64>(span), START);
    store<u32>(row, 0, IS_JSON);
  }
}
