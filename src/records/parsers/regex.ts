import type { FieldTable } from "../../contracts/field-table.js";
import { ByteRegex } from "../../platform/dotnet/byte-regex.js";
import { datePattern } from "../../platform/dotnet/date-parse.js";
import { compileRegex, parseRegexOptions, type RegexOptions } from "../../platform/dotnet/regex.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import { compileTimeReader, formatFix, zoneOf } from "./record-time.js";
import { TimeCache } from "./time-cache.js";
import { TimeSequel } from "./time-sequel.js";

const ONLY_MESSAGE = ["Message"];
const [LF, CR] = [0x0a, 0x0d];

/** Its place among the names, or -1. */
const timeGroupOf = (regex: ByteRegex | undefined) =>
  regex?.names.findIndex((name) => name.toLowerCase() === "timestamp") ?? -1;

/** The Regex and Timestamp parsers. The source has already grouped the lines. */
export class RegexParser extends FileParser {
  readonly #extraction: ByteRegex | undefined;
  readonly #extractedTime: number;
  readonly #firstLine: ByteRegex;
  readonly #firstLineTime: number;
  /** Without a format, the group in `Pattern` is not read. */
  readonly #hasFormat: boolean;
  readonly #formatFix: string;
  readonly #times: TimeCache;
  readonly #sequel = new TimeSequel(this.table.space);
  /** Undefined until the extraction has run. */
  #matches: boolean | undefined;

  constructor(options: ParserOptions, setup: ParserSetup) {
    const { RecordParser, Pattern, TimestampFormat, ExtractionPattern, ExtractionRegexOptions = "" } = options;
    const zone = zoneOf(options.TimeZoneKind) ?? "utc";
    super(setup, zone);
    const compile = (pattern: string, flags?: RegexOptions) =>
      new ByteRegex(compileRegex(pattern, { ...flags, offsets: true }), this.table.space);
    if (ExtractionPattern) this.#extraction = compile(ExtractionPattern, parseRegexOptions(ExtractionRegexOptions));
    this.#extractedTime = timeGroupOf(this.#extraction);
    this.#firstLine = compile(RecordParser === "Timestamp" ? datePattern(TimestampFormat!) : Pattern!);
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
    this.#matches = undefined;
    return true;
  }

  /** A record without fields keeps its text as `Message`. */
  protected fill(table: FieldTable): void {
    const match = this.#extract();
    const names = match ? match.names : ONLY_MESSAGE;
    table.layOut(names);
    if (!match) {
      table.put(0, table.space.record(), table.space.record() + table.space.recordBytes);
      table.isOnlyText = true;
      return;
    }
    for (let row = 0; row < names.length; row++) {
      if (match.locate(row)) table.put(row, match.start, match.end);
      else table.putValue(row, match.group(row));
    }
  }

  misfit(): string | undefined {
    return this.#matches === false ? "ExtractionPattern does not match" : undefined;
  }

  protected override ownField(name: string): Value {
    const place = this.#extraction?.names.indexOf(name) ?? -1;
    return (place < 0 ? undefined : this.#extract()?.group(place)) ?? null;
  }

  protected override readTime(): Time | undefined {
    if (this.#extractedTime < 0 && this.#firstLineTime < 0) return undefined;
    const match = this.#extractedTime >= 0 ? this.#extract() : undefined;
    const extracted = match?.locate(this.#extractedTime) && match.end > match.start;
    const own = extracted && this.#readLocated(match!);
    if (own) return own;
    const time = this.#timeOfFirstLine();
    if (time && extracted) {
      this.doubt(
        "cannot read a time from ExtractionPattern's group Timestamp, so the first line's is used",
        this.#formatFix,
      );
    }
    // An extraction that failed has given the cause.
    if (time || (this.#matches === false && this.#firstLineTime < 0)) return time;
    return this.noteNoTime("cannot read a time from the record", this.#formatFix);
  }

  #timeOfFirstLine(): Time | undefined {
    if (this.#firstLineTime < 0 || !this.#hasFormat) return undefined;
    const { space } = this.table;
    const start = space.record();
    const end = start + space.recordBytes;
    const lineFeed = space.routines.indexOf(LF, start, end);
    const hasReturn = lineFeed > start && lineFeed < end && space.bytes[lineFeed - 1] === CR;
    const regex = this.#firstLine;
    const isFound = regex.match(start, hasReturn ? lineFeed - 1 : lineFeed) && regex.locate(this.#firstLineTime);
    return isFound && regex.end > regex.start ? this.#readLocated(regex) : undefined;
  }

  #readLocated({ start, end }: ByteRegex): Time | undefined {
    const { space } = this.table;
    const time = this.#times.read(space.bytes, start, end, this);
    const doubt = time && this.#sequel.doubtOf(time, end, space.record() + space.recordBytes);
    if (doubt) this.doubt(`the time is followed by ${doubt[0]}, which is not read and would change it`, doubt[1]);
    return time;
  }

  /** The extraction, if it matches. */
  #extract(): ByteRegex | undefined {
    const regex = this.#extraction;
    if (this.#matches === undefined && regex?.names.length) {
      const { space } = this.table;
      this.#matches = regex.match(space.record(), space.record() + space.recordBytes);
      if (!this.#matches) {
        const lacks =
          this.#extractedTime >= 0 && this.#firstLineTime < 0 ? "no fields, and the time of reading" : "no fields";
        this.noteUnparsed(
          `ExtractionPattern does not match, so the record has ${lacks}`,
          "widen it to fit this record",
        );
      }
    }
    return this.#matches ? regex : undefined;
  }
}
