export interface Page {
  keys: string[];
  /** Where the listing goes on; undefined at its end. */
  next: string | undefined;
}

/**
 * The keys `stem.zip`, `stem(1).zip`, `stem(2).zip` and so on. The bucket is listed once, and only under the stem, so
 * an upload costs the same however many came before it.
 */
export class KeySeries {
  #found = 0;
  #number = 0;
  #listed = false;
  #resumeAt: string | undefined;

  constructor(readonly stem: string) {}

  /** The first key past those known to be taken. A listing that fails is taken up where it stopped. */
  async free(list: (prefix: string, from: string | undefined) => Promise<Page>): Promise<string> {
    while (!this.#listed) {
      const { keys, next } = await list(this.stem, this.#resumeAt);
      this.#found += keys.length;
      // Expiry leaves gaps, so the count alone could name a key that exists.
      const numbers = keys.map(
        (key) => Number(/^\((\d{1,15})\)\.zip$/.exec(key.slice(this.stem.length))?.[1] ?? 0) + 1,
      );
      this.#number = Math.max(this.#number, this.#found, ...numbers);
      this.#resumeAt = next;
      this.#listed = next === undefined;
    }
    return `${this.stem}${this.#number > 0 ? `(${this.#number})` : ""}.zip`;
  }

  /** Marks the last free key as taken, with `skipped` more after it. */
  taken(skipped = 0): void {
    this.#number += 1 + skipped;
  }
}
