import { datePattern } from "../../platform/dotnet/date-parse.js";
import { compileRegex, type DotnetMatch, type DotnetRegex, parseRegexOptions } from "../../platform/dotnet/regex.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { type Fields, renderFields } from "./field-text.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import { compileTimeReader, formatFix, type TimeReader, zoneOf } from "./record-time.js";

const timeGroupOf = (regex: DotnetRegex | undefined) => regex?.names.find((name) => name.toLowerCase() === "timestamp");

/** The Regex and Timestamp parsers. The source has already grouped the lines. */
export class RegexParser extends FileParser {
  readonly #extraction: DotnetRegex | undefined;
  readonly #extractedTime: string | undefined;
  readonly #firstLine: DotnetRegex;
  readonly #firstLineTime: string | undefined;
  /** Without a format, the group in `Pattern` is not read. */
  readonly #hasFormat: boolean;
  readonly #formatFix: string;
  readonly #readTime: TimeReader;
  /** Null once the extraction has failed. */
  #match: DotnetMatch | null | undefined;

  constructor(options: ParserOptions, setup: ParserSetup) {
    const { RecordParser, Pattern, TimestampFormat, ExtractionPattern, ExtractionRegexOptions = "" } = options;
    const zone = zoneOf(options.TimeZoneKind) ?? "utc";
    super(setup, zone);
    if (ExtractionPattern)
      this.#extraction = compileRegex(ExtractionPattern, parseRegexOptions(ExtractionRegexOptions));
    this.#extractedTime = timeGroupOf(this.#extraction);
    this.#firstLine = compileRegex(RecordParser === "Timestamp" ? datePattern(TimestampFormat!) : Pattern!);
    this.#firstLineTime = timeGroupOf(this.#firstLine);
    this.#hasFormat = Boolean(TimestampFormat);
    this.#formatFix = formatFix(TimestampFormat);
    this.#readTime = compileTimeReader(TimestampFormat, zone);
  }

  field(name: string): Value {
    const match = this.#extraction?.names.includes(name) && this.#extract();
    return match ? (match.group(name) ?? "") : null;
  }

  /** A record without fields keeps its text as `Message`. */
  fields(): Fields {
    const match = this.#extract();
    return match ? this.#extraction!.names.map((name) => [name, match.group(name) ?? ""]) : [["Message", this.text()]];
  }

  render(format: string, textIsCarried = false): string | undefined {
    return textIsCarried && !this.#extract() ? "{}" : renderFields(format, this);
  }

  protected override begin(): boolean {
    this.#match = undefined;
    return true;
  }

  protected override readTime(): Time | undefined {
    if (!this.#extractedTime && !this.#firstLineTime) return undefined;
    const extracted = this.#extractedTime && this.#extract()?.group(this.#extractedTime);
    const own = extracted && this.#readTime(extracted, this);
    if (own) return own;
    const time = this.#timeOfFirstLine();
    if (time && extracted) {
      this.doubt(
        "cannot read a time from ExtractionPattern's group Timestamp, so the first line's is used",
        this.#formatFix,
      );
    }
    // An extraction that failed has given the cause.
    if (time || (this.#match === null && !this.#firstLineTime)) return time;
    return this.noteNoTime("cannot read a time from the record", this.#formatFix);
  }

  #timeOfFirstLine(): Time | undefined {
    if (!this.#firstLineTime || !this.#hasFormat) return undefined;
    const text = this.text();
    const lineFeed = text.indexOf("\n");
    const line = lineFeed < 0 ? text : text.slice(0, text[lineFeed - 1] === "\r" ? lineFeed - 1 : lineFeed);
    const written = this.#search(this.#firstLine, line)?.group(this.#firstLineTime);
    return written ? this.#readTime(written, this) : undefined;
  }

  #extract(): DotnetMatch | null {
    if (this.#match !== undefined) return this.#match;
    if (!this.#extraction?.names.length) return null;
    this.#match = this.#search(this.#extraction, this.text()) ?? null;
    if (!this.#match) {
      const lacks = this.#extractedTime && !this.#firstLineTime ? "no fields, and the time of reading" : "no fields";
      this.noteUnparsed(`ExtractionPattern does not match, so the record has ${lacks}`, "widen it to fit this record");
    }
    return this.#match;
  }

  #search(regex: DotnetRegex, text: string): DotnetMatch | undefined {
    return (this.isAscii() ? regex.ascii : regex).match(text);
  }
}
