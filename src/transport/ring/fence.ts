/**
 * Keeps a thread that cannot be joined away from the rings that its successor uses.
 *
 *   word  field   stored by
 *      0  closed  supervisor  1 once the thread may change no ring
 *      1  inside  the thread  1 while it publishes or releases a frame, or binds native code
 *
 * Each side stores its own word before it reads the other's, so they cannot both find 0.
 */
const CLOSED = 0;
const INSIDE = 1;

export class Fence {
  /** The one around this thread. */
  static own = new Fence();
  readonly #words: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(8)) {
    this.#words = new Int32Array(memory);
  }

  /** For the thread, before it changes a ring. Throws once the fence is closed. */
  enter(): void {
    Atomics.store(this.#words, INSIDE, 1);
    if (Atomics.load(this.#words, CLOSED) === 0) return;
    this.leave();
    throw new Error("this thread has been told to end");
  }

  leave(): void {
    Atomics.store(this.#words, INSIDE, 0);
  }

  /** For the supervisor. False while a change that was begun before may still be finished. */
  close(): boolean {
    Atomics.store(this.#words, CLOSED, 1);
    return Atomics.load(this.#words, INSIDE) === 0;
  }
}
