import { Batch } from "../../transport/batch/batch.js";
import type { QueueEntry, Target } from "./contract.js";
import type { Queue } from "./queue.js";
import { ReadBuffer } from "./read-buffer.js";
import type { SinkState } from "./sink-state.js";

/** A transfer flushes once for about this many bytes, or batches. */
const GROUP_BYTES = 2 << 20;
const GROUP_BATCHES = 1000;

/** What the queue holds now; later appends are left out, so that this ends. Each entry overwrites the last. */
export function* entriesOf(queue: Queue): Generator<QueueEntry> {
  const { lastId } = queue;
  const buffer = new ReadBuffer();
  for (let entry = queue.read(0, buffer); entry && entry.id <= lastId; entry = queue.read(entry.id, buffer)) {
    yield entry;
  }
}

/**
 * Moves records while the target has room, and counts them. Each group is durable there before it leaves the queue, so a
 * crash can repeat it but not lose it.
 */
export async function transfer(
  from: Queue,
  to: Target,
  signal?: AbortSignal,
): Promise<{ moved: number; left: number }> {
  const { records } = from.weight;
  let moved = 0;
  let group = { batches: [] as Uint8Array[], bytes: 0, records: 0, lastId: 0 };
  const move = async () => {
    if (group.batches.length === 0) return;
    await to.append(group.batches);
    await from.settle(group.lastId);
    moved += group.records;
    group = { batches: [], bytes: 0, records: 0, lastId: 0 };
  };
  for (const { id, bytes } of entriesOf(from)) {
    if (signal?.aborted || !to.hasRoom(group.batches.length + 1, group.bytes + bytes.length)) {
      await move();
      return { moved, left: Math.max(0, records - moved) };
    }
    group.batches.push(new Uint8Array(bytes));
    group.bytes += bytes.length;
    group.records += new Batch(bytes).countOpen();
    group.lastId = id;
    if (group.bytes >= GROUP_BYTES || group.batches.length >= GROUP_BATCHES) await move();
  }
  await move();
  return { moved, left: 0 };
}

/** One sink's queued and postponed records, to the end of another's queue. */
export async function moveQueued(from: SinkState, to: SinkState, signal?: AbortSignal) {
  const count = { moved: 0, left: 0 };
  for (const queue of [from.queue, from.postponed]) {
    const { moved, left } = await transfer(queue, to.openQueue(), signal);
    count.moved += moved;
    count.left += left;
  }
  return count;
}
