import type { FieldTable } from "../../../contracts/field-table.js";
import type { RecordParser, RecordView } from "../../../contracts/parser.js";
import { exactValue, jsonString, jsonValue, typedValue, unquote } from "../../../platform/dotnet/json-text.js";
import type { Time } from "../../../platform/dotnet/time.js";
import type { Value } from "../../../platform/dotnet/value.js";
import { readObject } from "../../../records/fields/objects.js";
import { jsonOf } from "../../../records/fields/writers.js";
import { plainValue } from "../../../records/parsers/field-text.js";
import { classOf, runEnd } from "../detect/bytes.js";
import type { Masker, Span } from "../step.js";
import { anchorMembers, anchorValues, columnText } from "./anchor.js";
import { follow, isContainer, OPEN_BRACE, QUOTE } from "./json-spans.js";
import { masked } from "./splices.js";
import { Weave } from "./weave.js";

/** The field that holds the text of a line that has no others. */
export const MESSAGE = "Message";
const BLANK = classOf(/[ \t]/);
const NONE: readonly Span[] = [];

/** Reads the selected record as the steps so far have left it. Nothing is done for a record until it is asked for. */
export class CurrentRecord implements RecordView {
  /** Anything was changed; a field was, other than by masking. */
  isChanged = false;
  isReshaped = false;
  /** For what is read from the source later on, beside the table: each for all of that, or for some names. */
  readonly maskers: { masker: Masker; fields?: readonly string[] | undefined }[] = [];
  /** The fields that are no members of the JSON object which the text is. */
  beside: readonly string[] | undefined;
  protected readonly table: FieldTable;
  protected readonly weave: Weave;
  protected newTime: Time | undefined;
  /** The fields that steps made, which the text may lack. */
  protected readonly added: string[] = [];
  /** Columns that were removed before the weave was opened, which most records never need. */
  protected readonly gaps: Span[] = [];
  protected isOpen = false;
  /** The text is to be made from the fields, as JSON. */
  protected isTextStale = false;
  #isFilled = false;

  constructor(readonly parser: RecordParser) {
    this.table = parser.table;
    this.weave = new Weave(parser.table);
  }

  /** Call for each record. */
  reset(): void {
    this.isChanged = this.isReshaped = this.isOpen = this.isTextStale = this.#isFilled = false;
    this.newTime = this.beside = undefined;
    this.weave.clear();
    if (this.added.length > 0) this.added.length = 0;
    if (this.maskers.length > 0) this.maskers.length = 0;
    while (this.gaps.length > 0) this.gaps.pop();
  }

  get bytes(): Buffer {
    return this.table.space.bytes;
  }

  time(): Time {
    return this.newTime ?? this.parser.time();
  }

  place(): ReturnType<RecordView["place"]> {
    return this.parser.place();
  }

  text(): string {
    const { parser, weave } = this;
    if (!this.isChanged) return parser.text();
    this.open();
    if (this.isTextStale) return this.#object();
    const text = weave.text ? weave.read(weave.text) : parser.makeup?.textOf?.(this);
    return text === undefined ? jsonOf(this.table) : text + this.#appendix();
  }

  field(name: string): Value {
    const { parser, table } = this;
    const isRow = table.wasEdited(name) || table.find(name) >= 0;
    if (isRow) return parser.field(name) ?? table.read(name);
    if (!this.isChanged && this.maskers.length === 0) return parser.field(name) ?? this.#nested(name);
    const path = parser.makeup?.pathOf?.(name) ?? name;
    const isEdited = this.headsOf(path).some((head) => table.wasEdited(head)) || table.wasEdited(path);
    if (!isEdited) return this.#cleaned(name, parser.field(name)) ?? this.#nested(path);
    return path !== name && table.find(path) >= 0 ? table.read(path) : this.#nested(path);
  }

