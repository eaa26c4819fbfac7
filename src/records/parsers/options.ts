import { InputError } from "../../base/errors.js";
import { attempt } from "../../contracts/attempt.js";
import type { Findings } from "../../contracts/declaration.js";
import { choice, flag, text, type Values } from "../../contracts/options.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import { dateTokens } from "../../platform/dotnet/date-tokens.js";
import { compileRegex, parseRegexOptions } from "../../platform/dotnet/regex.js";
import { dotnetSpelling, respelling } from "../templates/foreign-format.js";
import { compileTimeReader, startingTime } from "./record-time.js";
import { delimitedSplitter } from "./split.js";

export type FileSourceType = "DirectorySource" | "W3SVCLogSource" | "ExchangeLogSource" | "ULSSource";

const timeOptions = {
  TimeZoneKind: choice(
    "UTC",
    "Local",
    "Unspecified",
  )({
    doc: "The zone of times written without one. Without it: UTC for `InitialPositionTimestamp`, `Regex` and `Timestamp`, else the host's. `Unspecified` is `Local`. IIS, Exchange and ULS records keep their own rule.",
  }),
  InitialPositionTimestamp: text({
    doc: "With `InitialPosition` `Timestamp`, records before this time are dropped.",
    example: "2024-03-05 10:00:00",
  }),
};

const TimestampField = text({
  doc: "The field that holds the record's time, or a template of several fields.",
  example: "{Date} {Time}",
});
const TrimDataFields = flag({ doc: "Remove white space around column values.", default: false });

export const directoryParserOptions = {
  RecordParser: choice(
    "SingleLine",
    "SingleLineJson",
    "Regex",
    "Timestamp",
    "SysLog",
    "Delimited",
  )({ doc: "How lines become records. Keys of the other parsers have no effect.", required: true }),
  ...timeOptions,
  TimestampField,
  TimestampFormat: text({
    doc: "The .NET format of the record's time, or `epoch` for seconds, milliseconds, microseconds or nanoseconds since 1970, told by size. The `Timestamp` parser starts a record at each line that begins with such a time.",
    example: "yyyy-MM-dd HH:mm:ss",
  }),
  Pattern: text({ doc: "`Regex`: a line that matches starts a record.", example: "^\\d{4}-\\d\\d-\\d\\d " }),
  ExtractionPattern: text({ doc: "`Regex`, `Timestamp`: its named groups become the record's fields." }),
  ExtractionRegexOptions: text({
    doc: "Options for `ExtractionPattern`, joined by `+` or `,`.",
    example: "Singleline",
  }),
  RemoveUnmatched: flag({ doc: "`Regex`, `Timestamp`: drop lines that belong to no record.", default: false }),
  Delimiter: text({ doc: "`Delimited`: the text between columns.", example: "," }),
  Headers: text({ doc: "`Delimited`: the column names, written like a data line. Wins over names in the file." }),
  HeaderPattern: text({ doc: "`Delimited`: matching lines hold the names, in the group `Headers` if there is one." }),
  CommentPattern: text({ doc: "`Delimited`: matching lines are skipped." }),
  RecordPattern: text({ doc: "`Delimited`: other lines are skipped. No effect beside `CommentPattern`." }),
  CSVEscapeMode: flag({ doc: "`Delimited`: a value in quotes may hold the delimiter and line breaks.", default: true }),
  TrimDataFields,
  JoinLines: flag({
    doc: "`SysLog`: a line that is in no syslog layout continues the record before it.",
    default: false,
  }),
  PriorityFields: flag({
    doc: "`SysLog`: add the fields `Facility` and `Severity`, from a line's `<priority>`.",
    default: false,
  }),
};

export const iisParserOptions = {
  ...timeOptions,
  DefaultFieldMapping: text({
    doc: "Column names to use where the file has no `#Fields:` line.",
    example: "date time cs-method cs-uri-stem sc-status",
  }),
  TrimDataFields,
};

export const exchangeParserOptions = { ...timeOptions, TimestampField };

export const ulsParserOptions = timeOptions;

/** The values of any of the four sets of keys, and the one key of the source's own that parsers read. */
export type ParserOptions = Partial<Values<typeof directoryParserOptions & typeof iisParserOptions>> & {
  readonly InitialPosition?: string | undefined;
};

/** The records have no fields of their own, so a sink that wants some gets the text as `Message`. */
export const hasOnlyMessage = ({ RecordParser, ExtractionPattern }: ParserOptions) =>
  (RecordParser === "Regex" || RecordParser === "Timestamp") && !ExtractionPattern;

const PATTERN_PARSERS = ["Regex", "Timestamp"];

/** The keys that only some parsers read. */
const READ_BY = {
  TimestampField: ["SingleLineJson", "Delimited"],
  TimestampFormat: ["SingleLineJson", "Delimited", ...PATTERN_PARSERS],
  Pattern: ["Regex"],
  ExtractionPattern: PATTERN_PARSERS,
  ExtractionRegexOptions: PATTERN_PARSERS,
  RemoveUnmatched: PATTERN_PARSERS,
  Delimiter: ["Delimited"],
  Headers: ["Delimited"],
  HeaderPattern: ["Delimited"],
  CommentPattern: ["Delimited"],
  RecordPattern: ["Delimited"],
  CSVEscapeMode: ["Delimited"],
  TrimDataFields: ["Delimited"],
  JoinLines: ["SysLog"],
  PriorityFields: ["SysLog"],
};

