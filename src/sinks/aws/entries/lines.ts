import type { RecordList } from "../../../contracts/destination.js";
import { copyBytes } from "../../../transport/batch/copy.js";
import type { Spans, Workspace } from "./workspace.js";

/** Records at most this far apart are copied as one block, gap and all. */
const MAX_GAP = 64;

/** Copies the records into the workspace, and returns where each one is. */
export function placeRecords(space: Workspace, { runs, count, bytes }: RecordList): Spans {
  const placed = space.newSpans(count);
  let to = space.reserve(bytes + count * MAX_GAP);
  const spans = space.view(placed);
  let slot = 0;
  for (const { batch, from, to: last } of runs) {
    const { starts, ends } = batch;
    for (let index = from; index < last; ) {
      const blockStart = starts[index]!;
      const shift = to - blockStart;
      let blockEnd: number;
      do {
        blockEnd = ends[index]!;
        spans[slot++] = starts[index]! + shift;
        spans[slot++] = blockEnd + shift;
      } while (++index < last && (starts[index]! - blockEnd) >>> 0 <= MAX_GAP);
      copyBytes(batch.data.subarray(blockStart, blockEnd), space.memory, to);
      to = blockEnd + shift;
    }
  }
  return placed;
}

/**
 * Lays the records end to end in the workspace, each followed by a newline, and returns where each one is. With
 * `order`, a list of their indexes, they are laid and returned in that order.
 */
export function layLines(space: Workspace, records: RecordList, order?: readonly number[]): Spans {
  const { count, bytes } = records;
  const lines = placeRecords(space, records);
  const linesAt = space.reserve(bytes + count);
  if (order) {
    const spans = space.view(lines);
    const unordered = spans.slice();
    order.forEach((index, place) => {
      spans[2 * place] = unordered[2 * index]!;
      spans[2 * place + 1] = unordered[2 * index + 1]!;
    });
  }
  space.exports.terminate(lines.at, count, linesAt);
  return lines;
}
