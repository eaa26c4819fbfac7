import { isAscii } from "node:buffer";
import type { Batch } from "../../transport/batch/batch.js";

/** Larger strings get pages of their own, whose faults cost more than the decoding. */
const WINDOW_BYTES = 32 << 10;

/** The records of a batch as strings. ASCII is decoded a window at a time, of which each record is a cheap slice. */
export class BatchTexts {
  readonly #batch: Batch;
  #ascii: boolean | undefined;
  #window = "";
  #windowAt = 0;
  /** The run of neighbours that is being read: its first byte, and its next record. */
  #runAt = 0;
  #runNext = -1;

  constructor(batch: Batch) {
    this.#batch = batch;
  }

  read(index: number): string {
    this.#ascii ??= isAscii(this.#batch.data);
    if (!this.#ascii) return this.#batch.text(index);
    const { data, starts, ends } = this.#batch;
    const start = starts[index]!;
    const end = ends[index]!;
    if (index !== this.#runNext) this.#runAt = start;
    this.#runNext = index + 1;
    if (start < this.#windowAt || end > this.#windowAt + this.#window.length) {
      // The window grows with the run, so a filter that wants few records does not pay for decoding the others.
      this.#window = data.toString("latin1", start, Math.max(end, start + Math.min(start - this.#runAt, WINDOW_BYTES)));
      this.#windowAt = start;
    }
    return this.#window.slice(start - this.#windowAt, end - this.#windowAt);
  }
}
