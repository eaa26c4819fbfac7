import { STEP_COUNTERS_BYTES, StepCounters, type StepStatus } from "./step-counters.js";

/** Totals since the agent started. They survive an actor's restart. */
const TOTALS = [
  // Kept by the actor runtime.
  "received",
  "sent",
  "setAside",
  /** Times that records went beyond reach, such as a file deleted unread. How many records is rarely known. */
  "losses",
  // Kept by sources and pipes.
  /** Records or files that may have been misread. See `warnOfMisread`. */
  "warnings",
  /** Records on which a user's pattern gave no answer in time. */
  "patternTimeouts",
  // Kept by sources.
  "bytesRead",
  "readErrors",
  /** Lost by a source that cannot wait. */
  "dropped",
  // Kept by pipes.
  "filtered",
  /** Records that were truncated or split to fit the sink. */
  "oversize",
  /** Records whose time or fields could not be read, and that went on without them. */
  "unparsed",
  // Kept by the delivery engine.
  "requests",
  "requestsSucceeded",
  "recordsAttempted",
  "bytesAttempted",
  "recordsRetried",
  "recordsRejected",
  "recoverableErrors",
  "nonrecoverableErrors",
] as const;

/** Latest values. */
const GAUGES = ["filesToRead", "bytesToRead", "inFlight", "latencyMs", "recordAgeMs", "poolThreads"] as const;

export type TotalName = (typeof TOTALS)[number];
export type GaugeName = (typeof GAUGES)[number];
export type CounterValues = Record<TotalName | GaugeName, number>;

/** `steps` is there for a pipe that has some. */
export type Counted = CounterValues & { steps?: StepStatus[] };

const NAMES = [...TOTALS, ...GAUGES];
const SLOTS = Object.fromEntries(NAMES.map((name, slot) => [name, slot])) as CounterValues;

/** One actor's figures, in memory shared with the supervisor. Only that actor writes; a reader may see stale values. */
export class Counters {
  readonly steps: StepCounters;
  readonly #values: Float64Array;

  constructor(readonly memory = new SharedArrayBuffer(NAMES.length * 8 + STEP_COUNTERS_BYTES)) {
    this.#values = new Float64Array(memory, 0, NAMES.length);
    this.steps = new StepCounters(memory, NAMES.length * 8);
  }

  add(name: TotalName, amount = 1): void {
    this.#values[SLOTS[name]]! += amount;
  }

  set(name: GaugeName, value: number): void {
    this.#values[SLOTS[name]] = value;
  }

  get(name: TotalName | GaugeName): number {
    return this.#values[SLOTS[name]]!;
  }

  /** Adds the totals that another thread counted. */
  addAll(values: CounterValues): void {
    for (const name of TOTALS) this.add(name, values[name]);
  }

  /** Reads, and starts again from zero. */
  take(): Counted {
    const values = this.read();
    this.#values.fill(0);
    return values;
  }

  read(): Counted {
    const values = { ...SLOTS };
    for (let slot = 0; slot < NAMES.length; slot++) values[NAMES[slot]!] = this.#values[slot]!;
    const steps = this.steps.read();
    return steps.length > 0 ? { ...values, steps } : values;
  }
}