export function checkParserOptions(type: FileSourceType, options: ParserOptions, findings: Findings): void {
  const { RecordParser: parser, InitialPosition, InitialPositionTimestamp, TimeZoneKind } = options;
  attempt(findings, "InitialPositionTimestamp", () => startingTime(InitialPositionTimestamp, TimeZoneKind));
  if (InitialPosition === "Timestamp" && !InitialPositionTimestamp) {
    findings.warn("InitialPosition", "without InitialPositionTimestamp every record is sent", "add that key");
  }
  if (type !== "DirectorySource" || !parser) return;
  for (const [key, parsers] of Object.entries(READ_BY) as [keyof typeof READ_BY, string[]][]) {
    if (options[key] === undefined || options[key] === directoryParserOptions[key].default) continue;
    if (parsers.includes(parser)) continue;
    const reason = `it belongs to the RecordParser ${parsers.join(" or ")}, not to ${parser}, and is ignored`;
    findings.warn(key, reason, "remove it, or change RecordParser");
  }
  if (parser === "SingleLine" || parser === "SysLog") return;
  checkTimestampFormat(options, findings);
  if (parser === "Regex" || parser === "Timestamp") checkPatterns(options, findings);
  if (parser === "Delimited") checkColumns(options, findings);
}

function lacksHalfOfDay(format: string): boolean {
  const letters = format.toLowerCase() === "epoch" ? [] : dateTokens(format).map(({ letter }) => letter);
  return letters.includes("h") && !letters.includes("t");
}

function checkTimestampFormat(options: ParserOptions, findings: Findings): void {
  const { RecordParser: parser, TimestampFormat: format, TimestampField } = options;
  const key = "TimestampFormat";
  if (!format) return;
  const spelt = dotnetSpelling(format);
  try {
    compileTimeReader(format, undefined);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const { reason } = error;
    const mended = spelt ?? format.replace(/([fF]{7})[fF]+/, "$1");
    const fix = mended === format ? error.fix : `write "${mended}"`;
    if (parser !== "Timestamp") findings.overrule(key, undefined, `${reason}, so any common spelling is read`, fix);
    else if (mended === format) findings.error(key, reason, fix);
    else findings.overrule(key, mended, `${reason}, so "${mended}" is used`, fix);
    return;
  }
  if (spelt) findings.warn(key, ...respelling(format, spelt));
  else if (lacksHalfOfDay(format)) {
    findings.warn(
      key,
      'without "tt", "h" reads 12 as midnight and cannot read 13',
      'write "HH" for a 24-hour clock, or add "tt"',
    );
  }
  if (READ_BY.TimestampField.includes(parser!) && !TimestampField) {
    findings.warn(key, "it has no effect without TimestampField", "name the field that holds the time");
  }
}

function checkPatterns(options: ParserOptions, findings: Findings): void {
  const { RecordParser: parser, Pattern, ExtractionPattern, ExtractionRegexOptions = "" } = options;
  if (parser === "Timestamp" && !options.TimestampFormat) {
    findings.error(
      "RecordParser",
      "the Timestamp parser needs a TimestampFormat",
      'add one, such as "yyyy-MM-dd HH:mm:ss"',
    );
  }
  if (parser === "Regex" && Pattern) attempt(findings, "Pattern", () => compileRegex(Pattern));
  else if (parser === "Regex") {
    findings.error("RecordParser", "the Regex parser needs a Pattern", "add one that matches a record's first line");
  }
  const flags = attempt(findings, "ExtractionRegexOptions", () => parseRegexOptions(ExtractionRegexOptions));
  if (!ExtractionPattern) return;
  if (attempt(findings, "ExtractionPattern", () => compileRegex(ExtractionPattern, flags))?.names.length === 0) {
    findings.warn("ExtractionPattern", "it has no named group, so it gives no field", "write groups as (?<Name>...)");
  }
}

function checkColumns(options: ParserOptions, findings: Findings): void {
  const { Delimiter, Headers, HeaderPattern } = options;
  if (!Delimiter) findings.warn("RecordParser", "without a Delimiter each line is one column", "add a Delimiter");
  if (Delimiter === "\\t") findings.warn("Delimiter", "this is a backslash and a t", 'write a tab as "\\t"');
  if (!Headers && !HeaderPattern) {
    findings.error("RecordParser", "the Delimited parser needs column names", "add Headers or HeaderPattern");
  }
  if (Headers && delimitedSplitter(options)(Headers, Headers.length + 1) instanceof UnparsableRecord) {
    findings.error("Headers", "a quote is never closed", "close it, or set CSVEscapeMode to false");
  }
  if (options.CommentPattern && options.RecordPattern) {
    findings.overrule("RecordPattern", undefined, "it has no effect beside CommentPattern", "remove one of the two");
  }
  const key = options.CommentPattern ? "CommentPattern" : "RecordPattern";
  const pattern = options[key];
  if (pattern) attempt(findings, key, () => compileRegex(pattern, { testOnly: true }));
  if (!HeaderPattern) return;
  const header = attempt(findings, "HeaderPattern", () => compileRegex(HeaderPattern, { explicitCapture: true }));
  if (!Headers && header?.names.length && !header.names.includes("Headers")) {
    findings.warn(
      "HeaderPattern",
      "it has named groups, but none is called Headers",
      "name the columns' group Headers",
    );
  }
}
