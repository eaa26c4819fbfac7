/**
 * What each step of a pipe has done, in memory shared with the supervisor. Only the pipe's thread writes.
 *
 *   type          field
 *   f64           signature  tells one list of steps from another
 *   f64           count
 *   f64[MAX * 3]  totals     discarded, changed and set aside, step by step
 *   u8[MAX * 16]  types      ASCII, padded with spaces
 */
export const MAX_STEPS = 100;
const TYPE_BYTES = 16;
const TOTALS_AT = 16;
const TYPES_AT = TOTALS_AT + MAX_STEPS * 3 * 8;
export const STEP_COUNTERS_BYTES = TYPES_AT + MAX_STEPS * TYPE_BYTES;

export const DISCARDED = 0;
export const CHANGED = 1;
export const SET_ASIDE = 2;

export interface StepStatus {
  type: string;
  discarded: number;
  changed: number;
  setAside: number;
}

export class StepCounters {
  readonly #head: Float64Array;
  readonly #totals: Float64Array;
  readonly #types: Buffer;

  constructor(memory: SharedArrayBuffer, at: number) {
    this.#head = new Float64Array(memory, at, 2);
    this.#totals = new Float64Array(memory, at + TOTALS_AT, MAX_STEPS * 3);
    this.#types = Buffer.from(memory, at + TYPES_AT, MAX_STEPS * TYPE_BYTES);
  }

  /** The totals survive a restart of the pipe, and begin anew when its steps were edited. */
  begin(types: readonly string[], signature: number): void {
    if (this.#head[0] !== signature) this.#totals.fill(0);
    this.#types.write(types.map((type) => type.padEnd(TYPE_BYTES).slice(0, TYPE_BYTES)).join(""), "latin1");
    this.#head.set([signature, types.length]);
  }

  /** `tallies` is laid out as the totals are. */
  add(tallies: readonly number[]): void {
    for (let at = 0; at < tallies.length; at++) this.#totals[at]! += tallies[at]!;
  }

  read(): StepStatus[] {
    return Array.from({ length: this.#head[1]! }, (_, step) => ({
      type: this.#types.toString("latin1", step * TYPE_BYTES, (step + 1) * TYPE_BYTES).trimEnd(),
      discarded: this.#totals[step * 3 + DISCARDED]!,
      changed: this.#totals[step * 3 + CHANGED]!,
      setAside: this.#totals[step * 3 + SET_ASIDE]!,
    }));
  }
}
