// What was changed in a text, as splices.
import { commonRun } from "../../../base/common-run.js";
import type { Splice } from "./splices.js";

const TOKEN = /[\s,;|"]|[^\s,;|"]+/g;
const MAX_PAIRS = 1 << 20;

/** Leaves out the two ends that are the same, short of the last old character, which ties a change to its field. */
function narrowed(start: number, was: string, is: string): Splice {
  const [old, fresh] = [[...was], [...is]];
  let [head, tail] = [0, 0];
  while (head < old.length - 1 && old[head] === fresh[head]) head++;
  while (head + tail < Math.min(old.length - 1, fresh.length) && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++;
  const sizeOf = (count: number) => Buffer.byteLength(old.slice(0, count).join(""));
  const text = fresh.slice(head, fresh.length - tail).join("");
  return { start: start + sizeOf(head), end: start + sizeOf(old.length - tail), text };
}

/** `start` is the old text's address. Undefined when the new one is no edit of it, but another text. */
export function differences(start: number, old: string, fresh: string): Splice[] | undefined {
  const [was, is] = [old.match(TOKEN) ?? [], fresh.match(TOKEN) ?? []];
  const places = commonRun([was.length, is.length], (left, right) => was[left] === is[right], MAX_PAIRS);
  if (places.filter((place) => place >= 0).length * 3 < was.length) return undefined;
  const splices: Splice[] = [];
  let [at, gone, next] = [start, "", 0];
  for (const [index, place] of [...places, is.length].entries()) {
    const token = was[index] ?? "";
    if (place < 0) {
      gone += token;
      continue;
    }
    if (gone || place > next) splices.push(narrowed(at, gone, is.slice(next, place).join("")));
    [at, gone, next] = [at + Buffer.byteLength(gone + token), "", place + 1];
  }
  return splices;
}
