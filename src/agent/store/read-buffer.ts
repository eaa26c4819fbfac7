import { copyBytes } from "../../transport/batch/copy.js";

/** Memory that one reader's batches are copied into, each over the last. */
export class ReadBuffer {
  #bytes = Buffer.alloc(0);

  hold(source: Uint8Array): Uint8Array {
    if (source.length > this.#bytes.length) this.#bytes = Buffer.allocUnsafeSlow(Math.ceil(source.length * 1.25));
    copyBytes(source, this.#bytes);
    return this.#bytes.subarray(0, source.length);
  }
}
