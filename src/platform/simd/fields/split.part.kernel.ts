import { byteAt, copy, equalTo, indexOf, isSame, QUOTE } from "./bytes.part.kernel";

/** Stores the span of the quoted value at `start`, and returns the place after its closing quote, or 0. */
function takeQuoted(start: usize, end: usize, span: usize, spare: usize): usize {
  let from = start + 1;
  let quote = indexOf(QUOTE, from, end);
  let out = spare;
  while (quote + 1 < end && byteAt(quote + 1) === QUOTE) {
    out = copy(out, from, quote + 1);
    from = quote + 2;
    quote = indexOf(QUOTE, from, end);
  }
  store<u32>(span, out > spare ? spare : from);
  store<u32>(span, out > spare ? copy(out, from, quote) : quote, 4);
  return quote < end ? quote + 1 : 0;
}

export function split(
  start: usize,
  end: usize,
  delimiter: usize,
  length: usize,
  spans: usize,
  most: i32,
  spare: usize,
): i32 {
  const first = byteAt(delimiter);
  const opener = spare ? QUOTE : first;
  let count = 0;
  let value = start;
  let block = start;
  while (block < end) {
    const bytes = v128.load(block);
    let hits = i8x16.bitmask(v128.or(equalTo(bytes, first), equalTo(bytes, opener)));
    for (; hits !== 0; hits &= hits - 1) {
      let at = block + ctz(hits);
      if (at >= end) break;
      if (at < value) continue;
      const span = spans + (count << 3);
      if (byteAt(at) !== first) {
        if (at !== value) return -1;
        at = takeQuoted(at, end, span, spare + (at - start));
        if (at === end) return count + 1;
        if (at === 0 || at + length > end || !isSame(at, delimiter, length)) return -1;
      } else if (length === 1 || (at + length <= end && isSame(at, delimiter, length))) {
        store<u32>(span, value);
        store<u32>(span, at, 4);
      } else continue;
      if (++count > most) return count;
      value = at + length;
    }
    block = max(block + 16, value);
  }
  store<u32>(spans + (count << 3), value);
  store<u32>(spans + (count << 3), end, 4);
  return count + 1;
}
