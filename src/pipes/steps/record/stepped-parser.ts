import type { FieldTable } from "../../../contracts/field-table.js";
import type { RecordParser, RecordView } from "../../../contracts/parser.js";
import type { Time } from "../../../platform/dotnet/time.js";
import type { Value } from "../../../platform/dotnet/value.js";
import type { Batch } from "../../../transport/batch/batch.js";
import { GuardedRecord } from "./guarded-record.js";

/** Stands in for a source's parser, so that formats, templates and labels see a record only as its steps left it. */
export class SteppedParser implements RecordParser {
  readonly record: GuardedRecord;
  readonly table: FieldTable;
  readonly hasFields: boolean;
  readonly jsonIsText: boolean;
  readonly #parser: RecordParser;

  constructor(parser: RecordParser) {
    this.record = new GuardedRecord(parser);
    this.table = parser.table;
    this.hasFields = parser.hasFields;
    this.jsonIsText = parser.jsonIsText === true;
    this.#parser = parser;
  }

  get textIsRaw(): boolean {
    return this.#parser.textIsRaw && !this.record.isChanged;
  }

  open(batch: Batch): void {
    this.#parser.open(batch);
    this.record.batch = batch;
  }

  select(index: number): boolean {
    this.record.index = index;
    this.record.reset();
    return this.#parser.select(index);
  }

  /** After the last step. A mere line stays one when it is masked, like its neighbours that were not. */
  finish(): void {
    const { record, table } = this;
    if (record.beside) table.objectStart = table.objectEnd = 0;
    table.edited = record.isChanged && (record.isReshaped || !(this.jsonIsText || table.isOnlyText));
  }

  text(): string {
    return this.record.text();
  }

  time(): Time {
    return this.record.time();
  }

  field(name: string): Value {
    return this.record.field(name);
  }

  place(): ReturnType<RecordView["place"]> {
    return this.record.place();
  }

  fields(): FieldTable {
    return this.#parser.fields();
  }

  render(format: string): string | undefined {
    const { record } = this;
    return this.#parser.render?.(format, record.isChanged || record.maskers.length > 0 ? record : undefined);
  }
}
