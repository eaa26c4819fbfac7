import type { Time } from "../platform/dotnet/time.js";
import type { Value } from "../platform/dotnet/value.js";
import type { Batch } from "../transport/batch/batch.js";
import type { FieldTable } from "./field-table.js";

/** One record, as templates and filters see it. Nothing is parsed until it is asked for. */
export interface RecordView {
  /** What a sink with no format and no decoration gets. */
  text(): string;
  /** The record's own time, else the time of reading. */
  time(): Time;
  /** What `$name` reads; null when there is no such field. */
  field(name: string): Value;
  /** File sources only. */
  place(): { path: string; position: number; line: number } | undefined;
}

/** A record of which only the time is known, and perhaps the text. */
export const bareRecord = (epochMs: number, text = () => ""): RecordView => ({
  text,
  time: () => ({ epochMs, ticks: 0, kind: "utc" }),
  field: () => null,
  place: () => undefined,
});

/** Thrown by `render` or `fields` when the record lacks the structure asked for. The pipe sets the record aside. */
export class UnparsableRecord {
  constructor(readonly reason: string) {}
}

/** How a value is written in a row of columns. */
export interface ColumnSyntax {
  delimiter: string;
  /** In a column that has no value. */
  blank: string;
  hasQuotes: boolean;
}

/** For steps: how the fields of a source whose text is not the raw record bear on each other. */
export interface Makeup {
  /** The text of a record whose fields were edited. Without this, it is their JSON. */
  textOf?(edited: RecordView): string;
  /** The field that holds the record's prose, and the one whose values are inserted into that. */
  message?: string;
  data?: string;
  /** A `$name` that is no field of the table, and holds all of the record as XML. */
  original?: string;
  /** Where in the table the value of a `$name` is that is no field of it. */
  pathOf?(name: string): string | undefined;
}

/** A cursor over a source's raw records: one object serves them all. */
export interface RecordParser extends RecordView {
  /** True when `text()` is the raw record, so that plain text can stay bytes. */
  readonly textIsRaw: boolean;
  /** False when the table stays empty unless a pipe adds to it. */
  readonly hasFields: boolean;
  /** True when `Format` json is the text, for as long as no field is edited. */
  readonly jsonIsText?: boolean;
  readonly columns?: ColumnSyntax | undefined;
  readonly makeup?: Makeup | undefined;
  /** The selected record's table. Call `fields` before reading or editing its rows. */
  readonly table: FieldTable;
  /** True when the records of a batch all have the same time, and `select` the same answer for each. */
  readonly uniform?: boolean;
  /** Called for each batch, before `select`. */
  open(batch: Batch): void;
  /** Moves to a record. False: the source does not want it sent, and it counts as filtered. */
  select(index: number): boolean;
  /** After `fields`: why a field's value may be elsewhere in the record than in its row. */
  misfit?(): string | undefined;
  /** The row of the table that `field` reads, or -1 if only `field` can tell. */
  rowOf?(name: string): number;
  /** After `fields`: the values that have no row, as a later column has their name. */
  repeats?(): { name: string; start: number; end: number }[] | undefined;
  /** After `fields`, for a text that is a JSON object and a table that has more: its span, and the other fields. */
  embedded?(): { start: number; end: number; beside: readonly string[] } | undefined;
  /** Fills the table, if that is not done yet. */
  fields(): FieldTable;
  /**
   * The record in a `Format`, given in lower case, for which its source has a form of its own. Never asked for JSON.
   * With `edited`, steps may have changed it: all is then to be read from that and from the table.
   */
  render?(format: string, edited?: RecordView): string | undefined;
}
