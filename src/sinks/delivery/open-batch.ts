import { randomInt } from "node:crypto";
import { Batch } from "../../transport/batch/batch.js";
import { DONE } from "../../transport/batch/layout.js";

/**
 * A batch that a sink is working through. Each record is waiting, taken (in a request) or done. Only "done" is kept in
 * the ring, so the successor of a crashed sink repeats just what was taken.
 */
export class OpenBatch {
  /** 1 for a record that is taken or done. */
  readonly taken: Uint8Array;
  /** No record before this one is waiting. */
  cursor = 0;
  waiting = 0;
  waitingBytes = 0;
  /** Records that are not done. */
  open = 0;
  readonly readAt: number;
  /** `readAt` on the monotonic clock. */
  readonly since: number;

  constructor(public batch: Batch) {
    const { count, flags, starts, ends } = batch;
    this.taken = new Uint8Array(count);
    for (let index = 0; index < count; index++) {
      if (flags[index]! & DONE) this.taken[index] = 1;
      else {
        this.waiting++;
        this.waitingBytes += ends[index]! - starts[index]!;
      }
    }
    this.open = this.waiting;
    this.readAt = batch.meta.readAt;
    this.since = performance.now() - Math.max(0, Date.now() - this.readAt);
  }

  markDone(from: number, to: number): void {
    this.batch.flags.fill(DONE, from, to);
    this.open -= to - from;
  }

  /** Makes taken records wait again. */
  putBack(from: number, to: number): void {
    const { starts, ends } = this.batch;
    this.taken.fill(0, from, to);
    this.cursor = Math.min(this.cursor, from);
    this.waiting += to - from;
    for (let index = from; index < to; index++) this.waitingBytes += ends[index]! - starts[index]!;
  }

  /**
   * Lets go of the ring while requests are still open, so that the batch can go to disk without their being aborted.
   * Their results go to a private copy. Returns the ticket by which the batch will be known when it comes back.
   */
  leaveRing(): number {
    const ticket = randomInt(1, 2 ** 32);
    this.batch.ticket[0] = ticket;
    this.batch = Batch.from(this.batch);
    return ticket;
  }

  /** Carries over what was delivered meanwhile. False when this is another batch, with a ticket from an earlier run. */
  returnTo(batch: Batch): boolean {
    if (batch.byteLength !== this.batch.byteLength || batch.meta.readAt !== this.readAt) return false;
    batch.flags.set(this.batch.flags);
    this.batch = batch;
    return true;
  }
}
