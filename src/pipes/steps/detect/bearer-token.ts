import { classOf, type Detector, DOT, hasWord, latin1, runEnd, runStart } from "./bytes.js";

/** RFC 6750's, and "%" for one that is encoded more often than was undone. */
const TOKEN = classOf(/[\w.~+/=%-]/);
const BASE64_URL = classOf(/[\w-]/);
const SPACE = classOf(/[ \t+:]/);
const ASSIGNS = classOf(/["' :=]/);
const DOTS = classOf(/\./);
const CONTEXT_BYTES = 24;
/** As in "Bearer token is missing", or the challenge `Bearer realm="api"`. */
const PROSE = /^[A-Z]?[a-z_]{0,15}(?:[+.=]|$)/;
const IN_HEADER = /authorization["' +:=]*$/i;
const NAMES_TOKEN = /(access|bearer|refresh|id)[_-]?$/i;

/** Each gives the start and end of the token that it finds at `at`. */
function afterBearer(bytes: Uint8Array, start: number, end: number, at: number): [number, number] | undefined {
  const from = runEnd(bytes, at + "bearer".length, end, SPACE);
  if (from === at + "bearer".length) return undefined;
  const isProse = PROSE.test(latin1(bytes, from, runEnd(bytes, from, Math.min(end, from + CONTEXT_BYTES), TOKEN)));
  if (isProse && !IN_HEADER.test(latin1(bytes, Math.max(start, at - CONTEXT_BYTES), at))) return undefined;
  return [from, runEnd(bytes, from, end, TOKEN)];
}

function afterName(bytes: Uint8Array, start: number, end: number, at: number): [number, number] | undefined {
  const from = runEnd(bytes, at + "token".length, end, ASSIGNS);
  const isAssigned = /[:=]/.test(latin1(bytes, at, Math.min(from, at + CONTEXT_BYTES)));
  if (!isAssigned || !NAMES_TOKEN.test(latin1(bytes, Math.max(start, at - 8), at))) return undefined;
  const to = runEnd(bytes, from, end, TOKEN);
  return to - from >= 8 ? [from, to] : undefined;
}

/** A JSON Web Token begins with `{"` in Base64, and has three parts or five. */
function webTokenEnd(bytes: Uint8Array, from: number, end: number): { to: number; parts: number } {
  let [to, parts] = [runEnd(bytes, from, end, BASE64_URL), 1];
  for (; parts < 5 && to < end && bytes[to] === DOT; parts++) to = runEnd(bytes, to + 1, end, BASE64_URL);
  return { to, parts };
}

export const bearerTokens: Detector = (bytes, start, end, hits) => {
  let noWebTokenBefore = start;
  for (let at = start; at < end; at++) {
    const letter = bytes[at]! | 0x20;
    let found: [number, number] | undefined;
    if (letter === 0x62 && hasWord(bytes, at, end, "bearer")) found = afterBearer(bytes, start, end, at);
    else if (letter === 0x74 && hasWord(bytes, at, end, "token")) found = afterName(bytes, start, end, at);
    else if (bytes[at] === 0x65 && bytes[at + 1] === 0x79 && bytes[at + 2] === 0x4a && at >= noWebTokenBefore) {
      const { to, parts } = webTokenEnd(bytes, at, end);
      if (parts >= 3 && to - at >= 20) found = [at, to];
      noWebTokenBefore = to;
    }
    if (!found) continue;
    const to = runStart(bytes, found[0], found[1], DOTS);
    if (to > found[0]) hits.push(found[0], to);
    at = Math.max(at, found[1] - 1);
  }
};
