import { type JsonShape, UnparsableRecord } from "../../contracts/parser.js";
import { parseFreeDate, type Zone } from "../../platform/dotnet/date-parse.js";
import { parseJsonDate } from "../../platform/dotnet/json-text.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { type Fields, renderFields } from "./field-text.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import { exactValue, type JsonObject, readJsonObject, typedValue, unquote } from "./json-object.js";
import type { ParserOptions } from "./options.js";
import { compileTimeField, compileTimeReader, formatFix, onClock, type TimeReader, zoneOf } from "./record-time.js";

/** Longer lines could build large structures. */
const MAX_QUICK_LENGTH = 16_384;

/** The built-in parser is several times faster than ours, and exact enough for a time. */
function quickParse(text: string): Record<string, unknown> | undefined {
  try {
    return text[0] === "{" && text.length <= MAX_QUICK_LENGTH ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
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
  readonly #timeField: ReturnType<typeof compileTimeField> | undefined;
  readonly #readTime: TimeReader;
  readonly #timeKey: string;
  readonly #formatFix: string;
  #object: JsonObject | UnparsableRecord | undefined;

  constructor({ TimestampField, TimestampFormat, TimeZoneKind }: ParserOptions, setup: ParserSetup) {
    const zone = zoneOf(TimeZoneKind);
    super(setup, zone ?? "local");
    const read = compileTimeReader(TimestampFormat, zone);
    this.#timeField = TimestampField ? compileTimeField(TimestampField) : undefined;
    this.#timeKey = TimestampField ?? "";
    this.#formatFix = formatFix(TimestampFormat);
    this.#readTime = TimestampField?.includes("{") ? read : preferringJsonDates(read, zone);
  }

  field(name: string): Value {
    return typedValue(this.#member(name));
  }

  fields(): Fields {
    return [...this.#valid().members].map(([name, json]) => [name, exactValue(json)]);
  }

  render(format: string): string | undefined {
    return format === "json" ? this.#valid().json : renderFields(format, this);
  }

  jsonShape(): JsonShape {
    return "object";
  }

  protected override begin(): boolean {
    this.#object = undefined;
    return !this.isBlank();
  }

  protected override readTime(): Time | undefined {
    if (!this.#timeField) return undefined;
    const quick = quickParse(this.text());
    const text = this.#timeField((name) => {
      const value = quick?.[name];
      if (typeof value === "string" || Number.isSafeInteger(value)) return String(value);
      const json = this.#member(name);
      return json?.[0] === '"' ? unquote(json) : json;
    });
    if (text !== undefined) {
      return this.#readTime(text, this) ?? this.noteNoTime("cannot read a time from TimestampField", this.#formatFix);
    }
    const object = this.#read();
    if (object instanceof UnparsableRecord)
      return this.noteNoTime(object.reason, "check that RecordParser fits the file");
    const { members } = object;
    return this.noteNoTimeField(
      this.#timeKey,
      (name) => members.has(name),
      () => [...members.keys()],
    );
  }

  #read(): JsonObject | UnparsableRecord {
    this.#object ??= readJsonObject(this.text());
    return this.#object;
  }

  #member(name: string): string | undefined {
    const object = this.#read();
    return object instanceof UnparsableRecord ? undefined : object.members.get(name);
  }

  #valid(): JsonObject {
    const object = this.#read();
    if (object instanceof UnparsableRecord) throw object;
    return object;
  }
}
