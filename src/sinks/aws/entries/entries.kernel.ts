// biome-ignore-all lint/correctness/noPrecisionLoss: AssemblyScript has 64-bit integers
// The byte work of a PutRecords or PutRecordBatch request. Loops move whole vectors, so they read and write
// past an end; `SLACK` in workspace.ts leaves that room.

// biome-ignore format: a table
const TABLES = memory.data<u8>([
  // 0: spreads 12 bytes over four lanes, each with the three bytes of four sextets
  1, 0, 2, 1, 4, 3, 5, 4, 7, 6, 8, 7, 10, 9, 11, 10,
  // 16: what to add to a sextet of each class: a-z, ten digits, "+", "/", A-Z
  71, 252, 252, 252, 252, 252, 252, 252, 252, 252, 252, 237, 240, 65, 0, 0,
  // 32: masks for the first sextet, the third, and the other two; what moves those two into place
  63, 0, 0, 0, 0, 0, 63, 0, 0xf0, 3, 63, 0, 16, 0, 0, 1,
  // 48: the bounds of the classes
  51, 26, 13,
], 16);

// Text of up to eight characters as a little-endian word.
const OPEN_DATA: u64 = 0x3a2261746144227b; // {"Data":
const KEY_NAME_1: u64 = 0x6974726150222c22; // ","Parti
const KEY_NAME_2: u64 = 0x2279654b6e6f6974; // tionKey"
const KEY_NAME_3: u16 = 0x223a; // :"
const CLOSE_ENTRY: u32 = 0x2c7d22; // "},
const QUOTE: u8 = 0x22;
const PAD: u8 = 0x3d;

let lastKey: u32 = 0;

/** The first byte that is the caller's. */
export function heapBase(): usize {
  return __heap_base;
}

export function seed(value: u32): void {
  lastKey = value;
}

function copy(from: usize, end: usize, to: usize): usize {
  for (let at: usize = 0; from + at < end; at += 16) v128.store(to + at, v128.load(from + at));
  return to + end - from;
}

/**
 * Copies each record, followed by a newline, to `to`. `spans` holds a start and an end for each, and is left holding
 * those of the copies.
 */
export function terminate(spans: usize, count: usize, to: usize): usize {
  for (let span = spans; span < spans + count * 8; span += 8) {
    const end = copy(load<u32>(span), load<u32>(span, 4), to);
    store<u8>(end, 10);
    store<u32>(span, to);
    to = end + 1;
    store<u32>(span, to, 4);
  }
  return to;
}

/** The last sextet of a padded group is a multiple of 4, so it is never "+" or "/". */
function letter(sextet: u32): u32 {
  return sextet + (sextet < 26 ? 65 : sextet < 52 ? 71 : -4);
}

function base64(from: usize, end: usize, to: usize): usize {
  // Loaded, not written as constants: V8 builds a constant vector anew at every use.
  const spread = v128.load(TABLES);
  const offsets = v128.load(TABLES, 16);
  const first = v128.load32_splat(TABLES, 32);
  const third = v128.load32_splat(TABLES, 36);
  const others = v128.load32_splat(TABLES, 40);
  const factors = v128.load32_splat(TABLES, 44);
  const lastLetter = v128.load8_splat(TABLES, 48);
  const firstLower = v128.load8_splat(TABLES, 49);
  const upperClass = v128.load8_splat(TABLES, 50);

  for (let at = from, out = to; at < end; at += 12, out += 16) {
    const lanes = i8x16.swizzle(v128.load(at), spread);
    const sextets = v128.or(
      v128.or(v128.and(i32x4.shr_u(lanes, 10), first), v128.and(i32x4.shr_u(lanes, 6), third)),
      i16x8.mul(v128.and(lanes, others), factors),
    );
    const classes = v128.or(
      i8x16.sub_sat_u(sextets, lastLetter),
      v128.and(i8x16.gt_s(firstLower, sextets), upperClass),
    );
    v128.store(out, i8x16.add(sextets, i8x16.swizzle(offsets, classes)));
  }

  // The last group took in bytes beyond the end.
  const rest = (end - from) % 3;
  to += ((end - from + 2) / 3) * 4;
  if (rest === 1) {
    store<u8>(to - 3, letter((<u32>load<u8>(end - 1) & 3) << 4));
    store<u8>(to - 2, PAD);
  } else if (rest === 2) store<u8>(to - 2, letter((<u32>load<u8>(end - 1) & 15) << 2));
  if (rest > 0) store<u8>(to - 1, PAD);
  return to;
}

