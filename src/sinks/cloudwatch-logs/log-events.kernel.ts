// Writes log events as JSON. Whole vectors are read and written, so every area needs 64 spare bytes after it.

const QUOTE: u8 = 0x22;
const BACKSLASH: u8 = 0x5c;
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

function writeEscape(at: usize, byte: u8): usize {
  store<u8>(at, BACKSLASH);
  const letter = byte >= QUOTE ? i32(byte) : byte < 14 ? "uuuuuuuubtnufr".charCodeAt(byte) : 0x75;
  store<u8>(at + 1, letter);
  if (letter !== 0x75) return at + 2;
  store<u16>(at + 2, 0x3030);
  store<u8>(at + 4, 0x30 + (byte >> 4));
  store<u8>(at + 5, "0123456789abcdef".charCodeAt(byte & 15));
  return at + 6;
}

function writeMessage(at: usize, from: usize, end: usize): usize {
  while (from < end) {
    const bytes = v128.load(from);
    v128.store(at, bytes);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
    const special = v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(0x20)));
    if (!v128.any_true(special)) {
      from += 16;
      at += 16;
      continue;
    }
    const plain = usize(ctz(i8x16.bitmask(special)));
    from += plain;
    at += plain;
    if (from < end) at = writeEscape(at, load<u8>(from++));
  }
  // The last step may have run past the message.
  return at - (from - end);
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
