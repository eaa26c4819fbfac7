import { koffi } from "../koffi.js";
import { ERROR_INSUFFICIENT_BUFFER, ERROR_INVALID_DATA, ERROR_SUCCESS } from "./layouts.js";

const MAX_OUTPUT_BYTES = 16 << 20;
/** The size needed can rise between two calls, but not for ever. */
const MAX_ATTEMPTS = 5;

/** EvtFormatMessage writes a NUL beyond the size that it is given, and other calls may do the like. */
const SLACK_BYTES = 64;

/** Zeroed memory for Windows to fill, which never moves and has slack behind it. */
export const outputBytes = (length: number): Buffer =>
  Buffer.allocUnsafeSlow(length + SLACK_BYTES)
    .fill(0)
    .subarray(0, length);

/** A copy of memory that Windows owns. Only for a pointer and a length that Windows gave together. */
export function copyNative(address: bigint, length: number): Buffer {
  if (length === 0) return Buffer.alloc(0);
  const copy: Uint8Array = koffi().decode(address, "uint8_t", length);
  return Buffer.from(copy.buffer, copy.byteOffset, length);
}

/** The address of a buffer, to store in a struct. Keep the buffer alive for as long as Windows may use it. */
export const addressOf = (bytes: Uint8Array): bigint => koffi().address(bytes);

/** The address that is stored at `at`, as a number: no process has one beyond 2^53. */
export const pointerAt = (bytes: Buffer, at: number) => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

/** A text as Windows wants it inside a struct: UTF-16, ending in NUL. */
export const wideBytes = (text: string): Buffer => Buffer.from(`${text}\0`, "utf16le");

/**
 * Fills `buffer`, which has room for `size[0]` units, and leaves in `size[0]` the units used or needed.
 * Returns an error code.
 */
export type FillCall<Code = number> = (buffer: Buffer, size: Uint32Array) => Code;

/**
 * A reused buffer for calls that ask for a larger one when they need it. What they write holds pointers into the
 * buffer itself, so decode it before the next `fill`.
 */
export class OutputBuffer {
  /** Just what the last successful call wrote, so that reading further throws a RangeError. */
  bytes: Buffer = Buffer.alloc(0);
  #memory: Buffer;
  #address: number | undefined;
  readonly #size = new Uint32Array(1);

  /** `unitBytes` is 2 for calls that count in characters. */
  constructor(
    initialBytes = 4096,
    readonly unitBytes: 1 | 2 = 1,
  ) {
    this.#memory = outputBytes(initialBytes);
  }

  /** Returns the call's error code; ERROR_INVALID_DATA when the sizes that it reports make no sense. */
  fill(call: FillCall): number {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const code = this.#settle(call(this.#memory, this.#room()));
      if (code !== ERROR_INSUFFICIENT_BUFFER) return code;
    }
    return ERROR_INVALID_DATA;
  }

  /** The same for a call on another thread. */
  async fillAsync(call: FillCall<Promise<number>>): Promise<number> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const code = this.#settle(await call(this.#memory, this.#room()));
      if (code !== ERROR_INSUFFICIENT_BUFFER) return code;
    }
    return ERROR_INVALID_DATA;
  }

  /** The offset in `bytes` that the pointer stored at `at` points to; undefined for NULL. */
  follow(at: number): number | undefined {
    const pointer = pointerAt(this.bytes, at);
    if (pointer === 0) return undefined;
    this.#address ??= Number(addressOf(this.#memory));
    const offset = pointer - this.#address;
    if (offset < 0 || offset > this.bytes.length) throw new RangeError("a pointer leads outside its buffer");
    return offset;
  }

  #room(): Uint32Array {
    this.#size[0] = this.#memory.length / this.unitBytes;
    return this.#size;
  }

  /** Takes a call's outcome. ERROR_INSUFFICIENT_BUFFER: there is room now, so call again. */
  #settle(code: number): number {
    if (code !== ERROR_SUCCESS && code !== ERROR_INSUFFICIENT_BUFFER) return code;
    const needed = this.#size[0]! * this.unitBytes;
    if (needed > MAX_OUTPUT_BYTES) return ERROR_INVALID_DATA;
    // Whatever the code: some calls report success and yet claim more than there was room for.
    if (needed > this.#memory.length) {
      this.#memory = outputBytes(2 ** Math.ceil(Math.log2(needed)));
      this.#address = undefined;
      return ERROR_INSUFFICIENT_BUFFER;
    }
    if (code === ERROR_SUCCESS) this.bytes = this.#memory.subarray(0, needed);
    return code;
  }
}
