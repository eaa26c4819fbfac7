// Judges what a source published and reported against what was written.
import { basename } from "node:path";

/** Something that the source got wrong. */
export class Violation extends Error {
  constructor(kind, detail) {
    super(`${kind}: ${detail}`);
    this.kind = kind;
  }
}

/** Whether the text has the name itself, and not just a longer one such as `old-NAME`. */
const hasName = (text, name) => new RegExp(`(?<![\\w.-])${name.replace(/[.\\]/g, "\\$&")}(?!\\w)`).test(text);

const names = (loss, { name, generations }) =>
  hasName(loss, name) || generations.some(({ paths }) => paths.some((path) => hasName(loss, path)));

export class Oracle {
  /** Logs of which the source cannot know whether it has seen everything, so that it may report a loss. */
  inDoubt = new Set();
  /** Generations of our own logs that were rotated out of the filter before the first start. */
  beforeOurTime = new Set();
  /** For each generation, the indexes of the lines that have arrived. */
  #arrived = new Map();
  #lastIndex = new Map();
  #judged = 0;

  constructor(logs, writers, setup) {
    Object.assign(this, { logs, writers, setup });
    this.ours = writers.filter(({ name }) => setup.ours.includes(name));
  }

  /** How many of its lines have arrived. Throws if anything so far was foreign, mangled, repeated or out of order. */
  countOf(generation) {
    for (const { records } = this.logs; this.#judged < records.length; this.#judged++) {
      const record = records[this.#judged];
      for (const [offset, text] of record.text.split(/\r?\n/).entries())
        this.#judge(text, record.line + offset, record);
    }
    return this.#arrived.get(generation)?.size ?? 0;
  }

  /** Describes the first lines that are still to come, if any. */
  awaited() {
    for (const writer of this.ours) {
      const short = this.#incomplete(writer).find(({ excuse }) => !excuse);
      if (short) return this.#describe(writer, short);
    }
    return undefined;
  }

  /** For when the source has had every chance. */
  conclude() {
    const { losses = [] } = this.logs;
    if (this.awaited()) throw new Violation("lost", this.awaited());
    for (const writer of this.ours) {
      const [short] = this.#incomplete(writer);
      if (short && !losses.some((loss) => names(loss, writer))) {
        throw new Violation("lost in silence", `${this.#describe(writer, short)}; ${short.excuse}`);
      }
    }
    const unfounded = losses.find((loss) => ![...this.inDoubt].some((writer) => names(loss, writer)));
    if (unfounded) throw new Violation("false alarm", unfounded);
  }

  #incomplete({ generations }) {
    return generations.filter((each) => this.countOf(each) < each.lines.length && !this.beforeOurTime.has(each));
  }

  #describe({ name }, generation) {
    const { serial, lines, path } = generation;
    const count = lines.length - this.countOf(generation);
    return `${count} of the ${lines.length} lines of ${name} generation ${serial}, last in ${basename(path)}`;
  }

  #judge(text, lineNumber, { file }) {
    const fail = (kind) => {
      throw new Violation(kind, `${JSON.stringify(text.slice(0, 80))}, as line ${lineNumber} of ${file}`);
    };
    const [, name, serial] = /(\S+) generation (\d+) /.exec(text) ?? [];
    const writer = this.writers.find((each) => each.name === name);
    const generation = writer?.generations[serial];
    const index = lineNumber - this.setup.headerLines - 1;
    if (generation?.lines[index] !== text && !generation?.lines.includes(text)) fail("mangled");
    if (!this.ours.includes(writer)) fail("foreign");
    if (this.beforeOurTime.has(generation)) fail("from before the first start");
    if (generation.lines[index] !== text) fail("misnumbered");
    const arrived = this.#arrived.get(generation) ?? new Set();
    if (arrived.has(index)) fail("twice");
    if (index < this.#lastIndex.get(generation)) fail("out of order");
    this.#arrived.set(generation, arrived.add(index));
    this.#lastIndex.set(generation, index);
  }
}
