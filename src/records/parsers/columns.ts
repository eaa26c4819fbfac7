import { UnparsableRecord } from "../../contracts/parser.js";
import { jsonString } from "../../platform/dotnet/json-text.js";
import type { Time, TimeKind } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { type Fields, renderFields } from "./field-text.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { Heading } from "./heading.js";
import { compileTimeField, type TimeSetting } from "./record-time.js";
import type { Splitter } from "./split.js";
import type { RelativeTime } from "./timeline.js";

const MAX_COLUMNS = 4096;

/** One family of logs with named columns. */
export interface Dialect {
  split: Splitter;
  /** The header to use, given the one in the file. */
  header(inFile: string | undefined): string | undefined;
  /** How a user can supply names where a file has none. */
  headerFix: string;
  tidyName?(name: string): string;
  tidyValue?(value: string, name: string): string;
  /** The kind of the time of reading. */
  clock: TimeKind;
  /** What to check when a row has the wrong number of values. */
  widthFix: string;
  /** The time is in these columns, written as for `TimestampField`. Undefined when rows are not meant to have one. */
  timeField(names: readonly string[], heading: Heading): string | undefined;
  /** The user named them. */
  hasTimestampField?: boolean;
  readTime(text: string, record: TimeSetting, field: string, heading: Heading): Time | RelativeTime | undefined;
  /** What to do when the columns are not there, or hold no time. */
  timeFix: string;
}

interface Column {
  name: string;
  /** As the start of a JSON member. */
  key: string;
  /** Where a row has it. A repeated name has several places, and the last that has a value counts. */
  places: number[];
}

/** Parses the rows of one dialect. Columns without a name or a value are left out. */
export class ColumnParser extends FileParser {
  /** As in the header, with blanks and repeats. Empty when there is no header. */
  protected names: readonly string[] = [];
  readonly #dialect: Dialect;
  #header: string | undefined;
  #columns = new Map<string, Column>();
  /** How many values reach the last column that has a name. */
  #namedWidth = 0;
  /** The header seems to be written with another delimiter. */
  #isUnsplit = false;
  #timeField: { written: string; textOf: ReturnType<typeof compileTimeField> } | undefined;
  #row: string[] | UnparsableRecord | undefined;

  constructor(dialect: Dialect, setup: ParserSetup) {
    super(setup, dialect.clock);
    this.#dialect = dialect;
  }

  override open(batch: Batch): void {
    super.open(batch);
    const header = this.#dialect.header(this.detail.header);
    if (header !== this.#header) this.#learn(header);
    const written = this.#dialect.timeField(this.names, this.detail);
    if (written !== this.#timeField?.written) {
      this.#timeField = written === undefined ? undefined : { written, textOf: compileTimeField(written) };
    }
  }

  field(name: string): Value {
    if (name === "Timestamp") return this.time();
    const value = this.#column(name);
    if (value !== undefined || name !== "Count") return value ?? null;
    return BigInt([...this.#columns.keys()].filter((each) => this.#column(each) !== undefined).length);
  }

  fields(): Fields {
    const row = this.#validRow();
    return [...this.#columns.values()].flatMap((column) => {
      const value = this.#valueIn(row, column);
      return value === undefined ? [] : [[column.name, value] as const];
    });
  }

  render(format: string): string | undefined {
    return format === "json" ? `{${this.jsonMembers()}}` : renderFields(format, this);
  }

  /** The columns as JSON without braces. Faster than going through `fields`. */
  protected jsonMembers(): string {
    const row = this.#validRow();
    let members = "";
    for (const column of this.#columns.values()) {
      const value = this.#valueIn(row, column);
      if (value !== undefined) members += (members && ",") + column.key + jsonString(value);
    }
    return members;
  }

  protected override begin(): boolean {
    this.#row = undefined;
    return !this.isBlank();
  }

  protected override readTime(): Time | RelativeTime | undefined {
    if (!this.#timeField) return undefined;
    const { written, textOf } = this.#timeField;
    const { readTime, timeFix, hasTimestampField, widthFix } = this.#dialect;
    const text = textOf(this.#column);
    const time = text === undefined ? undefined : readTime(text, this, written, this.detail);
    if (time) return time;
    this.#row ??= this.#split();
    if (this.#row instanceof UnparsableRecord) return this.noteNoTime(this.#row.reason, widthFix);
    if (text === undefined && hasTimestampField) {
      return this.noteNoTimeField(
        written,
        (name) => this.#column(name) !== undefined,
        () => this.names.slice(0, (this.#row as string[]).length),
      );
    }
    const source = hasTimestampField
      ? "TimestampField"
      : `the column ${written.replace("} {", " or ").replace(/[{}]/g, "")}`;
    return this.noteNoTime(
      text === undefined ? `the row lacks ${source}` : `cannot read a time from ${source}`,
      timeFix,
    );
  }

  #learn(header: string | undefined): void {
    const { split, tidyName = (name) => name } = this.#dialect;
    const written = header === undefined ? [] : split(header, MAX_COLUMNS);
    this.#header = header;
    this.names = written instanceof UnparsableRecord || written.length > MAX_COLUMNS ? [] : written.map(tidyName);
    this.#namedWidth = this.names.findLastIndex((name) => name !== "") + 1;
    this.#isUnsplit = this.names.length === 1 && /[,;|\t]/.test(header!);
    this.#columns = new Map();
    for (const [place, name] of this.names.entries()) {
      const column = this.#columns.get(name) ?? { name, key: `${jsonString(name)}:`, places: [] };
      column.places.unshift(place);
      if (name !== "") this.#columns.set(name, column);
    }
  }

  #split(): string[] | UnparsableRecord {
    const { split, widthFix } = this.#dialect;
    const width = this.names.length;
    if (width > 0) {
      const row = split(this.text(), width);
      if (row instanceof UnparsableRecord) return row;
      if (row.length > width)
        this.doubt(`the row has more values than its ${width} columns, and the rest are left out`, widthFix);
      else if (row.length < this.#namedWidth)
        this.doubt(`the row has too few values for its ${width} columns`, widthFix);
      else if (this.#isUnsplit) this.doubt("the header is all one column", widthFix);
      return row;
    }
    if (this.#header === undefined)
      return new UnparsableRecord(`no column names are known; ${this.#dialect.headerFix}`);
    return new UnparsableRecord(`the header has an unclosed quote or over ${MAX_COLUMNS} columns`);
  }

  #validRow(): string[] {
    this.#row ??= this.#split();
    if (this.#row instanceof UnparsableRecord) throw this.#row;
    return this.#row;
  }

  #valueIn(row: string[], { name, places }: Column): string | undefined {
    for (const place of places) {
      const value = row[place];
      if (value !== undefined) return this.#dialect.tidyValue?.(value, name) ?? value;
    }
    return undefined;
  }

  readonly #column = (name: string): string | undefined => {
    const column = this.#columns.get(name);
    if (!column) return undefined;
    this.#row ??= this.#split();
    return this.#row instanceof UnparsableRecord ? undefined : this.#valueIn(this.#row, column);
  };
}
