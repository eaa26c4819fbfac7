import type { FieldTable } from "../../contracts/field-table.js";
import { type ColumnSyntax, UnparsableRecord } from "../../contracts/parser.js";
import type { Time, TimeKind } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { Heading } from "./heading.js";
import type { TimeSetting } from "./record-time.js";
import { Row } from "./row.js";
import type { Cutting } from "./split.js";
import { TimeCache } from "./time-cache.js";
import { TimeField } from "./time-field.js";
import type { RelativeTime } from "./timeline.js";

const STAR = 0x2a;
const MAX_COLUMNS = 4096;

/** One family of logs with named columns. */
export interface Dialect {
  cutting: Cutting;
  /** The header to use, given the one in the file. */
  header(inFile: string | undefined): string | undefined;
  /** The user wrote it. */
  hasOwnHeader?: boolean;
  /** How a user can supply names where a file has none. */
  headerFix: string;
  tidyName?(name: string): string;
  /** White space around values is removed. */
  trims?: boolean | undefined;
  /** Some kinds of row may have only the first few columns. */
  mayEndEarly?: boolean;
  /** A star after this column's value marks a line that continues the one before, and is removed. */
  isStarred?(name: string): boolean;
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

/** Where a row has a column. A repeated name has several places, the last first, and the last that has a value counts. */
type Places = number[];

/** Parses the rows of one dialect. Columns without a name or a value are left out. */
export class ColumnParser extends FileParser {
  readonly columns: ColumnSyntax;
  /** As in the header, with blanks and repeats. Empty when there is no header. */
  protected names: readonly string[] = [];
  readonly #dialect: Dialect;
  /** A field that comes before the columns, unless one of them has its name. */
  readonly #lead: string[];
  readonly #row: Row;
  readonly #times: TimeCache<RelativeTime>;
  #header: string | undefined;
  #columns = new Map<string, Places>();
  /** The table's names, and the places of each. */
  #layout: string[] = [];
  #places: Places[] = [];
  #starred: number[] = [];
  /** The places whose values no field may get, though the user did not leave their names blank. */
  #unused: number[] = [];
  /** How many values reach the last column that has a name. */
  #namedWidth = 0;
  /** The header seems to be written with another delimiter. */
  #isUnsplit = false;
  #repeatsNames = false;
  #timeField: TimeField | undefined;
  /** Null once the record is cut. */
  #fault: UnparsableRecord | null | undefined;

  constructor(dialect: Dialect, setup: ParserSetup, lead?: string) {
    super(setup, dialect.clock);
    const { delimiter = "", blank = "", hasQuotes = false } = dialect.cutting;
    this.columns = { delimiter, blank, hasQuotes };
    this.#dialect = dialect;
    this.#lead = lead ? [lead] : [];
    this.#row = new Row(this.table.space, dialect.cutting);
    this.#times = new TimeCache((text, record) =>
      dialect.readTime(text, record, this.#timeField!.written, this.detail),
    );
  }

