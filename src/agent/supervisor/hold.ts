import type { QueueStatus } from "../../contracts/status.js";
import {
  indexOf,
  packSourceFrame,
  SOURCE_RING_BYTES,
  sequenceOf,
  unpackSourceFrame,
} from "../../runtime/actors/frames.js";
import { Batch } from "../../transport/batch/batch.js";
import { DONE } from "../../transport/batch/layout.js";
import { RingReader } from "../../transport/ring/reader.js";
import { type Frame, Ring } from "../../transport/ring/ring.js";
import { RingWriter } from "../../transport/ring/writer.js";
import type { SinkQueue } from "../store/contract.js";

const TAKE_BYTES = 2 << 20;
const TAKE_BATCHES = 4096;

/** A pipe's place in its source's ring. */
export interface Place {
  ring: Ring;
  slot: number;
  /** The first batch that concerns the pipe. */
  firstSequence: number;
  /** See `PipeJob.delivered`. */
  delivered(): ReadonlyMap<string, number>;
}

/**
 * A source's batches, as it read them, kept on disk for a pipe that is slow, keeps dying or cannot run. They are copied
 * while the pipe may still be reading them, so this needs nothing of the pipe. A pipe that is given `ring` in place of
 * its source's meets the same sequence numbers there; batches of an earlier run count down from its first.
 */
export class Hold {
  /** It has one reader, in slot 0. */
  readonly ring = Ring.create(SOURCE_RING_BYTES);
  /** The latest unbroken run of batches that were taken. Those with no records are not stored. */
  run: { from: number; through: number };
  readonly #writer = new RingWriter(this.ring);
  readonly #lastEarlierId: number;
  /** By queue id, for the entries of this run that are not settled. */
  readonly #sequences = new Map<number, number>();
  #lastStored = 0;
  #fedThrough = 0;
  #settledThrough = 0;
  #full = false;

  constructor(
    readonly queue: SinkQueue,
    readonly place: Place,
  ) {
    this.ring.addReader();
    this.run = { from: place.firstSequence, through: place.firstSequence - 1 };
    this.#lastEarlierId = queue.lastId;
    if (queue.status.batches > 0) this.#lastStored = this.run.through;
  }

  get status(): QueueStatus {
    return { ...this.queue.status, full: this.#full };
  }

  /** A pipe that reads `ring` has passed on every entry. */
  get exhausted(): boolean {
    return this.ring.used === 0 && (this.#fedThrough >= this.queue.lastId || this.queue.status.batches === 0);
  }

  /** Whether it has records that a pipe with this progress has yet to pass on. */
  hasBeyond(progress: number): boolean {
    return this.queue.status.batches > 0 && this.#lastStored >= sequenceOf(progress);
  }

  /** Copies some more batches to disk, up to this one. `force`: past the cap too. Returns whether it got any further. */
  async take(lastSequence: number, force: boolean): Promise<boolean> {
    const taken = this.place.ring.peek(this.place.slot, (oldest) => this.#copyFrom(oldest, lastSequence, force));
    if (!taken || taken.through < taken.from) return false;
    await this.queue.append(taken.batches.map(({ bytes }) => bytes));
    taken.batches.forEach(({ sequence }, at) => {
      this.#sequences.set(this.queue.lastId - taken.batches.length + 1 + at, sequence);
      this.#lastStored = sequence;
    });
    this.run = { from: taken.from === this.run.through + 1 ? this.run.from : taken.from, through: taken.through };
    return true;
  }

  /** Gives back to the source what is on disk. Only while no pipe reads its ring. */
  releaseTaken(): void {
    const reader = new RingReader(this.place.ring, this.place.slot);
    for (let frame = reader.read(); frame && frame.tag <= this.run.through; frame = reader.read())
      reader.release(frame);
  }

  /** Copies entries into `ring` while there is room. */
  feed(): void {
    while (this.ring.used < this.ring.capacity / 2) {
      const entry = this.queue.read(this.#fedThrough);
      if (entry && !this.#writer.tryWrite(packSourceFrame(new Batch(entry.bytes)), this.#sequenceOf(entry.id))) return;
      this.#fedThrough = entry?.id ?? this.queue.lastId;
      if (!entry) return;
    }
  }

  /** Deletes what is safe further on. `exactly`: a part of a batch too, which costs reading it. */
  async settle(progress: number, exactly = false): Promise<void> {
    if (this.queue.status.batches === 0) return;
    const open = sequenceOf(progress);
    let through = Math.min(this.#lastEarlierId, this.#lastEarlierId - (this.place.firstSequence - open));
    for (const [id, sequence] of this.#sequences) {
      if (sequence >= open) break;
      this.#sequences.delete(id);
      through = id;
    }
    through = Math.max(through, this.#settledThrough);
    const next = exactly && indexOf(progress) > 0 ? this.queue.read(through) : undefined;
    const partly = next && this.#sequenceOf(next.id) === open ? [next] : [];
    if (through === this.#settledThrough && partly.length === 0) return;
    this.#settledThrough = through;
    this.#full = false;
    const flagsOf = (bytes: Uint8Array) => new Batch(bytes).flags.slice().fill(DONE, 0, indexOf(progress));
    await this.queue.settle(
      through,
      partly.map(({ id, bytes }) => ({ id, flags: flagsOf(bytes) })),
    );
  }

  #sequenceOf(id: number): number {
    return this.#sequences.get(id) ?? this.place.firstSequence - 1 - (this.#lastEarlierId - id);
  }

  #copyFrom(oldest: Frame, lastSequence: number, force: boolean) {
    const from = Math.max(oldest.tag, this.run.through + 1);
    const delivered = this.place.delivered();
    const batches: { sequence: number; bytes: Uint8Array }[] = [];
    let [through, size] = [oldest.tag - 1, 0];
    this.#full = false;
    // The pipe may free these frames meanwhile. A broken count then ends the walk, and `peek` discards its result.
    let frame: Frame | undefined = oldest;
    while (
      frame?.tag === through + 1 &&
      frame.tag <= lastSequence &&
      size < TAKE_BYTES &&
      batches.length < TAKE_BATCHES
    ) {
      const batch = frame.tag < from ? undefined : Batch.from(unpackSourceFrame(frame.payload).batch);
      const reached = (batch && delivered.get(batch.meta.stream ?? "")) ?? Number.NEGATIVE_INFINITY;
      for (let index = 0; batch && batch.positions[index]! <= reached; index++) batch.flags[index]! |= DONE;
      if (batch && batch.countOpen() > 0) {
        size += batch.byteLength;
        this.#full = !force && !this.queue.hasRoom(batches.length + 1, size);
        if (this.#full) break;
        batches.push({ sequence: frame.tag, bytes: batch.bytes });
      }
      through = frame.tag;
      frame = this.place.ring.frameAt(frame.end);
    }
    return { from, through, batches };
  }
}
