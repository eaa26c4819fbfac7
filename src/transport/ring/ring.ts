import {
  activeOf,
  BLOCKED,
  FRAME_HEADER_BYTES,
  FRAME_TAG_AT,
  FRAME_WAITED_AT,
  FRAMES_AT,
  frameBytes,
  MAX_READERS,
  PATIENCE,
  releasedOf,
  SKIP,
  SLOT_COUNT,
  tagOf,
  WRITER_BELL,
  WRITTEN,
} from "./layout.js";

export interface Frame {
  tag: number;
  waitedMs: number;
  /** A view of the ring, valid until the frame is released. */
  payload: Uint8Array;
  /** The position after the frame. */
  end: number;
}

/** A ring's memory and what any thread may ask of it. Unless a method says otherwise, its answer may be stale. */
export class Ring {
  readonly capacity: number;
  readonly words: Int32Array<SharedArrayBuffer>;
  readonly tags: BigInt64Array<SharedArrayBuffer>;
  readonly frames: DataView;

  constructor(readonly memory: SharedArrayBuffer) {
    this.capacity = memory.byteLength - FRAMES_AT;
    this.words = new Int32Array(memory, 0, FRAMES_AT / 4);
    this.tags = new BigInt64Array(memory, 0, FRAMES_AT / 8);
    this.frames = new DataView(memory, FRAMES_AT);
  }

  /** `capacity` is a power of two. Pages that are never written cost no memory. */
  static create(capacity: number): Ring {
    return new Ring(new SharedArrayBuffer(FRAMES_AT + capacity));
  }

  get written(): number {
    return Atomics.load(this.words, WRITTEN);
  }

  /** Whether the writer is waiting for room. */
  get blocked(): boolean {
    return Atomics.load(this.words, BLOCKED) === 1;
  }

  get patienceMs(): number {
    return Atomics.load(this.words, PATIENCE);
  }

  /** For the owner. A change ends `sleep`. */
  set patienceMs(ms: number) {
    Atomics.store(this.words, PATIENCE, Math.min(ms, 2 ** 31 - 1));
    Atomics.notify(this.words, PATIENCE);
  }

  /** For the writer: blocks its whole thread for `ms`, or until the patience is another than this. */
  sleep(ms: number, patienceMs: number): void {
    Atomics.wait(this.words, PATIENCE, patienceMs, ms);
  }

  released(slot: number): number {
    return Atomics.load(this.words, releasedOf(slot));
  }

  releasedTag(slot: number): number {
    return Number(Atomics.load(this.tags, tagOf(slot)));
  }

  /** Bytes that this reader has not released. */
  heldBy(slot: number): number {
    const released = this.released(slot);
    return (this.written - released) | 0;
  }

  /** Bytes that some reader has not released. */
  get used(): number {
    let most = 0;
    // Slot 0 is read first: see `addReader`.
    for (let slot = 0; slot < Atomics.load(this.words, SLOT_COUNT); slot++) {
      if (Atomics.load(this.words, activeOf(slot))) most = Math.max(most, this.heldBy(slot));
    }
    return most;
  }

  /**
   * Adds a reader, and returns its slot. It starts where slot 0 stands, so only the thread that reads slot 0 may call
   * this while the ring is in use: a writer that misses the new slot has then seen slot 0 no further on.
   */
  addReader(): number {
    let slot = 0;
    while (slot < MAX_READERS && Atomics.load(this.words, activeOf(slot))) slot++;
    if (slot === MAX_READERS) throw new RangeError(`a ring has at most ${MAX_READERS} readers`);
    Atomics.store(this.words, releasedOf(slot), this.released(0));
    Atomics.store(this.tags, tagOf(slot), Atomics.load(this.tags, tagOf(0)));
    Atomics.store(this.words, activeOf(slot), 1);
    Atomics.store(this.words, SLOT_COUNT, Math.max(slot + 1, Atomics.load(this.words, SLOT_COUNT)));
    return slot;
  }

  /** For the owner, once the slot's reader has ended. */
  removeReader(slot: number): void {
    Atomics.store(this.words, activeOf(slot), 0);
    this.ring(WRITER_BELL);
  }

  /** `position`, or the start of the area if the writer skipped the rest. */
  pastSkip(position: number): number {
    if (position === this.written) return position;
    const offset = position & (this.capacity - 1);
    return this.frames.getUint32(offset, true) === SKIP ? (position + this.capacity - offset) | 0 : position;
  }

  /** The frame at `position`, which nobody has released; undefined when it is not published yet. Allocates a view. */
  frameAt(position: number): Frame | undefined {
    const written = this.written;
    if (position === written) return undefined;
    const start = this.pastSkip(position);
    if (start === written) return undefined;
    const offset = start & (this.capacity - 1);
    const length = this.frames.getUint32(offset, true);
    return {
      tag: this.frames.getFloat64(offset + FRAME_TAG_AT, true),
      waitedMs: this.frames.getUint32(offset + FRAME_WAITED_AT, true),
      payload: new Uint8Array(this.memory, FRAMES_AT + offset + FRAME_HEADER_BYTES, length),
      end: (start + frameBytes(length)) | 0,
    };
  }

  /**
   * Looks at another thread's oldest unreleased frame. That thread may release it meanwhile and the writer reuse its
   * bytes; then whatever `look` returned or threw is discarded.
   */
  peek<T>(slot: number, look: (frame: Frame) => T): T | undefined {
    const position = this.released(slot);
    try {
      const frame = this.frameAt(position);
      const seen = frame && look(frame);
      return this.released(slot) === position ? seen : undefined;
    } catch (error) {
      if (this.released(slot) === position) throw error;
      return undefined;
    }
  }

  /** The tag of the last frame ever published, or 0. Exact, but only while nothing is writing. */
  lastTag(slot: number): number {
    // A reader stores its tag before it moves `released`, so with no frame left to scan, the tag read here is final.
    const position = this.released(slot);
    let tag = this.releasedTag(slot);
    for (let frame = this.frameAt(position); frame; frame = this.frameAt(frame.end)) tag = frame.tag;
    return tag;
  }

  /** Unless `wakes`, only a thread that is about to wait hears it. */
  ring(bell: number, wakes = true): void {
    Atomics.add(this.words, bell, 1);
    if (wakes) Atomics.notify(this.words, bell);
  }

  /**
   * Calls `check` now and after each ring of `bell`, until it returns something or `signal` aborts. This wait alone
   * does not keep a thread alive.
   */
  async until<T>(bell: number, check: () => T | undefined, signal: AbortSignal): Promise<T | undefined> {
    const wake = () => this.ring(bell);
    signal.addEventListener("abort", wake);
    try {
      while (!signal.aborted) {
        // The bell is read before the check, so that a change between the check and the wait is not slept through.
        const heard = Atomics.load(this.words, bell);
        const found = check();
        if (found) return found;
        await Atomics.waitAsync(this.words, bell, heard).value;
      }
      return undefined;
    } finally {
      signal.removeEventListener("abort", wake);
    }
  }
}
