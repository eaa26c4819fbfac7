/** Shards count by the second. */
const PERIOD_MS = 1000;
/** Sending this much more than is taken keeps a shard full, and finds out when it would take more. */
const HEADROOM = 1.2;
/** Our seconds are not the shard's, so one can look poor by chance. The estimate falls by no more than this in each. */
const MOST_FALL = 0.9;
const LEAST_RATE = 5;
/** Fewer refusals than either of these in a period cost too little to slow down for. */
const NOTABLE = { share: 0.25, records: 20 };
/** With a smaller share refused, the rate rises by these factors in turn. Then the limit goes. */
const CALM = { share: 0.03, rises: [1.5, 2.5] };
/** A full shard takes as much when it is sent less. Where ever less is taken, slowing down is futile. */
const FUTILE = { share: 0.2, fall: 0.6, periods: 4, firstPauseMs: 4000, mostPauseMs: 60_000 };
const LONGEST_MS = 60_000;

/** Follows the rate at which a stream takes records while it refuses the rest, so as not to starve its other writers. */
export class Throttle {
  /** Records a second; undefined while there is no limit. */
  rate: number | undefined;
  #period = { from: Number.NEGATIVE_INFINITY, taken: 0, refused: 0 };
  /** Records a second: what the last period took, and what the stream is thought to take. */
  #lastTaken = 0;
  #capacity = 0;
  #limitedAt = Number.NaN;
  #calmPeriods = 0;
  /** What was taken in each of the latest periods, as far back as they refused more than the headroom. */
  #heavy: number[] = [];
  #pauseMs = FUTILE.firstPauseMs;
  #pausedUntil = Number.NEGATIVE_INFINITY;

  /** The most records in a request: small ones spread the rate over the second. */
  get records(): number {
    return Math.ceil((this.rate ?? Number.POSITIVE_INFINITY) / 20);
  }

  /** Refusals are expected, and the rate deals with them. */
  get inControl(): boolean {
    return this.rate !== undefined && this.#period.taken + this.#lastTaken > 0;
  }

  answered(taken: number, refused: number, now: number): void {
    if (now - this.#period.from >= PERIOD_MS) this.#endPeriod(now);
    const period = this.#period;
    period.taken += taken;
    period.refused += refused;
    if (this.rate !== undefined || period.refused < NOTABLE.records || now < this.#pausedUntil) return;
    if (this.#refusedShare < NOTABLE.share) return;
    this.#limitedAt = now;
    this.#calmPeriods = 0;
    this.#heavy = [];
    this.#lastTaken = Math.max(period.taken, this.#lastTaken);
    this.#follow(this.#lastTaken);
    this.#period = { from: now, taken: 0, refused: 0 };
  }

  get #refusedShare(): number {
    const { taken, refused } = this.#period;
    return refused / Math.max(1, taken + refused);
  }

  #endPeriod(now: number): void {
    const { from } = this.#period;
    const share = this.#refusedShare;
    const taken = (this.#period.taken * 1000) / (now - from);
    this.#lastTaken = taken;
    this.#period = { from: now, taken: 0, refused: 0 };
    if (share < CALM.share) this.#pauseMs = FUTILE.firstPauseMs;
    if (this.rate === undefined) return;

    this.#calmPeriods = share < CALM.share ? this.#calmPeriods + 1 : 0;
    this.#heavy = share > FUTILE.share ? [...this.#heavy, taken] : [];
    const fell = taken < Math.min(...this.#heavy.slice(0, 2)) * FUTILE.fall || this.rate === LEAST_RATE;
    if (this.#heavy.length >= FUTILE.periods && fell) this.#pause(now);
    else if (now - from > 3 * PERIOD_MS || now - this.#limitedAt > LONGEST_MS) this.rate = undefined;
    else if (this.#calmPeriods > 0) {
      const rise = this.rate > LEAST_RATE && CALM.rises[this.#calmPeriods - 1];
      this.rate = rise ? this.rate * rise : undefined;
    } else {
      // The burst that ran into the limit may have used up the first period's allowance.
      const byChance = taken > this.#capacity * 0.6 || from === this.#limitedAt;
      this.#follow(byChance ? Math.max(taken, this.#capacity * MOST_FALL) : taken);
    }
  }

  #follow(capacity: number): void {
    this.#capacity = capacity;
    this.rate = Math.max(LEAST_RATE, capacity * HEADROOM);
  }

  #pause(now: number): void {
    this.rate = undefined;
    this.#pausedUntil = now + this.#pauseMs;
    this.#pauseMs = Math.min(FUTILE.mostPauseMs, this.#pauseMs * 2);
  }
}
