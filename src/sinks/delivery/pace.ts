import type { FailureKind } from "../../contracts/destination.js";
import type { DeliveryOptions } from "./options.js";
import { watchThreadLoad } from "./thread-load.js";

type Rates = Pick<DeliveryOptions, "RecordsPerSecond" | "BytesPerSecond" | "RequestsPerSecond">;

const FIRST_WINDOW = 4;
/** Replies this quick need no more than the first window. */
const NEARBY_MS = 10;
/** A service's replies vary by this much when nothing is wrong. */
const USUAL_SPREAD_MS = 100;
const QUICKEST_DOUBLES_IN_MS = 30_000;
const RETRY_DELAY = { firstMs: 50, mostMs: 3000 };
const FIX_DELAY = { firstMs: 500, mostMs: 10_000 };
/** The pause after a reply that refused every record but one; fewer refusals give a much shorter one. */
const REFUSAL_DELAY_MS = 200;
/** Timers fire late; this much unused allowance carries over, so that a rate limit is reached. */
const RATE_CREDIT_MS = 20;

/** When a sink may send, and how many requests at once: rate limits, back-off and adaptive concurrency. */
export class Pace {
  /** Requests that may be open at once. */
  window: number;
  /** Rounds of requests that have failed in a row. */
  failedRounds = 0;
  #backOffUntil = Number.NEGATIVE_INFINITY;
  #rateAllowsAt = Number.NEGATIVE_INFINITY;
  #slowedAt = Number.NEGATIVE_INFINITY;
  #repliedAt = 0;
  #quickestMs = Number.POSITIVE_INFINITY;

  constructor(
    readonly maxInFlight: number,
    readonly rates: Rates,
    readonly random = Math.random,
    readonly isBusy = watchThreadLoad(),
  ) {
    this.window = Math.min(FIRST_WINDOW, maxInFlight);
  }

  get notBefore(): number {
    return Math.max(this.#backOffUntil, this.#rateAllowsAt);
  }

  /** `takenPerSecond` is the rate that throttling has set, if any. */
  sending(records: number, bytes: number, now: number, takenPerSecond?: number): void {
    const { RecordsPerSecond, BytesPerSecond, RequestsPerSecond } = this.rates;
    const seconds = Math.max(
      takenPerSecond ? Math.min(1, records / takenPerSecond) : 0,
      RecordsPerSecond ? records / RecordsPerSecond : 0,
      BytesPerSecond ? bytes / BytesPerSecond : 0,
      RequestsPerSecond ? 1 / RequestsPerSecond : 0,
    );
    this.#rateAllowsAt = Math.max(this.#rateAllowsAt, now - RATE_CREDIT_MS) + seconds * 1000;
  }

  /**
   * A request was taken whole. The window widens while it is the limit and the thread has time to spare, which means
   * that the wait is distance. It narrows once replies take so long that requests must be queueing at the other end.
   */
  succeeded(startedAt: number, now: number, windowWasFull: boolean): void {
    this.#recover();
    const tookMs = now - startedAt;
    // The quickest time drifts up, so that one lucky reply or a change of route does not hold the window shut.
    this.#quickestMs = Math.min(tookMs, this.#quickestMs * 2 ** ((now - this.#repliedAt) / QUICKEST_DOUBLES_IN_MS));
    this.#repliedAt = now;
    const usualMs = this.#quickestMs * 2 + USUAL_SPREAD_MS;
    const gains = this.window < FIRST_WINDOW || (tookMs > NEARBY_MS && tookMs < usualMs && !this.isBusy(now));
    if (windowWasFull && gains) this.window = Math.min(this.window + 1, this.maxInFlight);
    else if (
      this.window > FIRST_WINDOW &&
      (tookMs > usualMs * 2 || (this.#quickestMs < NEARBY_MS / 2 && this.isBusy(now)))
    )
      this.window--;
  }

  /** Part of a request was refused for now. */
  partlyRefused(share: number, startedAt: number, now: number): void {
    this.#recover();
    if (this.#firstOfRound(startedAt, now)) this.window = Math.max(1, Math.floor(this.window * (1 - share / 2)));
    this.#backOffUntil = now + this.#jittered(REFUSAL_DELAY_MS * share * share);
  }

  /** A request delivered nothing. Until one succeeds, they go one at a time. */
  failed(kind: FailureKind, startedAt: number, now: number): void {
    if (!this.#firstOfRound(startedAt, now)) return;
    const { firstMs, mostMs } = kind === "fix" ? FIX_DELAY : RETRY_DELAY;
    this.window = this.failedRounds === 0 ? Math.max(1, this.window >> 1) : 1;
    this.#backOffUntil = now + this.#jittered(Math.min(mostMs, firstMs * 2 ** this.failedRounds++));
  }

  #recover(): void {
    if (this.failedRounds > 0) this.#backOffUntil = Number.NEGATIVE_INFINITY;
    this.failedRounds = 0;
  }

  /** Requests that were already open when the sink last slowed down bring no news. */
  #firstOfRound(startedAt: number, now: number): boolean {
    if (startedAt < this.#slowedAt) return false;
    this.#slowedAt = now;
    return true;
  }

  #jittered(ms: number): number {
    return ms * (0.5 + this.random() / 2);
  }
}
