// What the detectors share. Each looks at `bytes` from `start` to `end` and at nothing beside that.

/** Starts and ends, in pairs. */
export type Hits = number[];

/** Adds to `hits`, in any order, in time linear in the text. */
export type Detector = (bytes: Uint8Array, start: number, end: number, hits: Hits) => void;

/** A table of the bytes whose Latin-1 character matches. */
export const classOf = (pattern: RegExp) =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));

export const DIGIT = classOf(/\d/);
export const HEX = classOf(/[\da-f]/i);
export const LETTER = classOf(/[a-z]/i);
export const ALPHANUMERIC = classOf(/[\da-z]/i);

export const DOT = 0x2e;
export const COLON = 0x3a;

export function runEnd(bytes: Uint8Array, from: number, end: number, members: Uint8Array): number {
  let at = from;
  while (at < end && members[bytes[at]!]) at++;
  return at;
}

export function runStart(bytes: Uint8Array, start: number, from: number, members: Uint8Array): number {
  let at = from;
  while (at > start && members[bytes[at - 1]!]) at--;
  return at;
}

/** Whether `word`, which is in lower case, stands at `at` in any case. */
export function hasWord(bytes: Uint8Array, at: number, end: number, word: string): boolean {
  if (at + word.length > end) return false;
  for (let index = 0; index < word.length; index++) {
    if ((bytes[at + index]! | 0x20) !== word.charCodeAt(index)) return false;
  }
  return true;
}

/** For the short stretches around a candidate. */
export function latin1(bytes: Uint8Array, start: number, end: number): string {
  let text = "";
  for (let at = start; at < end; at++) text += String.fromCharCode(bytes[at]!);
  return text;
}

/** In order, with those that overlap joined. */
export function merged(hits: Hits): Hits {
  if (hits.length <= 2) return hits;
  const order = Array.from({ length: hits.length / 2 }, (_, index) => 2 * index).sort((a, b) => hits[a]! - hits[b]!);
  const joined: Hits = [];
  for (const at of order) {
    const last = joined.length - 1;
    if (last > 0 && hits[at]! < joined[last]!) joined[last] = Math.max(joined[last]!, hits[at + 1]!);
    else joined.push(hits[at]!, hits[at + 1]!);
  }
  return joined;
}
