import type { RecordParser } from "../../contracts/parser.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { renderFields } from "../parsers/field-text.js";
import { periodOf, readSample } from "./sample.js";

/** Shows samples to a record sink, as JSON. It passes only those of `interval`, the source's own period. */
export class SampleParser implements RecordParser {
  readonly textIsRaw = true;
  #batch!: Batch;
  #index = 0;

  constructor(readonly interval: number) {}

  open(batch: Batch): void {
    this.#batch = batch;
  }

  select(index: number): boolean {
    this.#index = index;
    return periodOf(this.#batch) === this.interval;
  }

  text(): string {
    return this.#batch.text(this.#index);
  }

  time(): Time {
    return { epochMs: this.#batch.meta.readAt, ticks: 0, kind: "utc" };
  }

  fields(): [name: string, value: Value][] {
    return Object.entries(readSample(this.#batch, this.#index));
  }

  field(name: string): Value {
    return this.fields().find((field) => field[0] === name)?.[1] ?? null;
  }

  render(format: string): string | undefined {
    return format === "xml" ? renderFields(format, this) : undefined;
  }

  place(): undefined {}
}
