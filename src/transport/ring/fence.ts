/**
 * Keeps an actor that is being ended away from the rings that its successor uses, and from binding native code, which
 * must not be cut short. The threads that it has started end with it, and so stand behind its fence too.
 *
 *   word  field   stored by
 *      0  closed  whoever ends the threads  1 once they may not enter
 *      1  inside  the threads               how many are publishing or releasing a frame, or binding
 *
 * Each side stores its own word before it reads the other's, so they cannot both find 0.
 */
import { waitUntil } from "../../base/bounded-waits.js";
import { termination } from "../../platform/koffi.js";

const CLOSED = 0;
const INSIDE = 1;
const LEAVE_WITHIN_MS = 3000;

export class Fence {
  /** The one around this thread's actor. */
  static own = new Fence();
  /** The memory of every fence around this thread, for the threads that it starts. */
  static around: readonly SharedArrayBuffer[] = [];
  readonly #words: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(8)) {
    this.#words = new Int32Array(memory);
  }

  /** For a new thread. The first is its actor's. */
  static standBehind(memories: readonly SharedArrayBuffer[]): void {
    const fences = memories.map((memory) => new Fence(memory));
    Fence.around = memories;
    Fence.own = fences[0] ?? Fence.own;
    termination.fences = fences;
  }

  /** For a thread, before it changes a ring. Throws once the fence is closed. */
  enter(): void {
    Atomics.add(this.#words, INSIDE, 1);
    if (Atomics.load(this.#words, CLOSED) === 0) return;
    this.leave();
    throw new Error("this thread has been told to end");
  }

  leave(): void {
    Atomics.sub(this.#words, INSIDE, 1);
  }

  /** False while a change that was begun before may still be finished. */
  close(): boolean {
    Atomics.store(this.#words, CLOSED, 1);
    return Atomics.load(this.#words, INSIDE) === 0;
  }

  /** Closes it, and gives those inside time to leave. The threads can then be terminated. */
  async clear(): Promise<void> {
    await waitUntil(() => this.close(), LEAVE_WITHIN_MS);
  }
}
