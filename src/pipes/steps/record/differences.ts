// What was changed in a text, as splices.
import type { Splice } from "./splices.js";

const TOKEN = /[\s,;|"]|[^\s,;|"]+/g;
const MAX_PAIRS = 1 << 20;

/** For each old token, the new one that it still is, or -1. Too many are compared only at their two ends. */
function matched(was: string[], is: string[]): number[] {
  const places = was.map(() => -1);
  let [first, left, right] = [0, was.length, is.length];
  for (; first < left && first < right && was[first] === is[first]; first++) places[first] = first;
  while (left > first && right > first && was[left - 1] === is[right - 1]) places[--left] = --right;
  const width = right - first + 1;
  if ((left - first + 1) * width > MAX_PAIRS) return places;
  // The longest common run from each pair of places on.
  const runs = new Uint32Array((left - first + 1) * width);
  const run = (one: number, other: number) => runs[(one - first) * width + other - first]!;
  for (let one = left - 1; one >= first; one--) {
    for (let other = right - 1; other >= first; other--) {
      runs[(one - first) * width + other - first] =
        was[one] === is[other] ? run(one + 1, other + 1) + 1 : Math.max(run(one + 1, other), run(one, other + 1));
    }
  }
  for (let [one, other] = [first, first]; one < left && other < right; ) {
    if (was[one] === is[other]) places[one++] = other++;
    else if (run(one + 1, other) >= run(one, other + 1)) one++;
    else other++;
  }
  return places;
}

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
  const places = matched(was, is);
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
