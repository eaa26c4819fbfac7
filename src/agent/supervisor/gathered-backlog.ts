import { SINK_SLOT } from "../../runtime/actors/frames.js";
import type { SinkControl } from "../../runtime/actors/protocol.js";
import type { Progress } from "../../sinks/gathering/protocol.js";
import type { Batch } from "../../transport/batch/batch.js";
import { DONE } from "../../transport/batch/layout.js";
import { RingReader } from "../../transport/ring/reader.js";
import { Backlog } from "./backlog.js";
import type { Thread } from "./thread.js";

/** The queue reads an entry to note how far it is, which holds this thread. */
const ENTRIES_AT_ONCE = 32;
/** Of what the queue holds: with less room than this left, the sink must let go of its oldest records. */
const SPARE_SHARE = 1 / 8;

/**
 * The queue of a sink that gathers objects larger than a ring. It reads far ahead of what it has delivered, so a
 * released frame means nothing here: an entry is finished when the sink says so.
 */
export class GatheredBacklog extends Backlog {
  /** The entries that were fed and are not removed yet, in order, and whether each is finished. */
  readonly #finished = new Map<number, boolean>();
  /** What the sink has said and the queue does not know yet. */
  readonly #unsaved = new Map<number, Uint8Array>();
  #advised: Record<string, unknown> = {};
  #through = 0;
  #savedThrough = 0;

  /** Tells the sink what it cannot see, if that is news to this thread. `isSpilling`: records are on their way here. */
  advise(
    thread: Thread<SinkControl> | undefined,
    { isSpilling, cannotSpill }: Record<"isSpilling" | "cannotSpill", boolean>,
  ): void {
    const { batches, bytes, full } = this.status;
    const hasRoom = !full && this.queue.hasRoom(Math.ceil(batches * SPARE_SHARE), bytes * SPARE_SHARE);
    const inTheWay = hasRoom ? undefined : this.#finished.keys().next().value;
    const advised = { thread, more: isSpilling || !this.allFed, cannotSpill, inTheWay };
    if (Object.entries(advised).every(([name, value]) => this.#advised[name] === value)) return;
    this.#advised = advised;
    thread?.peer.tell("advise", { more: advised.more, cannotSpill, inTheWay });
  }

  note(progress: readonly Progress[]): void {
    for (const { id, flags } of progress) {
      if (!this.#finished.has(id)) continue;
      this.#unsaved.set(id, flags);
      this.#finished.set(id, isFinished(flags));
    }
  }

  /** For a new thread of the sink, which has none of what the last one had gathered. */
  startOver(): void {
    const reader = new RingReader(this.ring, SINK_SLOT);
    for (let frame = reader.read(); frame; frame = reader.read()) reader.release(frame);
    this.feedAgainAfter(this.#through);
  }

  override async settle(): Promise<void> {
    for (;;) {
      for (const [id, finished] of this.#finished) {
        if (!finished) break;
        this.#through = id;
        this.#finished.delete(id);
        this.#unsaved.delete(id);
      }
      const through = this.#through;
      const partlyDone = [...this.#unsaved].slice(0, ENTRIES_AT_ONCE).map(([id, flags]) => ({ id, flags }));
      if (through === this.#savedThrough && partlyDone.length === 0) return;
      await this.queue.settle(through, partlyDone);
      this.#savedThrough = through;
      for (const { id, flags } of partlyDone) if (this.#unsaved.get(id) === flags) this.#unsaved.delete(id);
    }
  }

  protected override noteFed(id: number, { flags }: Batch): void {
    // The queue may not have heard yet how far an earlier thread got.
    if (id <= this.#through) flags.fill(DONE);
    else flags.set(this.#unsaved.get(id) ?? []);
    if (id > this.#through) this.#finished.set(id, isFinished(flags));
  }
}

function isFinished(flags: Uint8Array): boolean {
  for (let index = 0; index < flags.length; index++) if (!(flags[index]! & DONE)) return false;
  return true;
}
