import { once } from "node:events";
import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log/log.js";

/** A failure that asking again soon will not mend: this host is not on EC2, or access is denied. */
export class Unavailable extends Error {}

const QUICK_TRIES = 3;
const FIRST_DELAY_MS = 200;
const MAX_DELAY_MS = 5 * 60_000;

/** A value fetched in the background: asked for again with back-off until it comes, and kept through later failures. */
export class Lookup<T> {
  /** Undefined until the first success. */
  value: T | undefined;
  private failures = 0;
  private unavailable = false;
  private readonly attempts = new EventTarget();
  private waiters = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly what: string,
    private readonly fetch: () => Promise<T>,
    private readonly log: Log,
    private readonly refreshMs?: number,
  ) {
    void this.attempt();
  }

  /** Waits for the value while there is hope of it: for a few tries or, given a signal, until that aborts (and throws). */
  async ready(signal?: AbortSignal): Promise<void> {
    this.waiters++;
    this.timer?.ref();
    try {
      while (this.value === undefined && !this.unavailable && (signal || this.failures < QUICK_TRIES)) {
        await once(this.attempts, "end", { signal });
      }
    } finally {
      if (--this.waiters === 0) this.timer?.unref();
    }
  }

  private async attempt(): Promise<void> {
    let delay = this.refreshMs;
    try {
      this.value = await this.fetch();
      this.failures = 0;
    } catch (error) {
      this.unavailable = error instanceof Unavailable;
      delay = Math.min(FIRST_DELAY_MS * 2 ** this.failures++, MAX_DELAY_MS);
      const meanwhile = this.value === undefined ? "its variables are empty" : "the last values stay";
      const level = this.failures === 1 ? "warn" : "debug";
      this.log[level](`cannot read ${this.what}: ${messageOf(error)}. Until a retry succeeds, ${meanwhile}`);
    }
    // Only a waiter keeps the thread alive for the next attempt.
    if (delay !== undefined) this.timer = setTimeout(() => this.attempt(), delay);
    if (this.waiters === 0) this.timer?.unref();
    this.attempts.dispatchEvent(new Event("end"));
  }
}
