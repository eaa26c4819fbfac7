/** No request is open for this long, so older work has nobody left to share it with. */
const REMEMBERED_MS = 600_000;

/** Does a piece of work once, however many open requests find that it is needed. */
export class Once {
  readonly #work = new Map<string, { done: Promise<void>; endedAt: number }>();

  /** Work that had not ended at `since`, on the monotonic clock, stands for this too, in success and in failure. */
  run(name: string, since: number, work: () => Promise<void>): Promise<void> {
    const earlier = this.#work.get(name);
    if (earlier && earlier.endedAt > since) return earlier.done;
    for (const [key, { endedAt }] of this.#work) {
      if (endedAt > since - REMEMBERED_MS) break;
      this.#work.delete(key);
    }
    const done = work().finally(() => {
      entry.endedAt = performance.now();
    });
    const entry = { done, endedAt: Number.POSITIVE_INFINITY };
    // Set anew, to keep the map in order of age.
    this.#work.delete(name);
    this.#work.set(name, entry);
    return done;
  }
}
