/** The monotonic clock of `performance.now`, from an origin that all threads share. */
const sharedNow = () => performance.timeOrigin + performance.now();

/**
 * The time until the next multiple of `periodMs`. Waking a thread costs more than most chores do, and chores that wait
 * this way fall together. One that is less than a tenth of the period away is passed over, as timers can fire early.
 */
export function untilGrid(periodMs: number, now = sharedNow()): number {
  const leftMs = periodMs - (now % periodMs);
  return Math.ceil(leftMs < periodMs / 10 ? leftMs + periodMs : leftMs);
}
