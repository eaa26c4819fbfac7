import type { FieldTable } from "../../contracts/field-table.js";
import { datePattern } from "../../platform/dotnet/date-parse.js";
import { compileRegex, type DotnetMatch, type DotnetRegex, parseRegexOptions } from "../../platform/dotnet/regex.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import { compileTimeReader, formatFix, zoneOf } from "./record-time.js";
import { TimeCache } from "./time-cache.js";

const ONLY_MESSAGE = ["Message"];

/** Its place among the names, or -1. */
const timeGroupOf = (regex: DotnetRegex | undefined) =>
  regex?.names.findIndex((name) => name.toLowerCase() === "timestamp") ?? -1;

/** The Regex and Timestamp parsers. The source has already grouped the lines. */
export class RegexParser extends FileParser {
  readonly #extraction: DotnetRegex | undefined;
  readonly #extractedTime: number;
  readonly #firstLine: DotnetRegex;
  readonly #firstLineTime: number;
  /** Without a format, the group in `Pattern` is not read. */
  readonly #hasFormat: boolean;
  readonly #formatFix: string;
  readonly #times: TimeCache;
  /** The span that `#locate` found. */
  #start = 0;
  #end = 0;
  /** Null once the extraction has failed. */
  #match: DotnetMatch | null | undefined;

  constructor(options: ParserOptions, setup: ParserSetup) {
    const { RecordParser, Pattern, TimestampFormat, ExtractionPattern, ExtractionRegexOptions = "" } = options;
    const zone = zoneOf(options.TimeZoneKind) ?? "utc";
    super(setup, zone);
    if (ExtractionPattern)
      this.#extraction = compileRegex(ExtractionPattern, {
        ...parseRegexOptions(ExtractionRegexOptions),
        offsets: true,
      });
    this.#extractedTime = timeGroupOf(this.#extraction);
    this.#firstLine = compileRegex(RecordParser === "Timestamp" ? datePattern(TimestampFormat!) : Pattern!, {
      offsets: true,
    });
    this.#firstLineTime = timeGroupOf(this.#firstLine);
    this.#hasFormat = Boolean(TimestampFormat);
    this.#formatFix = formatFix(TimestampFormat);
    this.#times = new TimeCache(compileTimeReader(TimestampFormat, zone));
  }

  override open(batch: Batch): void {
    super.open(batch);
    this.#times.forget();
  }

  protected begin(): boolean {
    this.#match = undefined;
    return true;
  }

  /** A record without fields keeps its text as `Message`. */
  protected fill(table: FieldTable): void {
    const match = this.#extract();
    const names = match ? this.#extraction!.names : ONLY_MESSAGE;
    table.layOut(names);
    if (!match) {
      table.put(0, table.space.record(), table.space.record() + table.space.recordBytes);
      table.isOnlyText = true;
      return;
    }
    for (let row = 0; row < names.length; row++) {
      if (this.#locate(match, row)) table.put(row, this.#start, this.#end);
      else table.putValue(row, match.group(names[row]!)!);
    }
  }

  misfit(): string | undefined {
    return this.#match === null ? "ExtractionPattern does not match" : undefined;
  }

  protected override ownField(name: string): Value {
    const match = this.#extraction?.names.includes(name) && this.#extract();
    return match ? (match.group(name) ?? "") : null;
  }

  protected override readTime(): Time | undefined {
    if (this.#extractedTime < 0 && this.#firstLineTime < 0) return undefined;
    const match = this.#extractedTime >= 0 && this.#extract();
    const extracted = match && this.#locate(match, this.#extractedTime) && this.#end > this.#start;
    const own = extracted && this.#readLocated();
    if (own) return own;
    const time = this.#timeOfFirstLine();
    if (time && extracted) {
      this.doubt(
        "cannot read a time from ExtractionPattern's group Timestamp, so the first line's is used",
        this.#formatFix,
      );
    }
    // An extraction that failed has given the cause.
    if (time || (this.#match === null && this.#firstLineTime < 0)) return time;
    return this.noteNoTime("cannot read a time from the record", this.#formatFix);
  }

  #timeOfFirstLine(): Time | undefined {
    if (this.#firstLineTime < 0 || !this.#hasFormat) return undefined;
    const text = this.ownText();
    const lineFeed = text.indexOf("\n");
    const line = lineFeed < 0 ? text : text.slice(0, text[lineFeed - 1] === "\r" ? lineFeed - 1 : lineFeed);
    const match = this.#search(this.#firstLine, line);
    return match && this.#locate(match, this.#firstLineTime) && this.#end > this.#start
      ? this.#readLocated()
      : undefined;
  }

  #readLocated(): Time | undefined {
    return this.#times.read(this.table.space.bytes, this.#start, this.#end, this);
  }

  /** Finds the bytes of a named group; none if it took no part. False: it holds half a character. */
  #locate(match: DotnetMatch, place: number): boolean {
    const span = match.span(place);
    const record = this.table.space.record();
    const start = span ? this.offsetOf(span[0]) : 0;
    const end = span ? this.offsetOf(span[1]) : 0;
    this.#start = record + start;
    this.#end = record + end;
    return start >= 0 && end >= 0;
  }

  #extract(): DotnetMatch | null {
    if (this.#match !== undefined) return this.#match;
    if (!this.#extraction?.names.length) return null;
    this.#match = this.#search(this.#extraction, this.ownText()) ?? null;
    if (!this.#match) {
      const lacks =
        this.#extractedTime >= 0 && this.#firstLineTime < 0 ? "no fields, and the time of reading" : "no fields";
      this.noteUnparsed(`ExtractionPattern does not match, so the record has ${lacks}`, "widen it to fit this record");
    }
    return this.#match;
  }

  #search(regex: DotnetRegex, text: string): DotnetMatch | undefined {
    return (this.isAscii() ? regex.ascii : regex).match(text);
  }
}
