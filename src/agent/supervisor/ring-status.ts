import type { ActorStatus } from "../../contracts/status.js";
import type { Batch } from "../../transport/batch/batch.js";
import type { Frame, Ring } from "../../transport/ring/ring.js";

export type RingStatus = Pick<ActorStatus, "ringFill" | "lagMs">;
type BatchOf = (payload: Uint8Array) => Batch;

export function ringStatus(ring: Ring, slot: number, batchOf: BatchOf): RingStatus {
  const readAt = ring.peek(slot, ({ payload }) => batchOf(payload).meta.readAt);
  return {
    ringFill: Math.min(1, ring.heldBy(slot) / ring.capacity),
    lagMs: readAt === undefined ? 0 : Math.max(0, Date.now() - readAt),
  };
}

export const worstOf = (rings: readonly RingStatus[]): RingStatus => ({
  ringFill: Math.max(0, ...rings.map(({ ringFill }) => ringFill)),
  lagMs: Math.max(0, ...rings.map(({ lagMs }) => lagMs)),
});

/** The unfinished records in frames after the one with this tag. Exact at rest; a busy ring may be undercounted. */
export function openRecords(ring: Ring, slot: number, batchOf: BatchOf, afterTag = 0): number {
  const { written } = ring;
  let open = 0;
  try {
    let frame: Frame | undefined = ring.frameAt(ring.released(slot));
    for (; frame && ((written - frame.end) | 0) >= 0; frame = ring.frameAt(frame.end)) {
      if (frame.tag > afterTag) open += batchOf(frame.payload).countOpen();
    }
  } catch {
    // The reader has freed these frames meanwhile, and the writer has reused them.
  }
  return open;
}
