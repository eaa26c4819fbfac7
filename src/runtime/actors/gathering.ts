import { setImmediate as nextTurn } from "node:timers/promises";
import { untilGrid } from "../../base/grid.js";
import type { Ring } from "../../transport/ring/ring.js";

/** A record without a time of its own gets that of its reading, so even the most patient sink gets no longer waits. */
const PERIOD_MS = { least: 40, most: 500 };
const READS_PER_INTERVAL = 2;
/** A wait is reported as this much shorter, so that a request is due just after a read and not just before one. */
const SLACK_MS = 25;

/**
 * Makes a trickle into a few batches, as each batch wakes every thread of its flow. The wait blocks the thread: its
 * event loop would wake for each write to a watched file, where the system now keeps those notices and merges them.
 */
export class Gathering {
  #lastMs = 0;
  #endedAt = 0;

  constructor(readonly ring: Ring) {}

  /** How long the records that are being read now have been left to gather. */
  get waitedMs(): number {
    return performance.now() - this.#endedAt < this.#lastMs ? this.#lastMs : 0;
  }

  async wait(mostMs: number): Promise<void> {
    const { patienceMs } = this.ring;
    const periodMs = Math.min(Math.max(patienceMs / READS_PER_INTERVAL, PERIOD_MS.least), PERIOD_MS.most);
    const began = performance.now();
    this.ring.sleep(Math.min(untilGrid(periodMs), mostMs), patienceMs);
    this.#endedAt = performance.now();
    this.#lastMs = Math.max(0, Math.floor(Math.min(this.#endedAt - began, periodMs)) - SLACK_MS);
    await nextTurn();
  }
}
