import { UnparsableRecord } from "../../contracts/parser.js";
import { jsonString } from "../../platform/dotnet/json-text.js";
import type { Time, TimeKind } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { type Fields, renderFields } from "./field-text.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { Splitter } from "./split.js";

const MAX_COLUMNS = 4096;

/** What a file source attaches to a batch of rows. */
export interface ColumnDetail {
  /** The column names, not yet split. */
  header?: string;
  /** The text after `#Date: `. */
  date?: string;
}

export type ColumnReader = (name: string) => string | undefined;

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
  /** Undefined when the row is not meant to have a time; null when it cannot be read. */
  time(column: ColumnReader, detail: ColumnDetail): Time | undefined | null;
  timeSource: string;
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
  #row: string[] | UnparsableRecord | undefined;

  constructor(dialect: Dialect, setup: ParserSetup) {
    super(setup, dialect.clock);
    this.#dialect = dialect;
  }

  override open(batch: Batch): void {
    super.open(batch);
    const header = this.#dialect.header(this.#detail().header);
    if (header !== this.#header) this.#learn(header);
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

  protected override readTime(): Time | undefined {
    const time = this.#dialect.time(this.#column, this.#detail());
    return time === null ? this.noteBadTime(this.#dialect.timeSource) : time;
  }

  #detail(): ColumnDetail {
    return (this.batch.meta.detail ?? {}) as ColumnDetail;
  }

  #learn(header: string | undefined): void {
    const { split, tidyName = (name) => name } = this.#dialect;
    const written = header === undefined ? [] : split(header, MAX_COLUMNS + 1);
    this.#header = header;
    this.names = written instanceof UnparsableRecord || written.length > MAX_COLUMNS ? [] : written.map(tidyName);
    if (this.names.length === 1 && /[,;|\t]/.test(header!)) {
      const fix = "check that the file has the delimiter that the source expects";
      this.setup.context.log.warn(`${this.batch.meta.origin}: the header is all one column. Fix: ${fix}`);
    }
    this.#columns = new Map();
    for (const [place, name] of this.names.entries()) {
      const column = this.#columns.get(name) ?? { name, key: `${jsonString(name)}:`, places: [] };
      column.places.unshift(place);
      if (name !== "") this.#columns.set(name, column);
    }
  }

  #split(): string[] | UnparsableRecord {
    if (this.names.length > 0) return this.#dialect.split(this.text(), this.names.length);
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

  readonly #column: ColumnReader = (name) => {
    const column = this.#columns.get(name);
    if (!column) return undefined;
    this.#row ??= this.#split();
    return this.#row instanceof UnparsableRecord ? undefined : this.#valueIn(this.#row, column);
  };
}
