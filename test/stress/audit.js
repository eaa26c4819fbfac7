import { recordFor } from "./records.js";

/** What one sink received, against what was written. */
export class Audit {
  distinct = 0;
  duplicated = 0;
  mangled = 0;
  /** For each source, how often each number has arrived. */
  #arrivals = new Map();

  /** `written` gives, for each source, how many records exist so far. */
  constructor(written) {
    this.written = written;
  }

  receive(text) {
    const [source, digits] = text.split(" ", 2);
    const number = Number(digits);
    if (!(number < this.written[source]) || text !== `${recordFor(source, number)}\n`) {
      this.mangled++;
      return;
    }
    if (!this.#arrivals.has(source)) this.#arrivals.set(source, []);
    const seen = this.#arrivals.get(source);
    if (seen[number]) this.duplicated++;
    else this.distinct++;
    seen[number] = true;
  }

  /** The runs of numbers that have not arrived, such as "a 100-250". */
  gaps() {
    return Object.entries(this.written).flatMap(([source, count]) => {
      const seen = this.#arrivals.get(source) ?? [];
      const gaps = [];
      for (let number = 0; number < count; number++) {
        const first = number;
        while (number < count && !seen[number]) number++;
        if (number > first) gaps.push(`${source} ${first}-${number - 1}`);
      }
      return gaps;
    });
  }

  get missing() {
    return Object.values(this.written).reduce((sum, count) => sum + count, 0) - this.distinct;
  }
}
