import type { Batch } from "../transport/batch/batch.js";

/** Records `from` up to but excluding `to` of one batch. */
export interface Run {
  batch: Batch;
  from: number;
  to: number;
}

/** The records of one request, in order. An index into it counts across the runs, from 0. */
export interface RecordList {
  runs: readonly Run[];
  count: number;
  /** The sum of the records' lengths, without overhead. */
  bytes: number;
}

export const textsOf = ({ runs }: RecordList): string[] =>
  runs.flatMap(({ batch, from, to }) => Array.from({ length: to - from }, (_, at) => batch.text(from + at)));

export interface Limits {
  /** Per request. */
  records: number;
  /** Per request, counting `recordOverhead` for each record. A lone record may exceed it. */
  bytes: number;
  recordOverhead: number;
  /** Longest that a record waits for a request to fill. */
  intervalMs: number;
  /** Most requests at once, unless `MaxInFlight` is written. */
  inFlight: number;
  /** All records of a request must have the same label. */
  oneLabel?: boolean;
  /** Widest spread of `times` in a request. */
  spanMs?: number;
}

/**
 * - throttled: the service asks for less. Retried, with fewer requests at once.
 * - retry: a passing fault.
 * - fix: needs an operator, or new credentials. Retried slowly, for ever.
 * - never: these bytes are invalid. A record that is refused so is set aside. A request is halved until the record at
 *   fault is alone, and that one is set aside if the destination proves to take others.
 */
export type FailureKind = "throttled" | "retry" | "fix" | "never";

/**
 * What a failure points at, beyond its kind.
 * - size: the request is too large.
 * - slow: it ran out of time.
 * - broken: its connection broke, which is how some proxies refuse a large one.
 * - label: only records with this request's label are affected.
 * - record: the service names a member of a record as the cause.
 */
export type Clue = "size" | "slow" | "broken" | "label" | "record";

/** A whole request failed. The message names the resource and the cause, and for "fix" the fix. */
export class DeliveryError extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly clue?: Clue | undefined,
  ) {
    super(message);
  }
}

/** One record of an answered request was not taken. */
export interface Refusal {
  index: number;
  kind: FailureKind;
  reason: string;
}

/** All that a sink supplies. Batching, retry, rate limits, deadlines and queueing are the delivery engine's. */
export interface Destination<Request = unknown> {
  readonly limits: Limits;
  /** `send` runs a user's code, so a request stays suspected of any crash until it has ended. */
  readonly foreign?: true;
  /** Copies all that it needs: once it returns, the records' memory may be reused. Called anew for every attempt. */
  encode(records: RecordList): Request;
  /**
   * One attempt, called once for each `encode` and possibly while others are open. Resolves with the records that were
   * refused; all others are delivered. Rejects with a `DeliveryError`; any other error counts as "fix". Ends promptly
   * when `signal` aborts, which is the request's deadline. Once it has settled it leaves no listener there: the
   * signal is used again.
   */
  send(request: Request, signal: AbortSignal): Promise<readonly Refusal[]>;
  /** Cause and fix, for when most throttled records have this label. `place` is where one of them was read. */
  explainHotLabel?(label: string, place: string | undefined): string;
  close?(): void | Promise<void>;
}
