import { randomInt } from "node:crypto";
import type { Batch } from "../../transport/batch/batch.js";
import { DONE } from "../../transport/batch/layout.js";
import type { Indexes } from "./sorter.js";

/** What is remembered of a batch whose records have been copied into objects, until all of those are stored. */
export class GatheredBatch {
  /** Its entry in the queue, once it has come from there. */
  queueId: number | undefined;
  /** Records that are not stored yet. */
  open: number;
  readonly readAt: number;
  readonly #byteLength: number;
  /** The ring's own while the batch lies in one, and otherwise a copy. */
  #flags: Uint8Array;

  constructor(
    batch: Batch,
    /** Rises with each batch that is gathered. */
    readonly number: number,
    /** The indexes of its open records, partition by partition. */
    readonly order: Indexes,
  ) {
    this.open = order.length;
    this.readAt = batch.meta.readAt;
    this.#byteLength = batch.byteLength;
    this.#flags = batch.flags;
  }

  get flags(): Uint8Array {
    return this.#flags;
  }

  /** `from` and `to` are places in `order`. */
  markDone(from: number, to: number): void {
    for (let at = from; at < to; at++) this.#flags[this.order[at]!] = DONE;
    this.open -= to - from;
  }

  leaveRing(): void {
    this.#flags = new Uint8Array(this.#flags);
  }

  /** Leaves its ring to be read again, from there or from the queue. Returns the ticket by which it is then known. */
  leaveWithTicket({ ticket }: Batch): number {
    this.leaveRing();
    ticket[0] = randomInt(1, 2 ** 32);
    return ticket[0];
  }

  /** Carries over what was stored meanwhile. False when this is another batch, with a ticket from an earlier run. */
  returnTo(batch: Batch): boolean {
    if (batch.byteLength !== this.#byteLength || batch.meta.readAt !== this.readAt) return false;
    batch.flags.set(this.#flags);
    this.#flags = batch.flags;
    return true;
  }
}
