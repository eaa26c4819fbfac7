import { Batch } from "../../transport/batch/batch.js";
import type { Packed } from "../../transport/batch/layout.js";

const MAX_RECORDS = 200;
const MAX_CHARACTERS = 16_384;
const LISTENS_FOR_MS = 2000;

/** Keeps a few records for `tap`. It costs nothing unless somebody has asked lately. */
export class Sampler {
  #records: string[] = [];
  #listensUntil = 0;

  offer(packed: Packed): void {
    if (this.#records.length >= MAX_RECORDS || Date.now() > this.#listensUntil) return;
    const batch = Batch.from(packed);
    for (let index = 0; index < batch.count && this.#records.length < MAX_RECORDS; index++) {
      if (!batch.isDone(index)) this.#records.push(batch.text(index).slice(0, MAX_CHARACTERS));
    }
  }

  take(): string[] {
    const records = Date.now() > this.#listensUntil ? [] : this.#records;
    this.#records = [];
    this.#listensUntil = Date.now() + LISTENS_FOR_MS;
    return records;
  }
}
