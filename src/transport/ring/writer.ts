import type { Packed } from "../batch/layout.js";
import { Fence } from "./fence.js";
import {
  BLOCKED,
  FRAME_HEADER_BYTES,
  FRAME_TAG_AT,
  FRAME_WAITED_AT,
  FRAMES_AT,
  frameBytes,
  LOCK,
  REACH,
  READER_BELL,
  SHRINKING,
  SKIP,
  UNLOCKED,
  WRITER_BELL,
  WRITING,
  WRITTEN,
} from "./layout.js";
import type { Ring } from "./ring.js";

/** An empty ring starts over once it is this far in, so a quiet flow touches few pages and a busy one stays in cache. */
const REWIND_AFTER_BYTES = 1 << 20;

/** The writing end. One thread at a time may hold it. */
export class RingWriter {
  /** Frames stay within the first `usualBytes` of the ring, and so touch no more memory, unless they are too large to. */
  constructor(
    readonly ring: Ring,
    readonly usualBytes = ring.capacity,
  ) {
    // A predecessor may have died while blocked or writing, or between publishing and ringing.
    Atomics.compareExchange(ring.words, LOCK, WRITING, UNLOCKED);
    this.#setBlocked(false);
    ring.ring(READER_BELL);
  }

  /** Publishes a frame if there is room. Waits only for the moment that a `Shrinker` takes. */
  tryWrite(payload: Packed, tag: number, waitedMs = 0): boolean {
    const { words } = this.ring;
    Fence.own.enter();
    while (Atomics.compareExchange(words, LOCK, UNLOCKED, WRITING) === SHRINKING) Atomics.wait(words, LOCK, SHRINKING);
    try {
      return this.#tryWrite(payload, tag, waitedMs);
    } finally {
      Atomics.store(words, LOCK, UNLOCKED);
      Fence.own.leave();
    }
  }

  #tryWrite(payload: Packed, tag: number, waitedMs: number): boolean {
    const { ring } = this;
    const size = frameBytes(payload.byteLength);
    if (size > ring.capacity) throw new RangeError(`a frame of ${size} bytes cannot fit a ring of ${ring.capacity}`);

    let offset = ring.written & (ring.capacity - 1);
    const rest = ring.capacity - offset;
    const used = ring.used;
    const rewinds = offset + size > this.usualBytes || (used === 0 && offset >= REWIND_AFTER_BYTES);
    if (size > rest || (rewinds && offset >= size)) {
      if (used + rest > ring.capacity) return this.#setBlocked(true);
      ring.frames.setUint32(offset, SKIP, true);
      this.#publish(rest);
      offset = 0;
    }
    if (ring.used + size > ring.capacity) return this.#setBlocked(true);

    ring.words[REACH] = Math.max(ring.words[REACH]!, offset + size);
    ring.frames.setUint32(offset, payload.byteLength, true);
    ring.frames.setUint32(offset + FRAME_WAITED_AT, waitedMs, true);
    ring.frames.setFloat64(offset + FRAME_TAG_AT, tag, true);
    payload.writeTo(new Uint8Array(ring.memory, FRAMES_AT + offset + FRAME_HEADER_BYTES, payload.byteLength));
    this.#setBlocked(false);
    this.#publish(size);
    return true;
  }

  /** Waits for room. False: `signal` aborted while the ring was full, and nothing was published. */
  async write(payload: Packed, tag: number, signal: AbortSignal, waitedMs = 0): Promise<boolean> {
    const attempt = () => this.tryWrite(payload, tag, waitedMs);
    return attempt() || (await this.ring.until(WRITER_BELL, attempt, signal)) || this.#setBlocked(false);
  }

  #publish(bytes: number): void {
    Atomics.add(this.ring.words, WRITTEN, bytes);
    this.ring.ring(READER_BELL);
  }

  /** Readers hear of a block, so that one that is holding frames to fill a request lets go of them. */
  #setBlocked(blocked: boolean): false {
    const before = Atomics.exchange(this.ring.words, BLOCKED, blocked ? 1 : 0);
    if (blocked && before === 0) this.ring.ring(READER_BELL);
    return false;
  }
}
