// biome-ignore-all lint/correctness/noPrecisionLoss: AssemblyScript has 64-bit integers
// The byte work of a PutRecords or PutRecordBatch request. Loops move 16 bytes at a time, so each may read and write
// up to 16 bytes past its end; the caller leaves that room.

// biome-ignore format: a table
const TABLES = memory.data<u8>([
  // 0: spreads 12 bytes over four lanes, each with the three bytes of four sextets
  1, 0, 2, 1, 4, 3, 5, 4, 7, 6, 8, 7, 10, 9, 11, 10,
  // 16: what to add to a sextet of each class: a-z, ten digits, "+", "/", A-Z
  71, 252, 252, 252, 252, 252, 252, 252, 252, 252, 252, 237, 240, 65, 0, 0,
  // 32: a mask for each sextet
  63, 0, 0, 0, 0, 63, 0, 0, 0, 0, 63, 0, 0, 0, 0, 63,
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
  const mask0 = v128.load32_splat(TABLES, 32);
  const mask1 = v128.load32_splat(TABLES, 36);
  const mask2 = v128.load32_splat(TABLES, 40);
  const mask3 = v128.load32_splat(TABLES, 44);
  const lastLetter = v128.load8_splat(TABLES, 48);
  const firstLower = v128.load8_splat(TABLES, 49);
  const upperClass = v128.load8_splat(TABLES, 50);

  for (let at = from, out = to; at < end; at += 12, out += 16) {
    const lanes = i8x16.swizzle(v128.load(at), spread);
    const sextets = v128.or(
      v128.or(v128.and(i32x4.shr_u(lanes, 10), mask0), v128.and(i32x4.shl(lanes, 4), mask1)),
      v128.or(v128.and(i32x4.shr_u(lanes, 6), mask2), v128.and(i32x4.shl(lanes, 8), mask3)),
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
  for (let digit: usize = 10, value = lastKey; digit > 0; digit--, value /= 10) {
    store<u8>(to + digit - 1, 48 + (value % 10));
  }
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

/** How often the eight bytes of `word` occur. */
export function occurrences(from: usize, end: usize, word: u64): u32 {
  const first = i8x16.splat(<i8>word);
  const second = i8x16.splat(<i8>(word >> 8));
  let found: u32 = 0;
  for (let at = from; at < end; at += 16) {
    const pairs = v128.and(i8x16.eq(v128.load(at), first), i8x16.eq(v128.load(at, 1), second));
    for (let bits = i8x16.bitmask(pairs); bits; bits &= bits - 1) {
      const hit = at + ctz(bits);
      found += u32(hit + 8 <= end && load<u64>(hit) === word);
    }
  }
  return found;
}
