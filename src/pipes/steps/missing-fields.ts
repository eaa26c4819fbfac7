import { nearest } from "../../base/nearest.js";
import type { ActorContext } from "../../contracts/declaration.js";
import { warnOfMisread } from "../../contracts/misreads.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import { fieldFix } from "../../records/parsers/field-text.js";
import type { GuardedRecord } from "./record/guarded-record.js";

/** Warns once of a field that a step names and no record has had. It costs nothing once each has been seen. */
export class MissingFields {
  readonly #unseen: Set<string>;
  #first: { origin: string; names: string[]; areFixed: boolean } | undefined;

  constructor(
    readonly step: string,
    fields: readonly string[],
  ) {
    this.#unseen = new Set(fields);
  }

  get isDone(): boolean {
    return this.#unseen.size === 0;
  }

  look(record: GuardedRecord): void {
    try {
      for (const field of this.#unseen) if (record.values(field).length > 0) this.#unseen.delete(field);
      if (this.#first || this.isDone) return;
      const { batch, index, parser } = record;
      const table = record.fields();
      const areFixed = parser.columns !== undefined || (!parser.hasFields && table.objectEnd === 0);
      this.#first = { origin: batch.originOf(index) ?? "a record", names: table.names(), areFixed };
    } catch (error) {
      if (!(error instanceof UnparsableRecord)) throw error;
    }
  }

  /** Where records differ in their fields, a missing one is in order, unless its name is close to another's. */
  report(context: ActorContext): void {
    const first = this.#first;
    this.#first = undefined;
    for (const field of first ? this.#unseen : []) {
      const { origin, names, areFixed } = first!;
      if (!areFixed && !isSlip(field, names)) continue;
      const cause = `no record so far has the field "${field}", which ${this.step} names`;
      warnOfMisread(context, `${origin}: ${cause}. Fix: ${fieldFix(field, names)}`);
      this.#unseen.delete(field);
    }
  }
}

const isSlip = (field: string, names: string[]) =>
  !names.some((name) => field.startsWith(`${name}.`)) && nearest(field, names) !== undefined;