  override open(batch: Batch): void {
    super.open(batch);
    const header = this.#dialect.header(this.detail.header);
    if (header !== this.#header) this.#learn(header);
    const written = this.#dialect.timeField(this.names, this.detail);
    if (written !== this.#timeField?.written) {
      this.#timeField = written === undefined ? undefined : new TimeField(written);
    }
    this.#times.forget();
  }

  protected begin(): boolean {
    this.#fault = undefined;
    return !this.isBlank();
  }

  protected fill(table: FieldTable): UnparsableRecord | undefined {
    const fault = this.#cut();
    if (fault) return fault;
    const row = this.#row;
    const places = this.#places;
    table.layOut(this.#layout);
    // As usual, each column has a name of its own and a value.
    if (places.length === this.#lead.length + this.names.length && row.count >= this.names.length) {
      if (this.#lead.length > 0) this.putLead(table);
      row.putInto(table, this.#lead.length, this.names.length);
      return undefined;
    }
    if (this.#unused.some((place) => this.#losesValueAt(place))) {
      this.doubt(
        "a value is left out, as its column has no name or that of a later one",
        "give each column a name of its own, in Headers if the file's header cannot change",
      );
    }
    for (let field = 0; field < places.length; field++) {
      const place = this.#placeAmong(places[field]!);
      if (place >= 0) table.put(field, row.start(place), row.end(place));
      else if (field < this.#lead.length) this.putLead(table);
      else {
        // Columns are in the order of their first places, so the later ones have no value either.
        table.count = field;
        break;
      }
    }
    return undefined;
  }

  misfit(): string | undefined {
    const row = this.#row;
    if (row.count > this.names.length) return "the row has more values than columns";
    if (!this.#repeatsNames) return undefined;
    const { space } = this.table;
    const isCopied = (_: string, place: number) =>
      place < row.count && (row.start(place) < space.record() || row.end(place) > space.record() + space.recordBytes);
    return this.names.some(isCopied) ? "the header repeats a name, and the row is unusually written" : undefined;
  }

  repeats(): { name: string; start: number; end: number }[] | undefined {
    if (!this.#repeatsNames) return undefined;
    const row = this.#row;
    return this.names.flatMap((name, place) =>
      name !== "" && place < this.#placeOf(name) ? { name, start: row.start(place), end: row.end(place) } : [],
    );
  }

  /** Gives the first row its value. */
  protected putLead(_table: FieldTable): void {}

  protected override ownField(name: string): Value {
    if (name === "Timestamp") return this.time();
    const place = this.#placeOf(name);
    if (place >= 0) return this.#row.text(place);
    return name === "Count"
      ? BigInt([...this.#columns.keys()].filter((each) => this.#placeOf(each) >= 0).length)
      : null;
  }

  protected override readTime(): Time | RelativeTime | undefined {
    const field = this.#timeField;
    if (!field) return undefined;
    const { timeFix, hasTimestampField, widthFix } = this.#dialect;
    const fault = this.#cut();
    if (fault) return this.noteNoTime(fault.reason, widthFix);
    const row = this.#row;
    for (let at = 0; at < field.names.length; at++) {
      const place = this.#placeOf(field.names[at]!);
      field.put(at, place < 0 ? 0 : row.start(place), place < 0 ? 0 : row.end(place));
    }
    const missing = field.missing();
    if (missing === undefined) {
      field.join(this.table.space);
      const time = this.#times.read(this.table.space.bytes, field.start, field.end, this);
      if (time) return time;
    } else if (hasTimestampField) return this.noteNoTimeField(missing, () => this.names.slice(0, row.count));
    const source = hasTimestampField
      ? "TimestampField"
      : `the column ${field.written.replace("} {", " or ").replace(/[{}]/g, "")}`;
    return this.noteNoTime(missing ? `the row lacks ${source}` : `cannot read a time from ${source}`, timeFix);
  }

  #learn(header: string | undefined): void {
    const { cutting, tidyName = (name) => name, isStarred } = this.#dialect;
    const written = header === undefined ? [] : cutting.split(header, MAX_COLUMNS);
    this.#header = header;
    this.names = written instanceof UnparsableRecord || written.length > MAX_COLUMNS ? [] : written.map(tidyName);
    this.#namedWidth = this.names.findLastIndex((name) => name !== "") + 1;
    this.#isUnsplit = this.names.length === 1 && /[,;|\t]/.test(header!);
    this.#starred = this.names.flatMap((name, place) => (isStarred?.(name) ? place : []));
    this.#columns = new Map();
    for (const [place, name] of this.names.entries()) {
      if (name !== "") this.#columns.set(name, [place, ...(this.#columns.get(name) ?? [])]);
    }
    this.#repeatsNames = [...this.#columns.values()].some((places) => places.length > 1);
    this.#layout = [...new Set([...this.#lead, ...this.#columns.keys()])];
    this.#places = this.#layout.map((name) => this.#columns.get(name) ?? []);
    this.#unused = this.names.flatMap((name, place) =>
      (name === "" ? !this.#dialect.hasOwnHeader : this.#columns.get(name)![0] !== place) ? place : [],
    );
  }

  #losesValueAt(place: number): boolean {
    const row = this.#row;
    if (place >= row.count || row.start(place) === row.end(place)) return false;
    const kept = this.#placeOf(this.names[place]!);
    return kept < 0 || (kept !== place && row.text(kept) !== row.text(place));
  }

  #cut(): UnparsableRecord | null {
    if (this.#fault === undefined) {
      this.#fault = (this.names.length > 0 ? this.#row.cut(this.names.length) : this.#lackOfNames()) ?? null;
      if (!this.#fault) this.#tidy();
    }
    return this.#fault;
  }

  #lackOfNames(): UnparsableRecord {
    return new UnparsableRecord(
      this.#header === undefined
        ? `no column names are known; ${this.#dialect.headerFix}`
        : `the header has an unclosed quote or over ${MAX_COLUMNS} columns`,
    );
  }

  #tidy(): void {
    const { trims, widthFix } = this.#dialect;
    const row = this.#row;
    const width = this.names.length;
    if (row.count > width) {
      this.doubt(`the row has more values than its ${width} columns, and the rest are left out`, widthFix);
    } else if (row.count < this.#namedWidth && !this.#endsEarly())
      this.doubt(`the row has too few values for its ${width} columns`, widthFix);
    else if (this.#isUnsplit) this.doubt("the header is all one column", widthFix);
    if (!trims) return;
    for (let place = 0; place < row.count; place++) row.trim(place);
    for (const place of this.#starred) {
      const hasStar = place < row.count && this.table.space.bytes[row.end(place) - 1] === STAR;
      if (hasStar) row.put(place, row.text(place).slice(0, -1).trimEnd());
    }
  }

  /** As DHCP's notices do: it stops after a delimiter, and lacks too many values to have lost one among the others. */
  #endsEarly(): boolean {
    const row = this.#row;
    const last = row.count - 1;
    return !!this.#dialect.mayEndEarly && this.#namedWidth - row.count > 2 && row.start(last) === row.end(last);
  }

  #placeAmong(places: Places): number {
    for (let at = 0; at < places.length; at++) if (places[at]! < this.#row.count) return places[at]!;
    return -1;
  }

  /** -1 when the record has no such column. */
  #placeOf(name: string): number {
    const places = this.#columns.get(name);
    return places && !this.#cut() ? this.#placeAmong(places) : -1;
  }
}
