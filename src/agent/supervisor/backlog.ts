import type { QueueStatus } from "../../contracts/status.js";
import { SINK_RING_BYTES, SINK_SLOT } from "../../runtime/actors/frames.js";
import { Batch } from "../../transport/batch/batch.js";
import { copyBytes } from "../../transport/batch/copy.js";
import { RingReader } from "../../transport/ring/reader.js";
import { type Frame, Ring } from "../../transport/ring/ring.js";
import { RingWriter } from "../../transport/ring/writer.js";
import type { SinkQueue } from "../store/contract.js";

/** Enough to spread the cost of a flush, and little enough that the pipes refill the rings meanwhile. */
const SPILL_BYTES = 2 << 20;
const SPILL_BATCHES = 4096;
/** Enough of the backlog to keep a sink busy from one tick to the next. */
const FEED_BYTES = 7 << 20;

/** A sink's queue in motion: from its pipes' rings to disk, and from disk to the sink through a ring of its own. */
export class Backlog {
  /** Frames are tagged with their queue ids. */
  readonly ring = Ring.create(SINK_RING_BYTES);
  readonly #writer: RingWriter;
  #fedThrough = 0;
  #settledThrough = 0;
  /** Entries in the ring, with how many open records the queue believes each to have. */
  #fed: { id: number; batch: Batch; open: number }[] = [];
  #allFed: boolean;
  #blockedAt = 0;
  #full = false;
  #nextRing = 0;

  /** `gathers`: the sink waits long to fill its requests, and so is given all that the ring can hold. */
  constructor(
    readonly queue: SinkQueue,
    gathers = false,
  ) {
    this.#writer = new RingWriter(this.ring, gathers ? SINK_RING_BYTES : FEED_BYTES);
    this.ring.addReader();
    this.#allFed = queue.status.batches === 0;
  }

  get status(): QueueStatus {
    return { ...this.queue.status, full: this.#full };
  }

  /** The sink has been handed every entry, so that what it reads next comes after them. */
  get allFed(): boolean {
    return this.#allFed;
  }

  /**
   * Moves some frames from these rings, which nobody else may be reading, to disk. They are released, and so
   * acknowledged, only once they are flushed. `force`: past the caps too. Returns whether any moved.
   */
  async spill(rings: readonly Ring[], force = false): Promise<boolean> {
    const batches: Uint8Array[] = [];
    const taken = new Map<RingReader, Frame>();
    let bytes = 0;
    this.#full = false;
    // Taking turns at going first keeps one busy pipe from starving the others.
    const first = this.#nextRing++ % Math.max(1, rings.length);
    for (const ring of [...rings.slice(first), ...rings.slice(0, first)]) {
      const reader = new RingReader(ring, SINK_SLOT);
      while (bytes < SPILL_BYTES && batches.length < SPILL_BATCHES) {
        const frame = reader.read();
        if (!frame) break;
        if (new Batch(frame.payload).countOpen() > 0) {
          if (!force && !this.queue.hasRoom(batches.length + 1, bytes + frame.payload.length)) {
            this.#full = true;
            break;
          }
          batches.push(frame.payload);
          bytes += frame.payload.length;
        }
        taken.set(reader, frame);
      }
    }
    if (batches.length > 0) await this.append(batches);
    for (const [reader, frame] of taken) reader.release(frame);
    return taken.size > 0;
  }

  async append(batches: readonly Uint8Array[]): Promise<void> {
    await this.queue.append(batches);
    this.#allFed = false;
  }

  /** Spilling is over, so a full queue no longer holds anything up. */
  stopSpilling(): void {
    this.#full = false;
  }

  /** Copies entries into the sink's ring while there is room. */
  feed(): void {
    // Reading an entry costs a copy, so a full ring is not tried again until the sink has released something.
    const released = this.ring.released(SINK_SLOT);
    if (this.#allFed || (this.ring.blocked && released === this.#blockedAt)) return;
    this.#blockedAt = released;
    for (let entry = this.queue.read(this.#fedThrough); entry; entry = this.queue.read(this.#fedThrough)) {
      const { id, bytes } = entry;
      const writeTo = (target: Uint8Array) => {
        copyBytes(bytes, target);
        this.noteFed(id, new Batch(target));
      };
      if (!this.#writer.tryWrite({ byteLength: bytes.length, writeTo }, id)) return;
      this.#fedThrough = id;
    }
    this.#allFed = true;
  }

  /** `batch` lies in the ring, and the sink does not see it yet. */
  protected noteFed(id: number, batch: Batch): void {
    this.#fed.push({ id, batch, open: batch.countOpen() });
  }

  protected feedAgainAfter(id: number): void {
    this.#fedThrough = id;
    this.#allFed = false;
  }

  /** Deletes from disk what the sink has finished, and notes how far it is with the rest. One call at a time. */
  async settle(): Promise<void> {
    const through = this.ring.releasedTag(SINK_SLOT);
    // Only `feed` overwrites released frames, and it runs on this thread: those read here are intact.
    const changed = this.#fed
      .filter(({ id }) => id > through)
      .map((entry) => ({ entry, open: entry.batch.countOpen() }))
      .filter(({ entry, open }) => open < entry.open);
    if (through === this.#settledThrough && changed.length === 0) return;
    const partlyDone = changed.map(({ entry }) => ({ id: entry.id, flags: new Uint8Array(entry.batch.flags) }));
    await this.queue.settle(through, partlyDone);
    for (const { entry, open } of changed) entry.open = open;
    this.#fed = this.#fed.filter(({ id }) => id > through);
    this.#settledThrough = through;
  }
}
