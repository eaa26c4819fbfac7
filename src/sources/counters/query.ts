import { messageOf } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { matchesWildcards } from "../../base/wildcards.js";
import { OutputBuffer } from "../../platform/win32/memory.js";
import type { Sample } from "../../records/metrics/sample.js";
import * as pdh from "./calls.js";
import { englishNames, localCategory } from "./names.js";
import { hasWildcard } from "./options.js";
import { foldName, metricFor, type Wish } from "./wishes.js";

/** Listing loads every vendor's library, which is too dear to do for each sample. */
const LONGEST_LISTING_GAP_MS = 600_000;

interface Counter {
  handle: bigint;
  category: string;
  name: string;
  hasInstances: boolean;
  wishes: Wish[];
}

export interface Outcome {
  samples: Sample[];
  /** What the config asks for and this machine lacks, each with its fix. */
  gaps: string[];
}

const FIND_NAMES = 'Fix: compare it with "typeperf -qx"';

/** One PDH query. A rate covers the time between two of its samples, so each period needs its own. */
export class CounterQuery {
  /** By folded path. */
  readonly #counters = new Map<string, Counter>();
  readonly #items = new OutputBuffer();
  #unresolved: string[] = [];
  #listAt = 0;
  #listingGapMs = 0;

  /** `slot` holds the query's handle while it is open. */
  constructor(
    readonly wishes: ReadonlyMap<string, readonly Wish[]>,
    readonly slot: BigUint64Array,
    readonly periodMs: number,
  ) {}

  /** A counter's first sample has no rate. After a throw, the next call starts afresh. */
  async sample(): Promise<Outcome> {
    try {
      if (this.slot[0] === 0n) await pdh.openQuery(this.slot);
      if (performance.now() >= this.#listAt) await this.#list();
      await pdh.collect(this.slot[0]!);
    } catch (error) {
      await this.close();
      throw error;
    }
    const outcome: Outcome = { samples: [], gaps: [...this.#unresolved] };
    for (const [path, counter] of this.#counters) {
      try {
        await this.#read(counter, outcome);
      } catch (error) {
        outcome.gaps.push(`cannot read "${counter.name}" of ${counter.category}: ${messageOf(error)}`);
        this.#counters.delete(path);
        await pdh.removeCounter(counter.handle);
        this.#listAt = Math.min(this.#listAt, performance.now() + this.#listingGapMs);
      }
    }
    return outcome;
  }

  async close(): Promise<void> {
    const handle = this.slot[0]!;
    this.slot[0] = 0n;
    this.#counters.clear();
    this.#listAt = 0;
    if (handle !== 0n) await pdh.closeQuery(handle);
  }

  /** Adds the counters that are wished for and exist by now. Comes back, ever more rarely, while more could appear. */
  async #list(): Promise<void> {
    if (this.#listingGapMs > 0) await pdh.refreshObjects();
    this.#unresolved = [];
    const translations = lazy(englishNames);
    for (const [category, wishes] of this.wishes) {
      await this.#listCategory(category, wishes, translations).catch((error) => {
        this.#unresolved.push(`cannot list the category "${category}": ${messageOf(error)}`);
      });
    }
    const open =
      this.#unresolved.length > 0 || [...this.wishes.values()].flat().some(({ counter }) => hasWildcard(counter));
    this.#listingGapMs = Math.min(Math.max(this.periodMs / 2, 2 * this.#listingGapMs), LONGEST_LISTING_GAP_MS);
    this.#listAt = open ? performance.now() + this.#listingGapMs : Number.POSITIVE_INFINITY;
  }

  async #listCategory(category: string, wishes: readonly Wish[], translations: typeof englishNames): Promise<void> {
    const query = this.slot[0]!;
    const local = await localCategory(query, category);
    const listed = await pdh.listObject(local);
    if (!listed) return void this.#unresolved.push(`there is no counter category "${category}". ${FIND_NAMES}`);
    const { hasInstances } = listed;
    const pathOf = (object: string, name: string) => `\\${object}${hasInstances ? "(*)" : ""}\\${name}`;

    /** Under the first of these names that the category has. */
    const grant = async (wish: Wish, names: string[]): Promise<boolean> => {
      for (const name of names) {
        const path = pathOf(category, name);
        const known = this.#counters.get(foldName(path));
        const handle = known?.handle ?? (await pdh.addCounter(query, path, pathOf(local, name)));
        if (handle === undefined) continue;
        const granted = wishes.filter((each) => each === wish || known?.wishes.includes(each));
        this.#counters.set(foldName(path), {
          handle,
          category,
          name: known?.name ?? name,
          hasInstances,
          wishes: granted,
        });
        return true;
      }
      return false;
    };

    /** For each counter that the wish may mean, the names that it may go by. */
    const candidatesFor = async ({ counter }: Wish): Promise<string[][]> => {
      if (!hasWildcard(counter)) return [[counter]];
      const english = await translations();
      const spellings = listed.counters.map((name) => [...(english.get(name) ?? []), name]);
      return spellings.map((names) => names.filter((name) => matchesWildcards(counter, name)));
    };

    for (const wish of wishes) {
      if (hasInstances && !wish.selects) {
        this.#unresolved.push(`${category} has instances, and none is chosen. Fix: add "Instances": "*" or a name`);
        continue;
      }
      let granted = false;
      for (const names of await candidatesFor(wish)) granted = (await grant(wish, names)) || granted;
      if (!granted) this.#unresolved.push(`${category} has no counter "${wish.counter}". ${FIND_NAMES}`);
    }
  }

  async #read({ handle, category, name: counter, hasInstances, wishes }: Counter, outcome: Outcome): Promise<void> {
    const readings = await (hasInstances ? pdh.readInstances(handle, this.#items) : pdh.readSingle(handle));
    if (!readings) return;
    const { name, unit, divisor = 1 } = metricFor(counter, wishes);
    for (const { instance: id, value } of readings) {
      if (value === undefined || !wishes.some(({ selects }) => id === undefined || selects?.(id))) continue;
      outcome.samples.push({ name, category, id, value: value / divisor, unit, kind: "counter" });
    }
    for (const named of hasInstances ? wishes.flatMap((wish) => wish.named) : []) {
      if (readings.some(({ instance }) => instance === named)) continue;
      outcome.gaps.push(`${category} has no instance "${named}" now. ${FIND_NAMES}`);
    }
  }
}
