import {
  BACKSLASH,
  byteAt,
  controls,
  copy,
  END,
  equalTo,
  IS_JSON,
  jsonStops,
  lineBreakAt,
  lineBreakLeads,
  NAME_END,
  NAME_START,
  QUOTE,
  ROW_BYTES,
  SPACE,
  START,
} from "./bytes.part.kernel";

/** No escape is longer, for one byte. */
const MOST_GROWTH = 6;
/** For what surrounds a field, and for the overrun. */
const FRAME_BYTES = 64;

/** Up to 8 ASCII characters, the first in the lowest byte. */
function put(to: usize, characters: u64): usize {
  store<u64>(to, characters);
  return to + 8 - (usize(clz(characters)) >> 3);
}

function fits(row: usize, to: usize, limit: usize): bool {
  const size = load<u32>(row, NAME_END) - load<u32>(row, NAME_START) + load<u32>(row, END) - load<u32>(row, START);
  return u64(to) + u64(size) * MOST_GROWTH + FRAME_BYTES <= u64(limit);
}

function putJsonEscape(to: usize, code: u32): usize {
  store<u8>(to, BACKSLASH);
  if (code === QUOTE || code === BACKSLASH) return put(to + 1, code);
  // b, t, n, none, f, r
  if (code - 8 < 6 && code !== 11) return put(to + 1, (u64(0x7266006e7462) >> ((code - 8) << 3)) & 0xff);
  store<u8>(to, 0x75, 1);
  for (let place: u32 = 0; place < 4; place++) {
    const digit = (code >> (12 - 4 * place)) & 15;
    store<u8>(to + place, digit + (digit < 10 ? 0x30 : 0x57), 2);
  }
  return to + 6;
}

function putJsonText(to: usize, start: usize, end: usize): usize {
  let out = to;
  let at = start;
  while (true) {
    const bytes = v128.load(at);
    v128.store(out, bytes);
    const ordinary = usize(ctz(i8x16.bitmask(v128.or(jsonStops(bytes), lineBreakLeads(bytes))) | 0x10000));
    if (at + ordinary >= end) return out + end - at;
    // A constant step lets the processor go on before it knows `ordinary`.
    if (ordinary === 16) {
      at += 16;
      out += 16;
      continue;
    }
    at += ordinary;
    out += ordinary;
    const code = byteAt(at) < 0x80 ? byteAt(at) : lineBreakAt(at);
    out = code === 0 && byteAt(at) !== 0 ? out + 1 : putJsonEscape(out, code);
    at += code < 0x80 ? 1 : code === 0x85 ? 2 : 3;
  }
}

/** `/Date(`, or `yyyy-MM-ddT` that does not end as .NET would end it in UTC. */
function mayBeRespelled(start: usize, end: usize): bool {
  if (end - start < 9) return false;
  if (load<u32>(start) === 0x7461442f) return true;
  if (end - start < 21 || byteAt(start + 10) !== 0x54 || byteAt(start + 7) !== 0x2d) return false;
  return byteAt(end - 1) !== 0x5a || byteAt(end - 2) === 0x30;
}

/** JSON that has a `T` and a clock's first colon, or a `(`. */
function mayHoldDate(start: usize, end: usize): bool {
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const clocks = v128.and(equalTo(bytes, 0x54), equalTo(v128.load(at, 3), 0x3a));
    const found = i8x16.bitmask(v128.or(clocks, equalTo(bytes, 0x28)));
    if (found !== 0) return at + ctz(found) < end;
  }
  return false;
}

export function writeJson(rows: usize, from: i32, count: i32, to: usize, limit: usize, stopsAtDates: bool): usize {
  let out = to;
  let index = from;
  for (let row = rows + from * ROW_BYTES; index < count; index++, row += ROW_BYTES) {
    if (!fits(row, out, limit)) return 0;
    const start = load<u32>(row, START);
    const end = load<u32>(row, END);
    const isJson = load<u32>(row, IS_JSON);
    store<u16>(out, 0x222c); // ,"
    out = inline.always(copy(out + 2, load<u32>(row, NAME_START), load<u32>(row, NAME_END)));
    store<u32>(out, 0x223a22); // ":"
    out += 2;
    if (stopsAtDates && (isJson ? mayHoldDate(start, end) : inline.always(mayBeRespelled(start, end)))) break;
    if (isJson) out = copy(out, start, end);
    else {
      out = inline.always(putJsonText(out + 1, start, end));
      store<u8>(out++, QUOTE);
    }
  }
  store<i32>(0, index);
  return out;
}

