import { byteAt } from "./bytes.part.kernel";

const CR: u32 = 13;
const LF: u32 = 10;
/** No byte-order mark starts with a lower one, zero apart. */
const LEAST_MARK_BYTE: u32 = 0xef;

/** A bit for each of the 32 bytes from `at` that is one of three. The caller's memory has room past its text for that. */
function hitsAt(at: usize, one: v128, two: v128, three: v128): u32 {
  const low = v128.load(at);
  const high = v128.load(at, 16);
  const inLow = v128.or(v128.or(i8x16.eq(low, one), i8x16.eq(low, two)), i8x16.eq(low, three));
  const inHigh = v128.or(v128.or(i8x16.eq(high, one), i8x16.eq(high, two)), i8x16.eq(high, three));
  return i8x16.bitmask(inLow) | (i8x16.bitmask(inHigh) << 16);
}

/** Stores at `out`, as u32, the addresses of CR and LF bytes in [from, to), up to `most` of them. Returns how many. */
export function findLineEnds(from: usize, to: usize, out: usize, most: u32): u32 {
  const cr = i8x16.splat(i8(CR));
  const lf = i8x16.splat(i8(LF));
  let count: u32 = 0;
  for (let at = from; at < to; at += 32) {
    for (let found = inline.always(hitsAt(at, cr, lf, lf)); found !== 0; found &= found - 1) {
      const address = at + ctz(found);
      if (address >= to || count === most) return count;
      store<u32>(out + (count++ << 2), address);
    }
  }
  return count;
}

/** See `Lines.takeRun`. `out` gets four columns of `most` entries: positions and lines as f64, starts and ends as u32. */
export function cutRun(
  from: usize,
  to: usize,
  fullAt: usize,
  sign: u32,
  longest: usize,
  most: u32,
  base: usize,
  origin: f64,
  firstLine: f64,
  out: usize,
): u32 {
  const cr = i8x16.splat(i8(CR));
  const lf = i8x16.splat(i8(LF));
  const signs = i8x16.splat(i8(sign));
  let count: u32 = 0;
  let start = from;
  for (let at = from; at < to; at += 32) {
    for (let found = inline.always(hitsAt(at, cr, lf, signs)); found !== 0; found &= found - 1) {
      const end = at + ctz(found);
      if (end < start) continue;
      const byte = byteAt(end);
      if (end >= to || (byte !== LF && byte !== CR) || end - start > longest) return count;
      if (byteAt(start) - 1 >= LEAST_MARK_BYTE - 1 || count === most || start >= fullAt) return count;
      const next = byte === CR && end + 1 < to && byteAt(end + 1) === LF ? end + 2 : end + 1;
      store<f64>(out + 8 * count, origin + f64(next));
      store<f64>(out + 8 * (most + count), firstLine + f64(count));
      store<u32>(out + 4 * (4 * most + count), start - base);
      store<u32>(out + 4 * (5 * most + count), end - base);
      count++;
      start = next;
    }
  }
  return count;
}

/** The first code unit in [from, to) that is zero, or -1. */
export function findZero(from: usize, to: usize, width: usize): isize {
  const zeros = i8x16.splat(0);
  for (let at = from; at < to; at += 16) {
    const bytes = v128.load(at);
    const hits = width === 1 ? i8x16.eq(bytes, zeros) : width === 2 ? i16x8.eq(bytes, zeros) : i32x4.eq(bytes, zeros);
    if (!v128.any_true(hits)) continue;
    const found = at + ctz(i8x16.bitmask(hits));
    return found < to ? found : -1;
  }
  return -1;
}
