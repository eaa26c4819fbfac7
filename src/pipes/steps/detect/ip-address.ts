import { isIPv6 } from "node:net";
import { ALPHANUMERIC, COLON, classOf, type Detector, DIGIT, DOT, HEX, latin1, runEnd, runStart } from "./bytes.js";

const IN_V6 = classOf(/[\da-f:.]/i);
const LONGEST_V6 = 45;
const CONTEXT_BYTES = 32;

/** `Version=4.0.0.0`, `"ver": "1.2.3.4"`, `v1.2.3.4`. */
const NAMES_VERSION = /(version["' +:=/]{0,4}|(?<![a-z])(v|ver|rv|build|release)(["'+:=/]["' +:=/]{0,3})?)$/i;
/** `Chrome/120.0.0.0`, which a path's last part or Java's `host/10.0.0.1` does not look like. */
const NAMES_PRODUCT = /(?:^|[ +(;,"=])[A-Z][A-Za-z]*\/$/;
/** Where addresses are in use, which tells them from times, MAC addresses and `Class::member`. */
const ASSIGNED_V6 = /^(?:[23f][\da-f]{3}:|0{1,4}:|64:|::.*\d)/i;

/** The end of four numbers that are an address, or 0. */
function v4End(bytes: Uint8Array, from: number, end: number): number {
  let at = from - 1;
  for (let part = 0; part < 4; part++) {
    if (part > 0 && bytes[at] !== DOT) return 0;
    const first = at + 1;
    let value = 0;
    for (at = first; at < end && at < first + 4 && DIGIT[bytes[at]!]; at++) value = value * 10 + bytes[at]! - 0x30;
    // "05" is part of a date or a time; an address is padded to three digits or not at all.
    if (at === first || at - first > 3 || value > 255 || (at - first === 2 && value < 10)) return 0;
  }
  return at + 1 < end && bytes[at] === DOT && DIGIT[bytes[at + 1]!] ? 0 : at;
}

function isVersion(bytes: Uint8Array, start: number, end: number, from: number, to: number): boolean {
  if (to + 1 < end && bytes[to] === COLON && DIGIT[bytes[to + 1]!]) return false;
  // Most addresses follow a number or another address.
  if (from - 2 >= start && DIGIT[bytes[from - 2]!] && !ALPHANUMERIC[bytes[from - 1]!]) return false;
  const before = latin1(bytes, Math.max(start, from - CONTEXT_BYTES), from);
  return NAMES_VERSION.test(before) || NAMES_PRODUCT.test(before);
}

function v6End(bytes: Uint8Array, from: number, end: number): number {
  const last = runEnd(bytes, from, Math.min(end, from + LONGEST_V6 + 7), IN_V6);
  let text = latin1(bytes, from, last);
  if (!ASSIGNED_V6.test(text)) return 0;
  // A word, a port or the end of a sentence may follow.
  if (last < end && ALPHANUMERIC[bytes[last]!]) text = text.replace(/[\da-f]*$/i, "");
  const address = [text, text.replace(/[:.]$/, ""), text.replace(/[:.]\d+[:.]?$/, "")].find((each) => isIPv6(each));
  return address && /[\da-f]:+[\da-f]|^::./i.test(address) ? from + address.length : 0;
}

export const ipAddresses: Detector = (bytes, start, end, hits) => {
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte !== DOT && byte !== COLON) continue;
    const from = runStart(bytes, Math.max(start, at - 4), at, byte === DOT ? DIGIT : HEX);
    const previous = from > start ? bytes[from - 1]! : 0;
    let to = 0;
    if (byte === DOT) {
      const continues = DIGIT[previous] || (previous === DOT && from - 2 >= start && DIGIT[bytes[from - 2]!]);
      to = continues ? 0 : v4End(bytes, from, end);
      if (to > 0 && isVersion(bytes, start, end, from, to)) to = 0;
    } else if (!ALPHANUMERIC[previous] && (at - from !== 2 || bytes[from] === 0x36)) to = v6End(bytes, from, end);
    if (to === 0) continue;
    hits.push(from, to);
    at = to - 1;
  }
};
