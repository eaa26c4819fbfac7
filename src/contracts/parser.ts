import type { Time } from "../platform/dotnet/time.js";
import type { Value } from "../platform/dotnet/value.js";
import type { Batch } from "../transport/batch/batch.js";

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

/**
 * - "object": the record is its own JSON, if it is a valid object.
 * - names: an IIS row with these distinct columns, which begins with a valid `yyyy-MM-dd HH:mm:ss` and a space.
 */
export type JsonShape = "object" | readonly string[];

/** A cursor over a source's raw records: one object serves them all. */
export interface RecordParser extends RecordView {
  /** True when `text()` is the raw record, so that plain text can stay bytes. */
  readonly textIsRaw: boolean;
  /** True when the records of a batch all have the same time, and `select` the same answer for each. */
  readonly uniform?: boolean;
  /** Called for each batch, before `select`. */
  open(batch: Batch): void;
  /** Moves to a record. False: the source does not want it sent, and it counts as filtered. */
  select(index: number): boolean;
  /**
   * The record in a sink's `Format`, given in lower case. Undefined when that is just `text()`. `textIsCarried`: a
   * decoration adds the text, so a record without fields need not hold it.
   */
  render(format: string, textIsCarried?: boolean): string | undefined;
  /** How the record's JSON follows from its raw bytes, when a kernel may try to write it. */
  jsonShape?(): JsonShape | undefined;
  /** True when every `text()` of the open batch is known to be ASCII, for which patterns run faster. */
  isAscii?(): boolean;
  /** All fields in order, for `EMFPipe`. Absent when the records have none. */
  fields?(): Iterable<readonly [name: string, value: Value]>;
}