  values(field: string | undefined): readonly Span[] {
    if (field === undefined) return [this.#textSpan()];
    const row = this.fields().find(field);
    if (row >= 0) return [this.weave.spanOf(row)];
    const found = this.inTable(this.pathOf(field));
    const value = found.length > 0 || !this.parser.makeup ? null : this.field(field);
    if (value === null) return found;
    return [this.weave.place(typeof value === "string" ? value : jsonValue(value), typeof value !== "string")];
  }

  textOf(value: Span): string {
    const text = this.weave.read(value);
    return value.isJson && this.bytes[value.start] === QUOTE ? unquote(text) : text;
  }

  json(): string {
    return jsonOf(this.fields());
  }

  /** `mayBeJson`: a line without fields is taken for an object, if it is one. */
  fields(mayBeJson = true): FieldTable {
    const table = this.parser.fields();
    if (this.#isFilled) return table;
    this.#isFilled = true;
    if (this.parser.jsonIsText) this.fillFrom(this.#rawSpan(), mayBeJson);
    const embedded = this.parser.embedded?.();
    if (embedded) [table.objectStart, table.objectEnd, this.beside] = [embedded.start, embedded.end, embedded.beside];
    return table;
  }

  protected fillFrom({ start, end }: Span, mayBeJson: boolean): void {
    const { table } = this;
    table.count = table.objectStart = table.objectEnd = 0;
    const isObject = mayBeJson && this.beginsLikeJson(start, end) && !readObject(table, start, end);
    if (!isObject) table.put(table.add(MESSAGE), start, end);
  }

  protected beginsLikeJson(start: number, end: number): boolean {
    const first = runEnd(this.bytes, start, end, BLANK);
    return first < end && this.bytes[first] === OPEN_BRACE;
  }

  /** Readies the weave for edits. */
  protected open(): void {
    if (this.isOpen) return;
    const { parser, weave, table } = this;
    this.fields();
    this.isOpen = true;
    if (table.objectEnd > 0) weave.text = anchorMembers(table, weave.shadows);
    if (weave.text || !parser.textIsRaw) return;
    weave.text = this.#rawSpan();
    for (const repeat of parser.repeats?.() ?? []) weave.shadows.push({ ...repeat, isJson: false });
    const text = parser.columns?.blank ?? "";
    const gaps = this.gaps.map(({ start, end }) => ({ start, end, text })).sort((a, b) => a.start - b.start);
    weave.splice(gaps, -1);
    const isMade = (row: number) =>
      this.added.includes(table.name(row)) || (table.isJson(row) && table.raw(row) === "null");
    anchorValues(weave, weave.text, isMade);
  }

  /** What a `$name` that the source has beside its table stands for there. */
  protected pathOf(field: string): string {
    const { makeup } = this.parser;
    return (makeup && this.table.find(field) < 0 && makeup.pathOf?.(field)) || field;
  }

  /** The names that a path can begin with, the longest first. */
  protected headsOf(path: string): string[] {
    const heads: string[] = [];
    for (let dot = path.lastIndexOf("."); dot > 0; dot = path.lastIndexOf(".", dot - 1)) heads.push(path.slice(0, dot));
    return heads;
  }

  /** The row whose object or list the path leads into, and the rest of the path. */
  protected entryOf(path: string): { row: number; rest: string } | undefined {
    const { table } = this;
    for (const head of this.headsOf(path)) {
      const row = table.find(head);
      const isEntry = row >= 0 && table.isJson(row) && isContainer(this.bytes[table.start(row)]);
      if (isEntry) return { row, rest: path.slice(head.length + 1) };
    }
    return undefined;
  }

  protected inTable(path: string): readonly Span[] {
    const { table } = this;
    const row = table.find(path);
    if (row >= 0) return [this.weave.spanOf(row)];
    const entry = this.entryOf(path);
    if (!entry) return NONE;
    return follow(this.bytes, table.start(entry.row), table.end(entry.row), entry.rest)
      .flatMap(({ found }) => found.map(({ start, end }) => ({ start, end, isJson: true })))
      .sort((a, b) => a.start - b.start);
  }

  #object(): string {
    const { table, beside } = this;
    if (!beside) return jsonOf(table);
    const member = (name: string, row: number) =>
      beside.includes(name)
        ? []
        : `${jsonString(name)}:${table.isJson(row) ? table.raw(row) : jsonString(table.raw(row))}`;
    return `{${table.names().flatMap(member).join(",")}}`;
  }

  #rawSpan(): Span {
    const { space } = this.table;
    const start = space.record();
    return { start, end: start + space.recordBytes, isJson: false };
  }

  #textSpan(): Span {
    return this.isChanged || !this.parser.textIsRaw ? this.weave.place(this.text(), false) : this.#rawSpan();
  }

  #nested(path: string): Value {
    const value = path.includes(".") ? this.inTable(path).at(-1) : undefined;
    return value ? typedValue(this.weave.read(value)) : null;
  }

  #cleaned(name: string, value: Value): Value {
    const isOriginal = name === this.parser.makeup?.original;
    if (value === null || (isOriginal && this.isReshaped)) return null;
    const isText = typeof value === "string";
    const before = isText ? value : jsonValue(value);
    let text = before;
    for (const { masker, fields } of this.maskers) {
      if (!fields || fields.includes(name)) text = masked(text, isOriginal ? "xml" : isText ? "text" : "json", masker);
    }
    return text === before ? value : isText ? text : exactValue(text);
  }

  /** The fields that steps made and that the text does not show: as more columns, or as `name=value`. */
  #appendix(): string {
    const { table, weave, added } = this;
    const { columns } = this.parser;
    if (added.length === 0) return "";
    const own = weave.text
      ? [weave.text]
      : table.names().flatMap((name, row) => (added.includes(name) ? [] : weave.spanOf(row)));
    let appendix = "";
    for (const [row, name] of table.names().entries()) {
      if (!added.includes(name) || own.some((span) => weave.isWithin(weave.spanOf(row), span))) continue;
      const value = table.exact(row);
      const text = plainValue(value);
      if (columns) appendix += columns.delimiter + columnText(text, columns);
      else appendix += ` ${name}=${typeof value === "string" && /[\s"]/.test(text) ? jsonString(text) : text}`;
    }
    return weave.text && weave.text.start === weave.text.end ? appendix.slice(1) : appendix;
  }
}
