import { randomInt } from "node:crypto";
import { Batch } from "../../transport/batch/batch.js";
import { DONE } from "../../transport/batch/layout.js";

const WAITING = 0;
const TAKEN = 1;
const PARKED = 2;

type LabelTest = (label: string) => boolean;

/**
 * A batch that a sink is working through. Each record is waiting, parked (its label is blocked), taken (in a request) or
 * done. Only "done" is kept in the ring, so the successor of a crashed sink repeats just what was taken.
 */
export class OpenBatch {
  /** 0 for a record that is waiting, 1 for one that is taken or done, 2 for one that is parked. */
  readonly taken: Uint8Array;
  /** No record before this one is waiting. */
  cursor = 0;
  waiting = 0;
  waitingBytes = 0;
  parked = 0;
  /** Records that are not done. */
  open = 0;
  /** Delivered while it was out of the ring. A crash would have them sent again, so they count once it is back. */
  uncounted = 0;
  #isAway = false;
  readonly readAt: number;
  /** When its records began to wait, on the monotonic clock. */
  readonly since: number;

  constructor(
    public batch: Batch,
    readonly wasPostponed = false,
    waitedMs = 0,
  ) {
    const { count, flags, starts, ends } = batch;
    this.taken = new Uint8Array(count);
    for (let index = 0; index < count; index++) {
      if (flags[index]! & DONE) this.taken[index] = TAKEN;
      else {
        this.waiting++;
        this.waitingBytes += ends[index]! - starts[index]!;
      }
    }
    this.open = this.waiting;
    this.readAt = batch.meta.readAt;
    this.since = performance.now() - Math.max(0, Date.now() - this.readAt) - waitedMs;
  }

  markDone(from: number, to: number): void {
    this.batch.flags.fill(DONE, from, to);
    this.open -= to - from;
  }

  /** Returns how many are to be counted as sent now. */
  markSent(from: number, to: number): number {
    this.markDone(from, to);
    if (!this.#isAway) return to - from;
    this.uncounted += to - from;
    return 0;
  }

  /** Makes taken records wait again. */
  putBack(from: number, to: number): void {
    const { starts, ends } = this.batch;
    this.taken.fill(WAITING, from, to);
    this.cursor = Math.min(this.cursor, from);
    this.waiting += to - from;
    for (let index = from; index < to; index++) this.waitingBytes += ends[index]! - starts[index]!;
  }

  /** Keeps the waiting records with such a label out of requests. */
  park(matches: LabelTest): void {
    if (this.waiting === 0) return;
    const { starts, ends } = this.batch;
    for (const index of this.#find(WAITING, matches)) {
      this.taken[index] = PARKED;
      this.parked++;
      this.waiting--;
      this.waitingBytes -= ends[index]! - starts[index]!;
    }
  }

  unpark(matches: LabelTest): void {
    for (const index of this.takeParked(matches)) this.putBack(index, index + 1);
  }

  /** Returns the indexes of the records that it took. */
  takeParked(matches: LabelTest, most = Number.POSITIVE_INFINITY): number[] {
    const indexes = this.parked > 0 ? this.#find(PARKED, matches, most) : [];
    for (const index of indexes) this.taken[index] = TAKEN;
    this.parked -= indexes.length;
    return indexes;
  }

  #find(state: number, matches: LabelTest, most = Number.POSITIVE_INFINITY): number[] {
    const { count, labels, meta } = this.batch;
    const wanted = meta.labels?.map(matches);
    const found: number[] = [];
    if (!wanted?.includes(true)) return found;
    for (let index = 0; index < count && found.length < most; index++) {
      if (this.taken[index] === state && wanted[labels[index]!]) found.push(index);
    }
    return found;
  }

  /**
   * Lets go of the ring while requests are still open, so that the batch can go to disk without their being aborted.
   * Their results go to a private copy. Returns the ticket by which the batch will be known when it comes back.
   */
  leaveRing(): number {
    const ticket = randomInt(1, 2 ** 32);
    this.batch.ticket[0] = ticket;
    this.batch = Batch.from(this.batch);
    this.#isAway = true;
    return ticket;
  }

  /** Carries over what was delivered meanwhile. False when this is another batch, with a ticket from an earlier run. */
  returnTo(batch: Batch): boolean {
    if (batch.byteLength !== this.batch.byteLength || batch.meta.readAt !== this.readAt) return false;
    batch.flags.set(this.batch.flags);
    this.batch = batch;
    this.#isAway = false;
    return true;
  }
}
