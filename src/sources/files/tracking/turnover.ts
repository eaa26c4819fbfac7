interface Tally {
  /** Notices in a row that the name has gone or come. */
  renames: number;
  /** Files that were written under the name, less those that got a stream. */
  unaccounted: number;
}

/** Counts from change notices the files that come under a log's name. It is all that tells of one that has left no trace. */
export class Turnover {
  readonly #tallies = new Map<string, Tally>();

  notice(home: string, isRename: boolean): void {
    const tally = isRename ? this.#tallyOf(home) : this.#tallies.get(home);
    if (!tally) return;
    // One file went and another came. After only one notice, it is a deleted file that is still written to.
    if (!isRename && tally.renames >= 2) tally.unaccounted++;
    if (isRename) tally.renames++;
    else if (tally.renames >= 2) tally.renames = 0;
  }

  /** A later generation of the log has got a stream. Its notices may still be on their way. */
  account(home: string): void {
    this.#tallyOf(home).unaccounted--;
  }

  /** How many files have come and gone unseen since the last call. */
  take(home: string): number {
    const { renames = 0, unaccounted = 0 } = this.#tallies.get(home) ?? {};
    if (unaccounted < 0) this.#tallies.set(home, { renames, unaccounted: -1 });
    else this.#tallies.delete(home);
    return Math.max(0, unaccounted);
  }

  forget(home: string): void {
    this.#tallies.delete(home);
  }

  #tallyOf(home: string): Tally {
    const tally = this.#tallies.get(home) ?? { renames: 0, unaccounted: 0 };
    this.#tallies.set(home, tally);
    return tally;
  }
}
