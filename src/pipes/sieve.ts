import type { Batch } from "../transport/batch/batch.js";

/** Finds the records that hold one of some texts by searching a batch's bytes, which skips the others wholesale. */
export class Sieve {
  readonly #needles: Buffer[];
  /** Where each is next found at or after `#from`, and the least of these. */
  readonly #found: number[];
  #nearest = -1;
  #from = 0;
  #batch!: Batch;

  constructor(texts: readonly string[]) {
    this.#needles = texts.map((text) => Buffer.from(text));
    this.#found = texts.map(() => -1);
  }

  open(batch: Batch): void {
    this.#batch = batch;
    this.#forget();
  }

  /** False only if the record holds none of the texts. Cheapest when asked in order. */
  mayHold(index: number): boolean {
    const { data, starts, ends } = this.#batch;
    const start = starts[index]!;
    if (start < this.#from) this.#forget();
    if (this.#nearest < start) {
      this.#from = start;
      this.#nearest = data.length;
      for (let which = 0; which < this.#needles.length; which++) {
        if (this.#found[which]! < start) {
          const at = data.indexOf(this.#needles[which]!, start);
          this.#found[which] = at < 0 ? data.length : at;
        }
        this.#nearest = Math.min(this.#nearest, this.#found[which]!);
      }
    }
    return this.#nearest < ends[index]!;
  }

  #forget(): void {
    this.#found.fill(-1);
    this.#nearest = -1;
    this.#from = 0;
  }
}
