/** A rest is to end before this much has been written. */
const GATHER_BYTES = 3 << 20;
/** A rotation can take unread lines with it, so a rest is at most this share of the time that has passed without one. */
const SHARE_OF_CALM = 1 / 10;
/** Logs that were quiet for this long have shown nothing of how they rotate. */
const QUIET_MS = 30_000;

/** How long the files allow a rest between reads to be. The sinks have a say too. */
export class Pace {
  #bytesRead = 0;
  #restedAt = Number.NEGATIVE_INFINITY;
  #activeSince = 0;

  /** Call as each rest begins. */
  restMs(bytesRead: number, rotatedAt: number, now: number): number {
    const [bytes, elapsedMs] = [bytesRead - this.#bytesRead, now - this.#restedAt];
    this.#bytesRead = bytesRead;
    this.#restedAt = now;
    if (elapsedMs > QUIET_MS) this.#activeSince = now;
    const calmMs = now - Math.max(rotatedAt, this.#activeSince);
    return Math.min(calmMs * SHARE_OF_CALM, bytes > 0 ? (elapsedMs * GATHER_BYTES) / bytes : Number.POSITIVE_INFINITY);
  }
}
