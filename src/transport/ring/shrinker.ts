import { FRAMES_AT, LOCK, REACH, SHRINKING, UNLOCKED } from "./layout.js";
import type { Ring } from "./ring.js";

/** For a ring's owner: finds the memory that a burst has touched and that the flow no longer needs. */
export class Shrinker {
  /** How far into the frame area pages are resident, and how far they were used between the last two looks. */
  #resident = 0;
  #needed = 0;

  constructor(readonly ring: Ring) {}

  /** Returns how many bytes have not been used since the last look. */
  look(): number {
    this.#needed = Atomics.exchange(this.ring.words, REACH, 0);
    this.#resident = Math.max(this.#resident, this.#needed);
    return this.#resident - this.#needed;
  }

  /** Hands those that hold no frame to `discard`, which may change them. Not during a write, nor while frames wrap. */
  shrink(discard: (bytes: Uint8Array) => void): void {
    const { ring } = this;
    if (Atomics.compareExchange(ring.words, LOCK, UNLOCKED, SHRINKING) !== UNLOCKED) return;
    try {
      const head = ring.written & (ring.capacity - 1);
      const tail = head - ring.used;
      if (tail < 0) return;
      const free = (from: number, to: number) => {
        if (from < to) discard(new Uint8Array(ring.memory, FRAMES_AT + from, to - from));
      };
      free(this.#needed, tail);
      free(Math.max(this.#needed, head), this.#resident);
      this.#resident = Math.max(this.#needed, tail < head ? head : 0);
    } finally {
      Atomics.store(ring.words, LOCK, UNLOCKED);
      Atomics.notify(ring.words, LOCK);
    }
  }
}
