import type { PollingOptions } from "./options.js";

/** The source's timings, in milliseconds. */
export const PACE = {
  /** Between looks at the subscription's signal. Waiting on it natively would stall the event loop. */
  glanceMs: 100,
  /** Between checks that a quiet subscription is still alive. */
  checkMs: 30_000,
  /** Before the first retry; it doubles from there. */
  firstRetryMs: 250,
  /** The longest between retries, and the wait for a missing channel or right. */
  lastRetryMs: 60_000,
  /** How long a provider may take over one message. */
  patienceMs: 20_000,
};

export type Pace = typeof PACE;

/** The polling source's delay after a poll that found `found` events. */
export function nextDelay(delayMs: number, found: number, options: PollingOptions): number {
  const next = found >= options.DelayThreshold ? delayMs / 2 : Math.max(delayMs, 1) * 2;
  return Math.min(Math.max(next, options.MinReaderDelayMs), options.MaxReaderDelayMs);
}
