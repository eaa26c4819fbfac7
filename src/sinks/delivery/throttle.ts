/** Shards count by the second. */
const PERIOD_MS = 1000;
/** Sending this much more than is taken keeps a shard full, and finds out when it would take more. */
const HEADROOM = 1.2;
const LEAST_RATE = 5;
/** Fewer refusals than both of these in a period cost too little to slow down for. */
const NOTABLE = { share: 0.25, records: 20 };
/** With a smaller share refused, the rate rises by these factors in turn. Then the limit goes. */
const CALM = { share: 0.05, rises: [1.5, 3] };
/** A full shard refuses just the headroom. One that keeps refusing more does so at any rate, and slowing is futile. */
const FUTILE = { share: 0.23, periods: 3, firstPauseMs: 4000, mostPauseMs: 60_000 };
const LONGEST_MS = 60_000;

/** Follows the rate at which a stream takes records while it refuses the rest, so as not to starve its other writers. */
export class Throttle {
  /** Records a second; undefined while there is no limit. */
  rate: number | undefined;
  #period = { from: Number.NEGATIVE_INFINITY, taken: 0, refused: 0 };
  #takenBefore = 0;
  #limitedAt = Number.NaN;
  #calmPeriods = 0;
  #futilePeriods = 0;
  #pauseMs = FUTILE.firstPauseMs;
  #pausedUntil = Number.NEGATIVE_INFINITY;

  /** The most records in a request: small ones spread the rate over the second. */
  get records(): number {
    return Math.ceil((this.rate ?? Number.POSITIVE_INFINITY) / 20);
  }

  /** Refusals are expected, and the rate deals with them. */
  get inControl(): boolean {
    return this.rate !== undefined && this.#period.taken + this.#takenBefore > 0;
  }

  answered(taken: number, refused: number, now: number): void {
    if (now - this.#period.from >= PERIOD_MS) this.#endPeriod(now);
    const period = this.#period;
    period.taken += taken;
    period.refused += refused;
    if (this.rate !== undefined || period.refused < NOTABLE.records || now < this.#pausedUntil) return;
    if (this.#refusedShare < NOTABLE.share) return;
    this.#limitedAt = now;
    this.#calmPeriods = this.#futilePeriods = 0;
    this.#takenBefore = Math.max(period.taken, this.#takenBefore);
    this.#follow();
    this.#period = { from: now, taken: 0, refused: 0 };
  }

  get #refusedShare(): number {
    const { taken, refused } = this.#period;
    return refused / Math.max(1, taken + refused);
  }

  #endPeriod(now: number): void {
    const lengthMs = now - this.#period.from;
    const share = this.#refusedShare;
    const taken = (this.#period.taken * 1000) / lengthMs;
    // The burst that ran into the limit may have used up the first period's allowance.
    const wasSpent = this.#period.from === this.#limitedAt && taken < this.#takenBefore / 2;
    if (!wasSpent) this.#takenBefore = taken;
    this.#period = { from: now, taken: 0, refused: 0 };
    if (share < CALM.share) this.#pauseMs = FUTILE.firstPauseMs;
    if (this.rate === undefined) return;
    this.#futilePeriods = share > FUTILE.share ? this.#futilePeriods + 1 : 0;
    const isFutile = this.#futilePeriods >= FUTILE.periods;
    if (isFutile) {
      this.#pausedUntil = now + this.#pauseMs;
      this.#pauseMs = Math.min(FUTILE.mostPauseMs, this.#pauseMs * 2);
    }
    const isStale = lengthMs > 3 * PERIOD_MS || now - this.#limitedAt > LONGEST_MS;
    this.#calmPeriods = share < CALM.share ? this.#calmPeriods + 1 : 0;
    const rise = this.rate > LEAST_RATE && CALM.rises[this.#calmPeriods - 1];
    if (isFutile || isStale) this.rate = undefined;
    else if (this.#calmPeriods > 0) this.rate = rise ? this.rate * rise : undefined;
    else this.#follow();
  }

  #follow(): void {
    this.rate = Math.max(LEAST_RATE, this.#takenBefore * HEADROOM);
  }
}
