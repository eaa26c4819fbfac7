/** A passing fault is over before this, and costs no disk. */
const OUTAGE_AFTER_MS = 1000;
/** Over this long, a sink that holds another back must get through `KEEPING_UP_BYTES`. */
const HOLDING_BACK_MS = 500;
const KEEPING_UP_BYTES = 4 << 20;

/** What the supervisor sees of one of a sink's rings, at one tick. */
export interface Observation {
  /** The ring's `released` position. */
  released: number;
  empty: boolean;
  holdsAnotherBack: boolean;
  /** The sink's requests are failing or stalled. */
  failing: boolean;
  /** How often the sink has been restarted. */
  restarts: number;
}

/** Watches one ring into a sink, and says when its records should go to disk. */
export class SpillWatch {
  #moved = { at: 0, released: Number.NaN, restarts: 0 };
  #holding: { since: number; released: number; seenAt: number } | undefined;

  shouldSpill({ released, empty, holdsAnotherBack, failing, restarts }: Observation, now: number): boolean {
    if (empty || released !== this.#moved.released) this.#moved = { at: now, released, restarts };
    const crashing = restarts - this.#moved.restarts >= 2;
    if ((failing || crashing) && (holdsAnotherBack || now - this.#moved.at >= OUTAGE_AFTER_MS)) return !empty;

    // Of two healthy sinks one is always the slower; that alone is no reason to write to disk. A slow sink frees the
    // source now and then, so holding back need not be unbroken.
    if (this.#holding && now - this.#holding.seenAt > HOLDING_BACK_MS) this.#holding = undefined;
    if (!holdsAnotherBack) return false;
    if (!this.#holding || ((released - this.#holding.released) | 0) >= KEEPING_UP_BYTES) {
      this.#holding = { since: now, released, seenAt: now };
    }
    this.#holding.seenAt = now;
    return now - this.#holding.since >= HOLDING_BACK_MS;
  }
}