function putUtf8(to: usize, code: u32): usize {
  const length: u32 = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  store<u8>(to, length === 1 ? code : (0xf00 >> length) | (code >> (6 * (length - 1))));
  for (let at: u32 = 1; at < length; at++) store<u8>(to + at, 0x80 | ((code >> (6 * (length - 1 - at))) & 0x3f));
  return to + length;
}

/** Line breaks are escaped, so a record stays one line. What XML 1.0 cannot hold at all becomes U+FFFD. */
function putXmlCharacter(to: usize, code: u32): usize {
  if (code === 0x26) return put(to, 0x3b706d6126); // &amp;
  if (code === 0x3c) return put(to, 0x3b746c26); // &lt;
  if (code === 0x3e) return put(to, 0x3b746726); // &gt;
  if (code === QUOTE) return put(to, 0x3b746f757126); // &quot;
  if (code === 9) return put(to, 0x3b39782326); // &#x9;
  if (code === 10) return put(to, 0x3b41782326); // &#xA;
  if (code === 13) return put(to, 0x3b44782326); // &#xD;
  return putUtf8(to, code < SPACE || code - 0xd800 < 0x800 || code - 0xfffe < 2 ? 0xfffd : code);
}

/** What the JSON escape at `at` stands for. */
function escapedUnit(at: usize): u32 {
  const letter = byteAt(at + 1);
  if (letter !== 0x75) {
    if (letter === 0x6e) return 10;
    return letter === 0x72 ? 13 : letter === 0x74 ? 9 : letter === 0x62 ? 8 : letter === 0x66 ? 12 : letter;
  }
  let unit: u32 = 0;
  for (let digit = at + 2; digit < at + 6; digit++)
    unit = (unit << 4) | ((byteAt(digit) & 15) + 9 * (byteAt(digit) >> 6));
  return unit;
}

/** `isEscaped`: the text is the inside of a JSON string. */
function putXmlText(to: usize, start: usize, end: usize, isEscaped: bool): usize {
  const escapeSign = isEscaped ? BACKSLASH : QUOTE;
  let out = to;
  let at = start;
  while (true) {
    const bytes = v128.load(at);
    v128.store(out, bytes);
    // One bit tells " from &, and one < from >.
    const signs = v128.or(equalTo(v128.or(bytes, i8x16.splat(4)), 0x26), equalTo(v128.or(bytes, i8x16.splat(2)), 0x3e));
    const stops = v128.or(v128.or(signs, controls(bytes)), v128.or(equalTo(bytes, escapeSign), equalTo(bytes, 0xef)));
    const ordinary = usize(ctz(i8x16.bitmask(stops) | 0x10000));
    if (at + ordinary >= end) return out + end - at;
    at += ordinary;
    out += ordinary;
    if (ordinary === 16) continue;
    let code = byteAt(at);
    if (code === 0xef) {
      code = 0xf000 | ((byteAt(at + 1) & 0x3f) << 6) | (byteAt(at + 2) & 0x3f);
      at += 3;
    } else if (code === BACKSLASH) {
      code = escapedUnit(at);
      at += byteAt(at + 1) === 0x75 ? 6 : 2;
      if (code - 0xd800 < 0x400 && at < end && byteAt(at) === BACKSLASH && escapedUnit(at) - 0xdc00 < 0x400) {
        code = 0x10000 + ((code - 0xd800) << 10) + escapedUnit(at) - 0xdc00;
        at += 6;
      }
    } else at++;
    out = putXmlCharacter(out, code);
  }
}

export function writeXml(rows: usize, count: i32, to: usize, limit: usize): usize {
  let out = put(to, 0x3e64726f6365523c); // <Record>
  for (let row = rows; row < rows + count * ROW_BYTES; row += ROW_BYTES) {
    if (!fits(row, out, limit)) return 0;
    const start = load<u32>(row, START);
    const end = load<u32>(row, END);
    const first = load<u32>(row, IS_JSON) ? byteAt(start) : 0;
    out = put(put(out, 0x4e20646c6569463c), 0x223d656d61); // <Field Name="
    out = put(putXmlText(out, load<u32>(row, NAME_START), load<u32>(row, NAME_END), true), 0x3e22); // ">
    if (first === QUOTE) out = putXmlText(out, start + 1, end - 1, true);
    // A null is empty.
    else if (first !== 0x6e) out = putXmlText(out, start, end, false);
    out = put(out, 0x3e646c6569462f3c); // </Field>
  }
  return put(put(out, 0x64726f6365522f3c), 0x3e); // </Record>
}
