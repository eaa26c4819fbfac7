// What a text must have for a detector to find something in it, however it is escaped. `CUES` in ../workspace.ts
// describes the bits.
import { BACKSLASH, byteAt, equalTo } from "./bytes.part.kernel";

const AT_SIGN = 1;
const DIGIT_GROUPS = 2;
const ANYTHING = 3;

const PERCENT: u32 = 0x25;
const AMPERSAND: u32 = 0x26;
const HASH: u32 = 0x23;
/** Between two groups of a card's digits: one character, or an escape such as `&nbsp;`. */
const LONGEST_GAP: usize = 12;

/** Past 15 for what is no digit. */
function hexAt(at: usize): u32 {
  const byte = byteAt(at);
  return byte - 0x30 < 10 ? byte - 0x30 : (byte | 0x20) - 0x61 < 6 ? (byte | 0x20) - 0x57 : 0x100;
}

/**
 * What the escape at `at` may hide: an "@"; a card's separator, if it is escaped again and so may be longer than
 * `LONGEST_GAP`; or anything, if it may stand for a digit or a part of another escape.
 */
function hiddenBy(at: usize): i32 {
  const next = byteAt(at + 1);
  const lead = byteAt(at);
  // &#, &amp; and &commat;
  if (lead === AMPERSAND) {
    const isEntity = next === HASH || (load<u32>(at + 1) | 0x202020) === 0x3b706d61 || load<u32>(at + 1) === 0x6d6d6f63;
    return isEntity ? ANYTHING : 0;
  }
  if (lead === BACKSLASH && next !== 0x75 && next !== 0x78) return 0;
  const digits = at + (lead === PERCENT ? 1 : next === 0x75 ? 4 : 2);
  const code = (hexAt(digits) << 4) | hexAt(digits + 1);
  if (code === 0x40) return AT_SIGN;
  if (code - 0x30 < 10 || (code | 0x20) - 0x61 < 26) return ANYTHING;
  if (code === PERCENT || code === AMPERSAND || code === BACKSLASH || code === HASH || code === 0x3b) return ANYTHING;
  return lead === BACKSLASH && code < 0x100 && byteAt(at - 1) === BACKSLASH ? DIGIT_GROUPS : 0;
}

export function cuesIn(start: usize, end: usize): i32 {
  let cues = 0;
  /** The digits among the last 32 bytes. */
  let digits: u32 = 0;
  /** Runs of four digits or more that are close to each other: how many, and where the last one ends so far. */
  let groups = 0;
  let last: usize = 0;
  for (let block = start; block < end; block += 16) {
    const bytes = v128.load(block);
    const inside: u32 = end - block >= 16 ? 0xffff : (1 << u32(end - block)) - 1;
    if (i8x16.bitmask(equalTo(bytes, 0x40)) & inside) cues |= AT_SIGN;
    const leads = v128.or(equalTo(bytes, PERCENT), v128.or(equalTo(bytes, AMPERSAND), equalTo(bytes, BACKSLASH)));
    for (let hits = i8x16.bitmask(leads) & inside; hits !== 0; hits &= hits - 1) {
      cues |= hiddenBy(block + ctz(hits));
      if (cues === ANYTHING) return cues;
    }
    const areDigits = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x30)), i8x16.splat(10));
    digits = (digits >> 16) | ((u32(i8x16.bitmask(areDigits)) & inside) << 16);
    const two = digits & (digits << 1);
    const four = two & (two << 2);
    const eight = four & (four << 4);
    if ((eight & (eight << 5)) >> 16) cues |= DIGIT_GROUPS;
    for (let hits = four >> 16; hits !== 0; hits &= hits - 1) {
      const at = block + ctz(hits);
      if (at > last + 1) groups = at - last > LONGEST_GAP + 4 ? 1 : groups + 1;
      if (groups >= 3) cues |= DIGIT_GROUPS;
      last = at;
    }
  }
  return cues;
}
