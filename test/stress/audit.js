import { firstWith, recordFor, TAGS, tagOf } from "./records.js";

/** Missing records this close together are reported as one gap. */
const SAME_GAP = 500;

const count = (items, holds) => items.reduce((total, item) => total + (holds(item) ? 1 : 0), 0);

/** What one destination received, against what it is owed. */
export class Audit {
  delivered = 0;
  mangled = 0;
  /** Records that no pipe has ever led here. */
  strayed = 0;
  /** Runs of repeats: `{ writer, number, records }`, with the request that came `first` and the one that came `again`. */
  repeats = [];
  /** For each writer: by number, how often a record has arrived and in which request; and when the last one did. */
  #arrivals;
  /** For each duty, the first record that may still be missing. */
  #next = new Map();

  constructor(destination, writers, duties) {
    Object.assign(this, { destination, duties });
    this.#arrivals = new Map(writers.map((writer) => [writer.name, { writer, times: [], requests: [], lastAt: 0 }]));
  }

  /** `request` has its time as `at`. */
  receive(text, request) {
    this.delivered++;
    const [name, digits] = text.split(" ", 2);
    const number = Number(digits);
    const arrivals = this.#arrivals.get(name);
    if (!(number < arrivals?.writer.written) || text !== `${recordFor(name, number)}\n`) {
      this.mangled++;
      return;
    }
    const { writer, times, requests } = arrivals;
    // Filled, as a sparse array is slow.
    while (times.length <= number) requests[times.push(0) - 1] = undefined;
    const duties = this.duties.between(writer, this.destination, tagOf(number));
    if (duties.length === 0) this.strayed++;
    const mayCarry = ({ since, until }) => since <= number && number < until;
    if (++times[number] > 1 && times[number] > count(duties, mayCarry))
      this.#repeat(writer, number, requests[number], request);
    requests[number] = request;
    arrivals.lastAt = request.at;
  }

  /** When a record of this writer, or else of any, last arrived. */
  lastArrivalAt(writer) {
    const from = writer ? [this.#arrivals.get(writer.name)] : [...this.#arrivals.values()];
    return Math.max(...from.map(({ lastAt }) => lastAt));
  }

  /** The first record of this duty that has not arrived as often as it is owed, if there is one. */
  firstMissing(duty) {
    const end = Math.min(duty.to, duty.writer.written);
    if (duty.from >= end) return undefined;
    const shortfall = this.#shortfallOf(duty.writer);
    let number = this.#next.get(duty) ?? firstWith(duty.tag, duty.from);
    while (number < end && shortfall(number) === 0) number += TAGS.length;
    this.#next.set(duty, number);
    return number < end ? number : undefined;
  }

  /** The runs of records that are missing: `{ writer, tags, first, last, records }`. */
  gaps() {
    return [...this.#arrivals.values()].flatMap(({ writer }) => {
      const shortfall = this.#shortfallOf(writer);
      const gaps = [];
      for (let number = 0; number < writer.written; number++) {
        const records = shortfall(number);
        if (records === 0) continue;
        if (!(number - gaps.at(-1)?.last <= SAME_GAP)) {
          gaps.push({ writer, tags: new Set(), first: number, records: 0 });
        }
        const gap = gaps.at(-1);
        gap.tags.add(tagOf(number));
        gap.last = number;
        gap.records += records;
      }
      return gaps;
    });
  }

  /** Gives, for a number, how many of its arrivals are still owed. */
  #shortfallOf(writer) {
    const { times } = this.#arrivals.get(writer.name);
    const byTag = TAGS.map((tag) => this.duties.between(writer, this.destination, tag));
    return (number) => {
      const owed = count(byTag[number % TAGS.length], ({ from, to }) => from <= number && number < to);
      return Math.max(0, owed - (times[number] ?? 0));
    };
  }

  #repeat(writer, number, first, again) {
    const last = this.repeats.at(-1);
    if (last && last.first === first && last.again === again) last.records++;
    else this.repeats.push({ writer, number, first, again, records: 1 });
  }
}
