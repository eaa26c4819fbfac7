/** How far one failure cuts the size, and the least to which it does. A refusal for size is exact, the others are hints. */
const CUTS = {
  size: { share: 1 / 2, leastBytes: 1 },
  slow: { share: 1 / 4, leastBytes: 4 << 10 },
  broken: { share: 1 / 2, leastBytes: 64 << 10 },
};
/** How long a cut stands before a larger request is tried. Each such try that fails makes it longer. */
const HOLD = { firstMs: 2000, factor: 4, mostMs: 600_000 };
/** A reply within this share of the deadline leaves time for twice the bytes in twice as many requests. */
const QUICK_SHARE = 1 / 6;

/** How many bytes a request may have, for a line too slow or a proxy too strict for the service's own limit. */
export class RequestSize {
  bytes: number;
  #cause: keyof typeof CUTS | undefined;
  #failedBytes = 0;
  #changedAt = Number.NEGATIVE_INFINITY;
  #grew = false;
  #holdMs = HOLD.firstMs;
  #heldUntil = 0;

  constructor(
    readonly mostBytes: number,
    readonly timeoutMs: number,
  ) {
    this.bytes = mostBytes;
  }

  /** A record cannot be cut to suit a slow line, so one that is over the size gets more time instead. */
  timeoutFor(bytes: number): number {
    return this.#cause === "slow" ? this.timeoutMs * Math.min(16, Math.max(1, bytes / this.bytes)) : this.timeoutMs;
  }

  /** Whether the line is so slow that more requests at once would miss their deadline. */
  isStrained(tookMs: number): boolean {
    return this.#cause === "slow" && tookMs > this.timeoutMs * QUICK_SHARE;
  }

  failed(cause: keyof typeof CUTS, bytes: number, now: number): void {
    const { share, leastBytes } = CUTS[cause];
    const smaller = Math.max(leastBytes, Math.floor(bytes * share));
    if (smaller >= Math.min(this.bytes, bytes)) return;
    if (this.#grew) this.#holdMs = Math.min(HOLD.mostMs, this.#holdMs * HOLD.factor);
    this.bytes = smaller;
    this.#cause = cause;
    this.#failedBytes = bytes;
    this.#changedAt = now;
    this.#grew = false;
    this.#heldUntil = now + this.#holdMs + (cause === "slow" ? this.timeoutMs * 6 : 0);
  }

  succeeded(bytes: number, startedAt: number, now: number): void {
    if (!this.#cause || startedAt < this.#changedAt) return;
    const isQuick = this.#cause === "slow" && !this.isStrained(now - startedAt);
    if (!isQuick && now < this.#heldUntil) return;
    // Requests differ a little in size, so passing the one that failed by a few bytes proves nothing.
    const recovered = bytes > this.#failedBytes * 1.5 || (this.bytes === this.mostBytes && bytes >= this.#failedBytes);
    if (recovered && this.#cause !== "slow") this.#holdMs = HOLD.firstMs;
    if (recovered && this.bytes === this.mostBytes && !this.isStrained(now - startedAt)) this.reset();
    else {
      this.bytes = Math.min(this.mostBytes, this.bytes * 2);
      this.#changedAt = now;
      this.#grew = true;
    }
  }

  /** Size was not the cause after all. */
  reset(): void {
    this.bytes = this.mostBytes;
    this.#cause = undefined;
    this.#grew = false;
    this.#holdMs = HOLD.firstMs;
  }
}
