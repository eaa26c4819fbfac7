import { Fence } from "./fence.js";
import { READER_BELL, releasedOf, tagOf, WRITER_BELL } from "./layout.js";
import type { Frame, Ring } from "./ring.js";

/** A reading end. One thread at a time may hold a slot. It may read ahead of what it has released. */
export class RingReader {
  #cursor: number;

  constructor(
    readonly ring: Ring,
    readonly slot: number,
  ) {
    this.#cursor = ring.released(slot);
    // A predecessor may have died between releasing and ringing.
    ring.ring(WRITER_BELL);
  }

  /** The next frame, if one is published. Never waits. */
  read(): Frame | undefined {
    const frame = this.ring.frameAt(this.#cursor);
    if (frame) this.#cursor = frame.end;
    if (this.#releaseSkip()) this.ring.ring(WRITER_BELL);
    return frame;
  }

  /** Waits for the next frame. Undefined once `signal` has aborted. */
  next(signal: AbortSignal): Promise<Frame | undefined> {
    return this.ring.until(READER_BELL, () => this.read(), signal);
  }

  /** Calls `look` now and whenever there may be news, until `signal` aborts. */
  follow(look: () => void, signal: AbortSignal): Promise<void> {
    return this.ring.until(READER_BELL, () => void look(), signal);
  }

  /** Gives back this frame and all before it. */
  release(frame: Frame): void {
    Fence.own.enter();
    Atomics.store(this.ring.tags, tagOf(this.slot), BigInt(frame.tag));
    Atomics.store(this.ring.words, releasedOf(this.slot), frame.end);
    Fence.own.leave();
    this.#releaseSkip();
    // A waiting writer sleeps on until there is room for several frames, as waking it costs more than a frame does.
    this.ring.ring(WRITER_BELL, this.ring.heldBy(this.slot) <= this.ring.capacity * 0.75);
  }

  /** Skipped bytes belong to no frame, and a large frame may need them back before it can be published. */
  #releaseSkip(): boolean {
    const released = this.ring.released(this.slot);
    const past = this.ring.pastSkip(released);
    if (past === released) return false;
    if (this.#cursor === released) this.#cursor = past;
    Fence.own.enter();
    Atomics.store(this.ring.words, releasedOf(this.slot), past);
    Fence.own.leave();
    return true;
  }
}
