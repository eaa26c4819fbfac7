import { classOf, type Detector, latin1, runEnd } from "./bytes.js";

const BASE64 = classOf(/[\da-z/+]/i);
const PADDING = classOf(/=/);
const KEY_ID = /(?:AKIA|ASIA|ABIA|ACCA)[A-Z\d]{16}(?![A-Z\d])/g;
const ID_LENGTH = 20;
const SECRET_LENGTH = 40;
const CONTEXT_BYTES = 32;
const NAMES_SECRET = /(secret[ _.-]?(access[ _.-]?)?(key)?|(session|security)[ _.-]?token)["' :=>]{1,6}$/i;

/** A secret key has no shape of its own, so it is known by its name, or by a key's id in the same text. */
export const awsKeys: Detector = (bytes, start, end, hits) => {
  const unnamed: number[] = [];
  let hasId = false;
  for (let from = start; from < end; from++) {
    const to = runEnd(bytes, from, end, BASE64);
    if (to - from >= ID_LENGTH) {
      const word = Buffer.from(bytes.buffer, bytes.byteOffset + from, to - from).toString("latin1");
      for (const { index } of word.matchAll(KEY_ID)) {
        hits.push(from + index, from + index + ID_LENGTH);
        hasId = true;
      }
      if (word.length >= SECRET_LENGTH) {
        const before = latin1(bytes, Math.max(start, from - CONTEXT_BYTES), from);
        if (NAMES_SECRET.test(before)) hits.push(from, runEnd(bytes, to, end, PADDING));
        else if (word.length === SECRET_LENGTH && !/^[\da-f]+$/i.test(word)) unnamed.push(from, to);
      }
    }
    from = to;
  }
  if (hasId) for (const offset of unnamed) hits.push(offset);
};
