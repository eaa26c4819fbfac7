import { nearest } from "../base/nearest.js";
import type { ActorContext } from "../contracts/declaration.js";
import { warnOfMisread } from "../contracts/misreads.js";
import { type RecordParser, UnparsableRecord } from "../contracts/parser.js";
import { decorationOf, type FormatOptions, formatOf } from "../records/formats/options.js";
import { fieldFix } from "../records/parsers/field-text.js";
import { checkObject, checkText } from "../records/templates/decoration.js";
import type { Term } from "../records/templates/terms.js";

/** For how long a member of JSON objects may be missing because it is optional. */
const PATIENCE_RECORDS = 10_000;
const PATIENCE_MS = 300_000;

/** `coalesce` is there for fields that may be missing. */
const fieldsIn = (terms: Term[]): string[] =>
  terms.flatMap((term) => {
    if (term.type === "call") return term.name === "coalesce" ? [] : fieldsIn(term.args);
    return term.type === "field" ? [term.name] : [];
  });

/** The fields that a sink's templates read, each with the place that names it. */
export function fieldsNamedBy(options: FormatOptions, label: string | undefined): Map<string, string> {
  const named = new Map<string, string>();
  for (const name of fieldsIn(checkText(label ?? "", false)))
    named.set(name, "the sink's PartitionKey, LogStream or FilePath");
  const decoration = decorationOf(options);
  if (!decoration) return named;
  const { key, template, ex } = decoration;
  const pairs =
    formatOf(options) === "json" ? checkObject(template, ex) : [{ key: "", terms: checkText(template, ex) }];
  const earlier = new Set<string>();
  for (const pair of pairs) {
    for (const name of fieldsIn(pair.terms)) if (!earlier.has(name)) named.set(name, key);
    if (ex) earlier.add(pair.key);
  }
  return named;
}

/** Warns of a field that a template names and that no record has had. It costs nothing once each has been seen. */
export class FieldWatch {
  readonly #unseen: Map<string, string>;
  readonly #context: ActorContext;
  /** The first record since the last report, and how many there were. */
  #first: { origin: string; names: string[]; taken: string[]; isObject: boolean; at: number } | undefined;
  #count = 0;

  constructor(named: Map<string, string>, context: ActorContext) {
    this.#unseen = named;
    this.#context = context;
  }

  get isDone(): boolean {
    return this.#unseen.size === 0;
  }

  look(record: RecordParser, origin: () => string): void {
    if (!this.#first) {
      const names = namesOf(record);
      if (!names) return;
      const taken = [...this.#unseen.keys()].filter((name) => record.table.wasEdited(name));
      this.#first = { origin: origin(), names, taken, isObject: record.table.objectEnd > 0, at: performance.now() };
      for (const name of names) this.#unseen.delete(name);
    }
    this.#count++;
    for (const name of this.#unseen.keys()) if (record.field(name) !== null) this.#unseen.delete(name);
  }

  /** `isLast`: no more records will come. */
  report(isLast: boolean): void {
    const first = this.#first;
    if (!first) return;
    const { origin, names, taken, isObject, at } = first;
    const mayWait = isObject && !isLast && this.#count < PATIENCE_RECORDS && performance.now() - at < PATIENCE_MS;
    for (const [name, key] of this.#unseen) {
      if (mayWait && nearest(name, names) === undefined) continue;
      if (taken.includes(name)) {
        const fix = "name a field that the steps leave, or mask this one instead";
        warnOfMisread(
          this.#context,
          `${origin}: a step takes away "${name}", which ${key} names, so it is empty. Fix: ${fix}`,
        );
        this.#unseen.delete(name);
        continue;
      }
      const cause = `no record so far has the field "${name}", which ${key} names, so it is empty`;
      const optional = isObject ? " (if it is optional, an Ex template can put it in coalesce)" : "";
      warnOfMisread(this.#context, `${origin}: ${cause}. Fix: ${fieldFix(name, names)}${optional}`, this.#count);
      this.#count = 0;
      if (isObject) this.#unseen.delete(name);
    }
    if (mayWait && !this.isDone) return;
    this.#first = undefined;
    this.#count = 0;
  }
}

/** Undefined where the record cannot say. */
function namesOf(record: RecordParser): string[] | undefined {
  try {
    return record.fields().names();
  } catch (error) {
    if (error instanceof UnparsableRecord) return undefined;
    throw error;
  }
}
