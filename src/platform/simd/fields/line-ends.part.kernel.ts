/** Stores at `out`, as u32, the addresses of CR and LF bytes in [from, to), up to `most` of them. Returns how many. */
export function findLineEnds(from: usize, to: usize, out: usize, most: u32): u32 {
  const cr = i8x16.splat(13);
  const lf = i8x16.splat(10);
  let count: u32 = 0;
  // The last load reaches up to 31 bytes past `to`; the caller's memory has room for that.
  for (let at = from; at < to; at += 32) {
    const low = v128.load(at);
    const high = v128.load(at, 16);
    const inLow = v128.or(i8x16.eq(low, cr), i8x16.eq(low, lf));
    const inHigh = v128.or(i8x16.eq(high, cr), i8x16.eq(high, lf));
    let found = i8x16.bitmask(inLow) | (i8x16.bitmask(inHigh) << 16);
    while (found !== 0) {
      const address = at + ctz(found);
      if (address >= to || count === most) return count;
      store<u32>(out + (count << 2), address);
      count++;
      found &= found - 1;
    }
  }
  return count;
}
