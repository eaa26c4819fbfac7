import type { ObjectStore } from "../../contracts/object-store.js";
import type { Batch } from "../../transport/batch/batch.js";
import { copyBytes } from "../../transport/batch/copy.js";
import { BufferPool } from "../aws/buffer-pool.js";

export type Indexes = Uint16Array | Uint32Array;

const [LF, CR, SPACE] = [0x0a, 0x0d, 0x20];

export interface Sorted {
  /** The indexes of the open records, partition by partition, each in the order of reading. */
  order: Indexes;
  /** Places in `order`. */
  partitions: { name: string; from: number; to: number }[];
}

export function sortByPartition(batch: Batch, store: Pick<ObjectStore, "isPartition" | "partitionAt">): Sorted {
  const { count, labels, times, meta } = batch;
  const groups = new Map<string, number[]>();
  const groupOf = (name: string) => groups.get(name) ?? groups.set(name, []).get(name)!;
  const byLabel = meta.labels?.map((label) => (store.isPartition(label) ? groupOf(label) : undefined));
  let open = 0;
  for (let index = 0; index < count; index++) {
    if (batch.isDone(index)) continue;
    (byLabel?.[labels[index]!] ?? groupOf(store.partitionAt(times[index] || meta.readAt))).push(index);
    open++;
  }
  const order = count <= 1 << 16 ? new Uint16Array(open) : new Uint32Array(open);
  const partitions: Sorted["partitions"] = [];
  for (const [name, indexes] of groups) {
    const from = partitions.at(-1)?.to ?? 0;
    order.set(indexes, from);
    if (indexes.length > 0) partitions.push({ name, from, to: from + indexes.length });
  }
  return { order, partitions };
}

function isJson(text: string): boolean {
  try {
    return /^\s*[[{]/.test(text) && Boolean(JSON.parse(text));
  } catch {
    return false;
  }
}

/** In JSON a line break is only white space. In other text it is spelled out. */
function onOneLine(text: string): string {
  if (!/[\r\n]/.test(text)) return text;
  return isJson(text) ? text.replace(/[\r\n]/g, " ") : text.replaceAll("\r", "\\r").replaceAll("\n", "\\n");
}

const pool = new BufferPool();

/** Calls `work` with a function that lays out any of the batch's records, one a line, until its next call. */
export function withLinesOf(batch: Batch, work: (linesOf: (indexes: Indexes) => Buffer) => void): void {
  const { data, starts, ends } = batch;
  // A copy out of a ring is costly to set up, so the data comes in one piece. The lines are laid behind it.
  let size = data.length;
  for (let index = 0; index < batch.count; index++) size += ends[index]! - starts[index]! + 1;
  const space = pool.take(size);
  copyBytes(data, space);
  work((indexes) => {
    let at = data.length;
    for (const index of indexes) {
      space.copyWithin(at, starts[index]!, ends[index]);
      at += ends[index]! - starts[index]!;
      space[at++] = SPACE;
    }
    const lines = space.subarray(data.length, at);
    // The line ends go in last, so that one search finds the breaks within records.
    if (lines.includes(LF) || lines.includes(CR)) {
      return Buffer.from(Array.from(indexes, (index) => `${onOneLine(batch.text(index))}\n`).join(""));
    }
    at = -1;
    for (const index of indexes) {
      at += ends[index]! - starts[index]! + 1;
      lines[at] = LF;
    }
    return lines;
  });
  pool.give(space);
}
