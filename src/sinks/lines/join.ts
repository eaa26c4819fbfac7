import type { RecordList, Run } from "../../contracts/destination.js";
import { copyBytes } from "../../transport/batch/copy.js";

/** True when the batch's data already holds the run as it must be written, as it does for a plain log file. */
function isJoined({ batch: { starts, ends, data }, from, to }: Run, lineEnd: Uint8Array): boolean {
  const first = lineEnd[0];
  const last = lineEnd[lineEnd.length - 1];
  for (let index = from + 1; index < to; index++) {
    const gap = ends[index - 1]!;
    const start = starts[index]!;
    if (start - gap !== lineEnd.length || data[gap] !== first || data[start - 1] !== last) return false;
  }
  return true;
}

export const joinedLength = ({ bytes, count }: RecordList, lineEnd: Uint8Array) => bytes + count * lineEnd.length;

/** True when the run's records lie end to end, as a pipe writes those that it formats. */
function isPacked({ batch: { starts, ends }, from, to }: Run): boolean {
  for (let index = from + 1; index < to; index++) if (starts[index] !== ends[index - 1]) return false;
  return true;
}

/** Fills `target` with the records, each followed by `lineEnd`, which is one or two bytes long. */
export function joinLines(records: RecordList, lineEnd: Uint8Array, target: Buffer): Buffer {
  let at = 0;
  for (const run of records.runs) {
    const { starts, ends, data } = run.batch;
    const step = isJoined(run, lineEnd) ? run.to - run.from : 1;
    // A copy out of a ring is costly to set up. So a packed run comes in one piece, behind room for its line ends.
    const packed = step === 1 && isPacked(run);
    const shift = at + (run.to - run.from) * lineEnd.length - starts[run.from]!;
    if (packed) copyBytes(data.subarray(starts[run.from], ends[run.to - 1]), target, starts[run.from]! + shift);
    for (let index = run.from; index < run.to; index += step) {
      const start = starts[index]!;
      const end = ends[index + step - 1]!;
      if (packed) target.copyWithin(at, start + shift, end + shift);
      else copyBytes(data.subarray(start, end), target, at);
      at += end - start;
      for (let byte = 0; byte < lineEnd.length; byte++) target[at++] = lineEnd[byte]!;
    }
  }
  return target;
}
