import type { FieldTable } from "../../contracts/field-table.js";
import type { UnparsableRecord } from "../../contracts/parser.js";
import { parseFreeDate, type Zone } from "../../platform/dotnet/date-parse.js";
import { parseJsonDate, unquote } from "../../platform/dotnet/json-text.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Batch } from "../../transport/batch/batch.js";
import { readObject } from "../fields/objects.js";
import { isDigits } from "./field-text.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import { compileTimeReader, formatFix, onClock, type TimeReader, zoneOf } from "./record-time.js";
import { TimeCache } from "./time-cache.js";
import { TimeField } from "./time-field.js";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** A member's value as a time reader takes it. A whole number is its digits, however JSON spells it. */
function timeText(json: string): string {
  if (json[0] === '"') return unquote(json);
  return Number.isSafeInteger(Number(json)) ? String(Number(json)) : json;
}

/** A field that is a date by JSON's own rules is that date, whatever `TimestampFormat` says. */
function preferringJsonDates(read: TimeReader, zone: Zone | undefined): TimeReader {
  return (text, record) => {
    const date = parseJsonDate(text);
    if (!date) return read(text, record);
    return zone && date.kind === "unzoned" ? parseFreeDate(text, zone) : onClock(date, zone);
  };
}

export class JsonLineParser extends FileParser {
  readonly #timeField: TimeField | undefined;
  readonly #times: TimeCache;
  readonly #formatFix: string;

  constructor({ TimestampField, TimestampFormat, TimeZoneKind }: ParserOptions, setup: ParserSetup) {
    const zone = zoneOf(TimeZoneKind);
    super(setup, zone ?? "local");
    const read = compileTimeReader(TimestampFormat, zone);
    this.#timeField = TimestampField ? new TimeField(TimestampField) : undefined;
    this.#formatFix = formatFix(TimestampFormat);
    this.#times = new TimeCache(TimestampField?.includes("{") ? read : preferringJsonDates(read, zone));
  }

  override open(batch: Batch): void {
    super.open(batch);
    this.#times.forget();
  }

  protected begin(): boolean {
    return !this.isBlank();
  }

  protected fill(table: FieldTable): UnparsableRecord | undefined {
    const start = table.space.record();
    const fault = readObject(table, start, start + table.space.recordBytes);
    if (!fault && this.#timeField) this.#findTime(this.#timeField);
    return fault;
  }

  protected override readTime(): Time | undefined {
    const field = this.#timeField;
    if (!field) return undefined;
    const fault = this.fault();
    if (fault) return this.noteNoTime(fault.reason, "check that RecordParser fits the file");
    const missing = field.missing();
    if (missing !== undefined) return this.noteNoTimeField(missing, () => this.table.names());
    const { space } = this.table;
    field.join(space);
    const time = this.#times.read(space.bytes, field.start, field.end, this);
    return time ?? this.noteNoTime("cannot read a time from TimestampField", this.#formatFix);
  }

  #findTime(field: TimeField): void {
    const { table } = this;
    const { space } = table;
    for (let place = 0; place < field.names.length; place++) {
      const row = table.find(field.names[place]!);
      const start = row < 0 ? 0 : table.start(row);
      const end = row < 0 ? 0 : table.end(row);
      if (row < 0) field.put(place, 0, 0);
      else if (space.bytes[start] === QUOTE && space.routines.indexOf(BACKSLASH, start, end) === end) {
        field.put(place, start + 1, end - 1);
      } else if (isDigits(space.bytes, start, end)) field.put(place, start, end);
      else field.put(place, space.place(timeText(table.raw(row))), space.top);
    }
  }
}
