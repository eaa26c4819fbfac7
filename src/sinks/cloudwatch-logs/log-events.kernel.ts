// Writes log events as JSON. Whole vectors are read and written, so every area needs 64 spare bytes after it.

const QUOTE: u8 = 0x22;
const BACKSLASH: u16 = 0x5c;
/** A quote, a backslash and the last control character. */
const STOPS = memory.data<u8>([0x22, 0x5c, 0x1f]);
/** An event's text up to its message, kept for as long as the time stays the same. */
const OPENING = memory.data(48, 16);

function writeText(at: usize, text: string): usize {
  for (let index = 0; index < text.length; index++) store<u8>(at + index, text.charCodeAt(index));
  return at + text.length;
}

function writeNumber(at: usize, value: u64): usize {
  let end = at + 1;
  for (let rest = value; rest >= 10; rest /= 10) end++;
  for (let digit = end; digit > at; value /= 10) store<u8>(--digit, 0x30 + u32(value % 10));
  return end;
}

function writeControl(at: usize, byte: u8): usize {
  const letter = byte < 14 ? "uuuuuuuubtnufr".charCodeAt(byte) : 0x75;
  store<u16>(at, BACKSLASH | (letter << 8));
  if (letter !== 0x75) return at + 2;
  store<u16>(at + 2, 0x3030);
  store<u8>(at + 4, 0x30 + (byte >> 4));
  store<u8>(at + 5, "0123456789abcdef".charCodeAt(byte & 15));
  return at + 6;
}

function writeMessage(at: usize, from: usize, end: usize): usize {
  // Loaded, not written as constants: V8 builds a constant vector anew at every use.
  const quotes = v128.load8_splat(STOPS);
  const backslashes = v128.load8_splat(STOPS, 1);
  const lastControl = v128.load8_splat(STOPS, 2);
  // A byte goes to its address plus this.
  let shift = at - from;
  for (let block = from; block < end; block += 16) {
    const bytes = v128.load(block);
    v128.store(block + shift, bytes);
    const marks = v128.or(i8x16.eq(bytes, quotes), i8x16.eq(bytes, backslashes));
    const controls = i8x16.eq(i8x16.min_u(bytes, lastControl), bytes);
    for (let hits = i8x16.bitmask(v128.or(marks, controls)); hits !== 0; hits &= hits - 1) {
      const hit = block + ctz(hits);
      if (hit >= end) break;
      const byte = load<u8>(hit);
      if (byte >= QUOTE) store<u16>(hit + shift++, BACKSLASH | (u16(byte) << 8));
      else shift = writeControl(hit + shift, byte) - hit - 1;
      v128.store(hit + 1 + shift, v128.load(hit, 1));
    }
  }
  return end + shift;
}

/**
 * Writes `count` events from `at`, each followed by a comma, stores where each ends in `eventEnds`, and returns the
 * last of those. `starts` and `ends` are offsets from `data`; `times` must be below 10^16.
 */
export function writeEvents(
  at: usize,
  count: u32,
  data: usize,
  starts: usize,
  ends: usize,
  times: usize,
  eventEnds: usize,
): usize {
  const numberAt = writeText(OPENING, '{"timestamp":');
  let openingBytes: usize = 0;
  let lastTime: f64 = -1;
  for (let index: u32 = 0; index < count; index++) {
    const time = load<f64>(times + index * 8);
    if (time !== lastTime) openingBytes = writeText(writeNumber(numberAt, u64(time)), ',"message":"') - OPENING;
    lastTime = time;
    v128.store(at, v128.load(OPENING));
    v128.store(at + 16, v128.load(OPENING + 16));
    v128.store(at + 32, v128.load(OPENING + 32));
    at = writeMessage(at + openingBytes, data + load<u32>(starts + index * 4), data + load<u32>(ends + index * 4));
    // The three characters "}, and one spare.
    store<u32>(at, 0x2c7d22);
    at += 3;
    store<u32>(eventEnds + index * 4, at);
  }
  return at;
}
