import type { Batch } from "../transport/batch/batch.js";
import type { Packed } from "../transport/batch/layout.js";
import type { SetAsideRecord } from "../transport/batch/set-aside.js";
import type { ActorContext, Configured } from "./declaration.js";
import type { Guard } from "./guard.js";

/** All that decides what a pipe does. Plain data, so a pool thread can build the same transform. */
export interface Flow {
  source: Configured;
  pipe: Configured;
  sink: Configured;
}

export interface TransformContext extends ActorContext {
  guard: Guard;
}

/** No `output` may be larger. */
export const MAX_OUTPUT_BYTES = 15 << 20;

export interface Transformed {
  /** The first input record that is not dealt with yet. Short of the end when the output has grown large enough. */
  next: number;
  /**
   * Finished records, valid until the next `run`. Each keeps its input's position; the pieces of a split record share
   * theirs. Records flagged `DONE` are not sent. The meta keeps `readAt` and `origin`.
   */
  output: Packed;
  /** How many records of `output` are not `DONE`. */
  count: number;
  /** Counted by whoever passes the output on, as a run that is thrown away is made again. */
  filtered: number;
  /** Likewise; for `StepCounters.add`. */
  stepTallies?: number[] | undefined;
  /** `index` is the input record's. */
  setAside: (SetAsideRecord & { index: number })[];
}

/** A pipe's whole work: filter, parse, format, decorate, fit. It keeps no state from one batch to the next. */
export interface Transform {
  /**
   * Works on the records of `input` from index `from` up to `to`, and leaves `input` unchanged.
   * Each record is examined inside
   * `guard.enter(unit, index)`, and is set aside when that refuses.
   */
  run(input: Batch, from: number, unit: number, to?: number): Transformed;
  /** No more will come: gives the warnings that waited for more records. */
  end?(): void;
}
