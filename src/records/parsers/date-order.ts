import type { DateOrder } from "../../platform/dotnet/free-date.js";
import type { Batch } from "../../transport/batch/batch.js";
import { POISON } from "../../transport/batch/layout.js";
import type { FileDetail } from "./heading.js";
import { type Scout, timeOf } from "./timeline.js";

/** Over half the days of a month prove the order, and a log's dates are sorted, so a few records of a batch will do. */
const MOST_SAMPLES = 32;

/** Finds whether a file puts the day or the month first: its first date that fits only one order decides. */
export class OrderFinder {
  readonly #createScout: (hear: (shown: DateOrder | undefined) => undefined) => Scout;
  #scout: Scout | undefined;
  #batch: Batch | undefined;
  #order: DateOrder | undefined;

  constructor(createScout: (hear: (shown: DateOrder | undefined) => undefined) => Scout) {
    this.#createScout = createScout;
  }

  /** What is known by the end of the batch. `enter` may refuse a record, as a guard does. */
  of(batch: Batch, enter?: (index: number) => boolean): DateOrder | undefined {
    if (batch === this.#batch) return this.#order;
    this.#batch = batch;
    this.#order = (batch.meta.detail as FileDetail | undefined)?.order;
    if (this.#order) return this.#order;
    this.#scout ??= this.#createScout((shown) => {
      this.#order ??= shown;
    });
    this.#scout.open(batch);
    const samples = Math.min(batch.count, MOST_SAMPLES);
    for (let sample = 0; sample < samples && !this.#order; sample++) {
      const at = sample && Math.round((sample * (batch.count - 1)) / (samples - 1));
      const readable = !(batch.flags[at]! & POISON) && enter?.(at) !== false && this.#scout.select(at);
      if (readable && timeOf(this.#scout) === null) break;
    }
    return this.#order;
  }
}
