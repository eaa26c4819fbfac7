// When records that wait in memory go to disk.

/** Whatever holds them up. Long enough that a flow which is well, with the usual `BufferInterval`, costs no disk. */
export const SAFE_AFTER_MS = 2500;
/** Over this long, a sink that holds another back must get through `KEEPING_UP_BYTES`. */
const HOLDING_BACK_MS = 500;
const KEEPING_UP_BYTES = 4 << 20;
/** More marks than this would tell apart only ages that are all too old. */
const MAX_MARKS = 100;

/** Records of this age may have to go to disk within the next ticks, so those must not be slow. */
export const isNearlyDue = (ageMs: number) => ageMs >= SAFE_AFTER_MS - 600 && ageMs < SAFE_AFTER_MS;

/** A ring that holds this much may fill up between two slow ticks. */
export const isFilling = (heldBytes: number) => heldBytes >= 2 << 20;

/** Once records go through the disk anyway: whether those that have gathered are worth a flush. */
export const worthFlushing = (ageMs: number, bytes: number) => ageMs >= 500 || bytes >= 1 << 20;

/** How long the oldest thing in a line has been there, by the monotonic clock. Positions may wrap at 2^32. */
export class Ages {
  #marks: { head: number; at: number }[] = [];

  /** `head` is how far the line has been written, and `tail` how far it is dealt with. */
  oldestMs(head: number, tail: number, now: number): number {
    const marks = this.#marks.filter((mark) => ((mark.head - tail) | 0) > 0);
    const last = marks.at(-1);
    if (last && marks.length >= MAX_MARKS) last.head = head;
    else if (((head - (last?.head ?? tail)) | 0) > 0) marks.push({ head, at: now });
    this.#marks = marks;
    return now - (marks[0]?.at ?? now);
  }
}

/** What the supervisor sees of one of a sink's rings, at one tick. */
export interface Observation {
  /** The ring's positions. */
  written: number;
  released: number;
  holdsAnotherBack: boolean;
  /** The sink's requests are failing or stalled. */
  failing: boolean;
}

/** Watches one ring into a sink, and says when its records should go to disk. */
export class SpillWatch {
  /** Of the oldest record, at the last observation. */
  ageMs = 0;
  readonly #ages = new Ages();
  #holding: { since: number; released: number; seenAt: number } | undefined;

  shouldSpill({ written, released, holdsAnotherBack, failing }: Observation, now: number): boolean {
    this.ageMs = this.#ages.oldestMs(written, released, now);
    if (this.ageMs >= SAFE_AFTER_MS || (failing && holdsAnotherBack)) return true;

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
