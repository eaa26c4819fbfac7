import type { ActorStatus } from "../../contracts/status.js";
import type { Batch } from "../../transport/batch/batch.js";
import type { Ring } from "../../transport/ring/ring.js";

export type RingStatus = Pick<ActorStatus, "ringFill" | "lagMs">;

export function ringStatus(ring: Ring, slot: number, batchOf: (payload: Uint8Array) => Batch): RingStatus {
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
