import { copyBytes } from "../../batch/copy.js";
import type { RecordList, Run } from "../../delivery/destination.js";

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

/** Fills `target` with the records, each followed by `lineEnd`, which is one or two bytes long. */
export function joinLines(records: RecordList, lineEnd: Uint8Array, target: Buffer): Buffer {
  let at = 0;
  for (const run of records.runs) {
    const { starts, ends } = run.batch;
    const { buffer, byteOffset } = run.batch.data;
    const step = isJoined(run, lineEnd) ? run.to - run.from : 1;
    for (let index = run.from; index < run.to; index += step) {
      const start = starts[index]!;
      const length = ends[index + step - 1]! - start;
      copyBytes(new Uint8Array(buffer, byteOffset + start, length), target, at);
      at += length;
      for (let byte = 0; byte < lineEnd.length; byte++) target[at++] = lineEnd[byte]!;
    }
  }
  return target;
}
