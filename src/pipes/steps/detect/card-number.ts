import { ALPHANUMERIC, classOf, type Detector, DIGIT, DOT, latin1, runEnd, runStart } from "./bytes.js";

const SEPARATOR = classOf(/[ +._-]/);
const HEX_OR_DASH = classOf(/[\da-f-]/i);
/** A GUID or a hash has at least this many characters. */
const ID_LENGTH = 32;

/** How cards are printed. Sixteen digits go before nineteen, as the next column of a log may be a status. */
const GROUPINGS = [
  [4, 4, 4, 4],
  [4, 4, 4, 4, 3],
  [4, 6, 5],
  [4, 6, 4],
  [4, 4, 4, 3],
  [4, 4, 4, 2],
];

/** By length, how the networks' numbers begin. Times in digits begin with 1, 19 or 20, or as .NET ticks have 18. */
const ISSUED: Record<number, RegExp> = {
  13: /^4/,
  14: /^3[0689]/,
  15: /^3[47]/,
  16: /^(2[2-7]|3[05689]|[456]|8[12])/,
  19: /^(220|35|4|5[0678]|6)/,
};

function isCard(digits: string): boolean {
  if (!ISSUED[digits.length]?.test(digits)) return false;
  let sum = 0;
  for (let at = 0; at < digits.length; at++) {
    const digit = (digits.charCodeAt(at) - 0x30) << ((digits.length - 1 - at) & 1);
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}

/** In bytes. Beside ASCII, there are the no-break space, and the spaces and dashes of typography. */
function separatorSize(bytes: Uint8Array, at: number): number {
  if (bytes[at] === 0xc2) return bytes[at + 1] === 0xa0 ? 2 : 0;
  if (bytes[at] !== 0xe2) return SEPARATOR[bytes[at]!] ?? 0;
  return bytes[at + 1] === 0x80 && (bytes[at + 2]! <= 0x95 || bytes[at + 2] === 0xaf) ? 3 : 0;
}

/** The end of a card that is written in these groups from `from` on, or 0. */
function groupedEnd(bytes: Uint8Array, from: number, end: number, groups: readonly number[]): number {
  let at = from - 1;
  for (const size of groups) {
    if (at >= from) {
      const size = separatorSize(bytes, at);
      if (size === 0) return 0;
      at += size - 1;
    }
    const next = at + 1 + size;
    if (next > end || runEnd(bytes, at + 1, Math.min(end, next + 1), DIGIT) !== next) return 0;
    at = next;
  }
  return isCard(latin1(bytes, from, at).replace(/\D/g, "")) ? at : 0;
}

function isPartOfId(bytes: Uint8Array, start: number, end: number, from: number, to: number): boolean {
  const touchesLetter = (from > start && ALPHANUMERIC[bytes[from - 1]!]) || (to < end && ALPHANUMERIC[bytes[to]!]);
  if (!touchesLetter) return false;
  const first = runStart(bytes, Math.max(start, from - ID_LENGTH), from, HEX_OR_DASH);
  return runEnd(bytes, to, Math.min(end, to + ID_LENGTH), HEX_OR_DASH) - first >= ID_LENGTH;
}

export const cardNumbers: Detector = (bytes, start, end, hits) => {
  // Every card begins with four digits, so one byte in four is looked at.
  for (let at = start + 3; at < end; at += 4) {
    if (!DIGIT[bytes[at]!]) continue;
    const from = runStart(bytes, start, at, DIGIT);
    at = runEnd(bytes, at, end, DIGIT);
    let to = 0;
    if (at - from === 4 && DIGIT[bytes[at + 3]!])
      for (const groups of GROUPINGS) to ||= groupedEnd(bytes, from, end, groups);
    else if (at - from >= 13 && at - from <= 19) {
      const isFraction = from - 2 >= start && bytes[from - 1] === DOT && DIGIT[bytes[from - 2]!];
      if (!isFraction && isCard(latin1(bytes, from, at))) to = at;
    }
    if (to > 0 && !isPartOfId(bytes, start, end, from, to)) hits.push(from, to);
  }
};
