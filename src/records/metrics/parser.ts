import type { FieldTable } from "../../contracts/field-table.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { TableParser } from "../fields/table-parser.js";
import { periodOf, readSample } from "./sample.js";

/** Shows samples to a record sink, as JSON. It passes only those of `interval`, the source's own period. */
export class SampleParser extends TableParser {
  readonly textIsRaw = true;
  readonly jsonIsText = true;

  constructor(readonly interval: number) {
    super();
  }

  time(): Time {
    return { epochMs: this.batch.meta.readAt, ticks: 0, kind: "utc" };
  }

  protected begin(): boolean {
    return periodOf(this.batch) === this.interval;
  }

  protected ownText(): string {
    return this.batch.text(this.index);
  }

  protected fill(table: FieldTable): void {
    for (const [name, value] of this.#members()) table.putValue(table.add(name), value);
  }

  protected override ownField(name: string): Value {
    return this.#members().find((member) => member[0] === name)?.[1] ?? null;
  }

  #members(): [name: string, value: Value][] {
    return Object.entries(readSample(this.batch, this.index));
  }
}
