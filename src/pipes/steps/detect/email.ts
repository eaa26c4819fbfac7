import { classOf, type Detector, DOT, hasWord, LETTER, latin1, runEnd } from "./bytes.js";

const AT = 0x40;
const APOSTROPHE = 0x27;
const LOCAL = classOf(/[\w.%+'-]/);
const LABEL = classOf(/[\w-]/);
/** What follows the "@" in `logo@2x.png` or `user@1000.service`. None is a top-level domain. */
const FILE_ENDING = /^(png|jpe?g|gif|svg|webp|avif|ico|css|js|json|log|txt|html?|service|socket|timer|slice)$/i;
/** As in `react@18.2.0-rc.next`. */
const VERSION = /^v?\d+\.\d+(?![a-z\d])/i;

/** Characters of two bytes are the letters of Europe and the Middle East; longer ones are often punctuation. */
const isWideLetter = (bytes: Uint8Array, at: number) => bytes[at]! >= 0xc3 && bytes[at]! <= 0xdf;

function wordEnd(bytes: Uint8Array, from: number, end: number, members: Uint8Array): number {
  let at = runEnd(bytes, from, end, members);
  while (at + 1 < end && isWideLetter(bytes, at)) at = runEnd(bytes, at + 2, end, members);
  return at;
}

function localStart(bytes: Uint8Array, start: number, sign: number): number {
  let at = sign;
  for (;;) {
    if (at > start && LOCAL[bytes[at - 1]!]) at--;
    else if (at - 2 >= start && bytes[at - 1]! >= 0x80 && isWideLetter(bytes, at - 2)) at -= 2;
    else break;
  }
  while (bytes[at] === DOT || bytes[at] === APOSTROPHE) at++;
  return at;
}

/** The end of the last label that could be a top-level domain, or 0. */
function domainEnd(bytes: Uint8Array, from: number, end: number): number {
  let last = 0;
  let at = wordEnd(bytes, from, end, LABEL);
  while (at > from && at < end && bytes[at] === DOT) {
    const label = at + 1;
    at = wordEnd(bytes, label, end, LABEL);
    if (at === label) break;
    const letters = hasWord(bytes, label, end, "xn--") ? at : wordEnd(bytes, label, end, LETTER);
    if (letters - label >= 2 && !FILE_ENDING.test(latin1(bytes, label, Math.min(letters, label + 8)))) last = letters;
  }
  return last;
}

export const emails: Detector = (bytes, start, end, hits) => {
  const text = new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start);
  for (let sign = text.indexOf(AT); sign >= 0; sign = text.indexOf(AT, sign + 1)) {
    const at = start + sign;
    // Neither scan passes another "@", so no byte is looked at more than thrice.
    const [from, to] = [localStart(bytes, start, at), domainEnd(bytes, at + 1, end)];
    if (from < at && to > 0 && !VERSION.test(latin1(bytes, at + 1, Math.min(to, at + 16)))) hits.push(from, to);
  }
};
