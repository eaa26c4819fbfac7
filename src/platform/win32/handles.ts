/**
 * The native handles that a source holds, listed in its scratch memory. A terminated worker runs no `finally`, so the
 * source's `release` hook builds a table over the same memory and calls `closeAll`.
 *
 *    byte  type       field
 *       0  u64[2048]  handles  0 while nothing is open in the slot
 *   16384  u8[2048]   kinds    1 + the index of the slot's closer; 0 for a free slot
 *
 * One thread uses the table at a time: the worker, and after its end the supervisor.
 */
const SLOTS = 2048;
const KINDS_AT = 8 * SLOTS;

/** Scratch memory from this byte on is the source's own. */
export const HANDLE_TABLE_BYTES = KINDS_AT + SLOTS;

/** How to close each kind of handle. `closeAll` goes in this order, so list children before their parents. */
export type Closers<Kind extends string> = Readonly<Record<Kind, (handle: bigint) => unknown>>;

export class HandleTable<Kind extends string> {
  readonly #handles: BigUint64Array;
  readonly #kinds: Uint8Array;
  readonly #names: Kind[];
  readonly #closers: Closers<Kind>;

  constructor(closers: Closers<Kind>, scratch: ArrayBufferLike = new ArrayBuffer(HANDLE_TABLE_BYTES)) {
    this.#handles = new BigUint64Array(scratch, 0, SLOTS);
    this.#kinds = new Uint8Array(scratch, KINDS_AT, SLOTS);
    this.#names = Object.keys(closers) as Kind[];
    this.#closers = closers;
  }

  /**
   * Lists the handle that `create` returns, unless that is null. Let `create` be the bare native call: a pending
   * termination strikes at the next JavaScript function, and the handle must be listed by then.
   */
  open(kind: Kind, create: () => bigint | null): bigint | null {
    const slot = this.#claim(kind, 1);
    const handle = create();
    if (handle) this.#handles[slot] = handle;
    else this.#kinds[slot] = 0;
    return handle;
  }

  /** Slots to pass to a call that writes its handles through a pointer. They stay reserved until `closeAll`. */
  reserve(kind: Kind, count = 1): BigUint64Array {
    const first = this.#claim(kind, count);
    return this.#handles.subarray(first, first + count);
  }

  /** Closes what is open in reserved slots, which can then be used again. */
  empty(reserved: BigUint64Array): void {
    const first = reserved.byteOffset / 8;
    for (let slot = first; slot < first + reserved.length; slot++) this.#closeSlot(slot);
  }

  /** Closes a handle that `open` returned. */
  close(handle: bigint): void {
    const slot = this.#handles.indexOf(handle);
    if (slot < 0) return;
    this.#closeSlot(slot);
    this.#kinds[slot] = 0;
  }

  /** Strikes a handle off without closing it, for when a call on another thread still uses it. */
  disown(handle: bigint): void {
    const slot = this.#handles.indexOf(handle);
    if (slot >= 0) this.#handles[slot] = 0n;
  }

  closeAll(): void {
    for (let kind = 1; kind <= this.#names.length; kind++) {
      for (let slot = this.#kinds.indexOf(kind); slot >= 0; slot = this.#kinds.indexOf(kind, slot)) {
        this.#closeSlot(slot);
        this.#kinds[slot] = 0;
      }
    }
  }

  #claim(kind: Kind, count: number): number {
    let free = 0;
    for (let slot = 0; slot < SLOTS; slot++) {
      free = this.#kinds[slot] === 0 ? free + 1 : 0;
      if (free < count) continue;
      this.#kinds.fill(this.#names.indexOf(kind) + 1, slot + 1 - count, slot + 1);
      return slot + 1 - count;
    }
    throw new RangeError(`a source may hold at most ${SLOTS} native handles`);
  }

  #closeSlot(slot: number): void {
    const handle = this.#handles[slot]!;
    if (handle === 0n) return;
    const close = this.#closers[this.#names[this.#kinds[slot]! - 1]!];
    // Struck off first: Windows reuses handle values, so closing one twice is worse than leaking it.
    this.#handles[slot] = 0n;
    close(handle);
  }
}
