/**
 * What a wrapped command has printed, on its way from the main thread to one source. The supervisor owns the memory,
 * so it outlives the source's thread.
 *
 *   byte       type  field     stored by
 *      0       i32   bell      writer   changes with every write
 *     64 + 16n i64   written   writer   bytes of channel n so far
 *     72 + 16n i64   released  reader   bytes of it that will never be read again
 *    128 + n × CAPACITY        writer   its bytes, each at its offset modulo CAPACITY
 *
 * `written` moves after the bytes, so the reader never sees a part of a write.
 */
export const CHANNELS = ["stdout", "stderr"] as const;

/** Above the longest record, which is read again until it is finished. */
const CAPACITY = 6 << 20;
const COUNTS_AT = 64;
const BYTES_AT = 128;
export const OUTPUT_BUFFER_BYTES = BYTES_AT + CHANNELS.length * CAPACITY;

export class OutputChannel {
  readonly #bell: Int32Array;
  readonly #counts: BigInt64Array;
  readonly #bytes: Buffer;

  constructor(memory: SharedArrayBuffer, index: number) {
    this.#bell = new Int32Array(memory, 0, 1);
    this.#counts = new BigInt64Array(memory, COUNTS_AT + 16 * index, 2);
    this.#bytes = Buffer.from(memory, BYTES_AT + index * CAPACITY, CAPACITY);
  }

  get written(): number {
    return Number(Atomics.load(this.#counts, 0));
  }

  get room(): number {
    return CAPACITY - this.written + Number(Atomics.load(this.#counts, 1));
  }

  /** Writer only, and no more than `room`. */
  write(chunk: Buffer): void {
    const first = chunk.copy(this.#bytes, this.written % CAPACITY);
    chunk.copy(this.#bytes, 0, first);
    Atomics.add(this.#counts, 0, BigInt(chunk.length));
    Atomics.add(this.#bell, 0, 1);
    Atomics.notify(this.#bell, 0);
  }

  /** Reader only: copies the bytes from offset `from`, which is not released, up to `to`. */
  read(into: Buffer, from: number, to: number): number {
    const at = from % CAPACITY;
    const first = this.#bytes.copy(into, 0, at, Math.min(at + to - from, CAPACITY));
    return first + this.#bytes.copy(into, first, 0, to - from - first);
  }

  /** Reader only. */
  release(offset: number): void {
    Atomics.store(this.#counts, 1, BigInt(offset));
  }
}

/** Reader only: waits up to `ms` for a write to any channel, unless `hasNews` says that there has been one. */
export async function untilWritten(memory: SharedArrayBuffer, hasNews: () => boolean, ms: number, signal: AbortSignal) {
  const bell = new Int32Array(memory, 0, 1) as Int32Array<SharedArrayBuffer>;
  const wake = () => Atomics.notify(bell, 0);
  // Read before the check, so that a write between the check and the wait is not slept through.
  const heard = Atomics.load(bell, 0);
  if (signal.aborted || hasNews()) return;
  signal.addEventListener("abort", wake);
  await Atomics.waitAsync(bell, 0, heard, ms).value;
  signal.removeEventListener("abort", wake);
}