/** Ten digits from a generator that visits every 32-bit value before it repeats one. */
function randomKey(to: usize): usize {
  lastKey = lastKey * 1664525 + 1013904223;
  const high = lastKey / 100_000_000;
  store<u16>(to, 0x3030 + high / 10 + ((high % 10) << 8));
  // The other eight are halved three times over, all parts at once. Each product is a division by 100 or 10.
  const low = lastKey % 100_000_000;
  const fours = u64(low / 10_000) | (u64(low % 10_000) << 32);
  const hundreds = ((fours * 10_486) >> 20) & 0x7f0000007f;
  const twos = hundreds | ((fours - hundreds * 100) << 16);
  const tens = ((twos * 103) >> 10) & 0x000f000f000f000f;
  store<u64>(to, 0x3030303030303030 | tens | ((twos - tens * 10) << 8), 2);
  return to + 10;
}

/**
 * Writes the JSON of each entry, with commas between them, and returns the end. `spans` locates their data. `keys`,
 * unless 0, locates their partition keys as escaped JSON text; an empty one stands for a random key. `newlines` is 1
 * when each entry's data still lacks its newline, else 0.
 */
export function frame(spans: usize, keys: usize, count: usize, to: usize, newlines: usize): usize {
  for (let at: usize = 0; at < count * 8; at += 8) {
    store<u64>(to, OPEN_DATA);
    store<u8>(to, QUOTE, 8);
    const dataEnd = load<u32>(spans + at, 4);
    // The byte after the data may begin the next entry's, so it is only borrowed.
    const borrowed = load<u8>(dataEnd);
    store<u8>(dataEnd, 10);
    to = base64(load<u32>(spans + at), dataEnd + newlines, to + 9);
    store<u8>(dataEnd, borrowed);
    if (keys) {
      store<u64>(to, KEY_NAME_1);
      store<u64>(to, KEY_NAME_2, 8);
      store<u16>(to, KEY_NAME_3, 16);
      const start = load<u32>(keys + at);
      const end = load<u32>(keys + at, 4);
      to = start === end ? randomKey(to + 18) : copy(start, end, to + 18);
    }
    store<u32>(to, CLOSE_ENTRY);
    to += 3;
  }
  return to - 1;
}

/** A bit for each of 16 places that has the byte `first`, and `one` or `other` two bytes on. */
function pairsAt(at: usize, first: v128, one: v128, other: v128): u32 {
  const thirds = v128.load(at, 2);
  const isEither = v128.or(i8x16.eq(thirds, one), i8x16.eq(thirds, other));
  return i8x16.bitmask(v128.and(i8x16.eq(v128.load(at), first), isEither));
}

/** How often the eight bytes of `word` occur; -1 if those of `unless` do. The two have the same first byte. */
export function occurrences(from: usize, end: usize, word: u64, unless: u64): i32 {
  const first = i8x16.splat(<i8>word);
  const one = i8x16.splat(<i8>(word >> 16));
  const other = i8x16.splat(<i8>(unless >> 16));
  let found = 0;
  for (let at = from; at < end; at += 32) {
    let bits =
      inline.always(pairsAt(at, first, one, other)) | (inline.always(pairsAt(at + 16, first, one, other)) << 16);
    for (; bits; bits &= bits - 1) {
      const hit = at + ctz(bits);
      if (hit + 8 > end) return found;
      if (load<u64>(hit) === unless) return -1;
      found += i32(load<u64>(hit) === word);
    }
  }
  return found;
}
