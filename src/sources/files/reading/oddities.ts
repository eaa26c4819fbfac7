// What may have been misread while a window was cut, and the warnings that say so.
import { countOf } from "../../../base/units.js";
import type { ActorContext } from "../../../contracts/declaration.js";
import { warnOfMisread } from "../../../contracts/misreads.js";
import type { FileSource } from "../options.js";

const startKeyOf = ({ RecordParser }: FileSource) =>
  RecordParser === "Regex" ? "Pattern" : RecordParser === "Timestamp" ? "TimestampFormat" : "RecordParser";

/** Each gives the cause and the fix. `detail` is an encoding's name. */
const WORDS = {
  notUtf8: (detail) => `lines that are not UTF-8 are read as ${detail}. Fix: set Encoding to the file's encoding`,
  misfit: (detail) =>
    `bytes that are not valid ${detail} are replaced. Fix: set Encoding to the file's encoding; if the file starts with a byte-order mark, have its writers keep to that`,
  likeUtf8: (detail) => `lines that look like UTF-8 are read as ${detail}. Fix: set Encoding to utf-8, or remove it`,
  mixed: (detail) =>
    `the encoding changes inside the file, and this part is read as ${detail}. Fix: have all its writers use one encoding, as Encoding can name only one`,
  zeros: () =>
    "a record holds zero bytes, which are kept: a crash may have left a hole in it, or it is in another encoding. Fix: if so, set Encoding, or leave the file out with ExcludeFilter",
  noStart: (_, source) =>
    `no line starts a record so far, so the lines are sent joined as they come. Fix: make ${startKeyOf(source)} match the first line of each record`,
  noRow: (_, { CommentPattern }) =>
    `${CommentPattern ? "every line matches CommentPattern" : "no line matches RecordPattern"} so far, and lines that look like rows are skipped. Fix: make that pattern and Delimiter fit the file`,
  removed: (_, source, count) =>
    `RemoveUnmatched dropped ${countOf(count, "line")}, as no line starts a record before there. Fix: make ${startKeyOf(source)} match the first line of each record, or pass over a banner with SkipLines`,
} satisfies Record<string, (detail: string, source: FileSource, count: number) => string>;

export type Oddity = keyof typeof WORDS;

export class Oddities {
  readonly #noted = new Map<Oddity, { line: number; detail: string; count: number }>();

  note(oddity: Oddity, line: number, detail = ""): void {
    const known = this.#noted.get(oddity);
    if (known) known.count++;
    else this.#noted.set(oddity, { line, detail, count: 1 });
  }

  forget(oddity: Oddity): void {
    this.#noted.delete(oddity);
  }

  clear(): void {
    if (this.#noted.size > 0) this.#noted.clear();
  }

  /** Counts all that was noted, and logs each kind once for a file. */
  report(context: ActorContext, source: FileSource, path: string, file: { warned: Set<Oddity> | undefined }): void {
    for (const [oddity, { line, detail, count }] of this.#noted) {
      file.warned ??= new Set();
      if (file.warned.has(oddity)) context.counters.add("warnings", count);
      else warnOfMisread(context, `${path}:${line}: ${WORDS[oddity](detail, source, count)}`, count);
      file.warned.add(oddity);
    }
  }
}
