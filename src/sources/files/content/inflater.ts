import { constants, createInflateRaw } from "node:zlib";

/** The parts of a zlib stream through which Node's own `inflateRawSync` drives it. */
interface Internals {
  _handle: {
    writeSync(flush: number, ...buffers: [Buffer, number, number, Buffer, number, number]): void;
    onerror(message: string): void;
  };
  /** What the last write left over: room in the output, and bytes of the input. */
  _writeState: Uint32Array;
}

/**
 * Inflates a piece at a time, synchronously and into the caller's buffer. Node's documented calls offer only one or the
 * other, and the inflaters written in JavaScript do not bound their output or keep what came before a fault.
 */
export class Inflater {
  /** Bytes that the last step took and gave. */
  taken = 0;
  given = 0;
  /** zlib's words for what is wrong with the data. No step may follow. */
  fault: string | undefined;
  readonly #stream = createInflateRaw({ chunkSize: constants.Z_MIN_CHUNK });
  readonly #internals = this.#stream as unknown as Internals;

  constructor() {
    this.#internals._handle.onerror = (message) => {
      this.fault = message;
    };
  }

  /** Stops when either buffer runs out. If neither does, the deflate stream has ended. */
  step(input: Buffer, output: Buffer): void {
    const { _handle: handle, _writeState: left } = this.#internals;
    // A write that fails does not say how far it got, but its output shows.
    output.fill(0);
    handle.writeSync(constants.Z_SYNC_FLUSH, input, 0, input.length, output, 0, output.length);
    this.taken = this.fault ? 0 : input.length - left[1]!;
    this.given = this.fault ? output.findLastIndex((byte) => byte !== 0) + 1 : output.length - left[0]!;
  }

  close(): void {
    this.#stream.close();
  }
}
