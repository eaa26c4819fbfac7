/** A rest is to end before this much has been written. Larger batches cost no less. */
const GATHER_BYTES = 2 << 20;
/** For this long after a rotation, the next may be near, and may take unread lines with it. */
const WARY_MS = 10_000;

/** How long the files allow a rest between reads to be. The sinks have a say too. */
export class Pace {
  #bytesRead = 0;
  #restedAt = Number.NEGATIVE_INFINITY;

  /** Call as each rest begins. */
  restMs(bytesRead: number, rotatedAt: number, now: number): number {
    const [bytes, elapsedMs] = [bytesRead - this.#bytesRead, now - this.#restedAt];
    this.#bytesRead = bytesRead;
    this.#restedAt = now;
    if (now - rotatedAt < WARY_MS) return 0;
    return bytes > 0 ? (elapsedMs * GATHER_BYTES) / bytes : Number.POSITIVE_INFINITY;
  }
}
