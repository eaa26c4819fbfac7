import type { Dialect } from "./columns.js";
import type { ParserOptions } from "./options.js";
import { compileTimeReader, formatFix, freeTimeReader, onClock, zoneOf } from "./record-time.js";
import { delimitedCutting, w3cCutting } from "./split.js";
import { timeOfDay } from "./timeline.js";

/** The fixed formats have no keys for their layout. */
const OTHER_LAYOUT =
  "read the file with RecordParser Delimited, which takes Delimiter, TimestampField and TimestampFormat";
const SAME_HEADER = "check that the file's header line fits its rows, and that SourceType fits the file";
const inUtc = freeTimeReader("utc", OTHER_LAYOUT);
const inHostZone = freeTimeReader("local", OTHER_LAYOUT);

export function delimitedDialect(options: ParserOptions): Dialect {
  const { Headers, TimestampField, TimestampFormat } = options;
  const zone = zoneOf(options.TimeZoneKind);
  return {
    cutting: delimitedCutting(options),
    header: (inFile) => Headers ?? inFile,
    hasOwnHeader: Headers !== undefined,
    headerFix: "set Headers, or check HeaderPattern",
    widthFix: `check Delimiter and ${Headers ? "Headers" : "HeaderPattern"}, or skip such lines with CommentPattern`,
    trims: options.TrimDataFields,
    mayEndEarly: true,
    clock: zone ?? "local",
    timeField: () => TimestampField || undefined,
    hasTimestampField: true,
    readTime: compileTimeReader(TimestampField ? TimestampFormat : undefined, zone),
    timeFix: formatFix(TimestampFormat),
  };
}

export function iisDialect({ DefaultFieldMapping, TrimDataFields }: ParserOptions): Dialect {
  const fallback = DefaultFieldMapping?.replace(/^#Fields:\s*/i, "");
  return {
    cutting: w3cCutting,
    // Advanced Logging pads its header, and no row has columns to match.
    header: (inFile) => (inFile ?? fallback)?.trim().replace(/\s+/g, " "),
    headerFix: "set DefaultFieldMapping",
    widthFix: "check that the #Fields: line above it, or else DefaultFieldMapping, names every column",
    trims: TrimDataFields,
    clock: "utc",
    timeField: (names, { date }) => (date === undefined || names.includes("date") ? "{date} {time}" : "time"),
    readTime(text, record, field, heading) {
      if (field !== "time") return (heading.localTime ? inHostZone : inUtc)(text, record);
      return timeOfDay(text, heading, undefined) && ((previousMs) => timeOfDay(text, heading, previousMs));
    },
    timeFix: "log the fields date and time, and name them in the #Fields: line or DefaultFieldMapping",
  };
}

export const exchangeDialect = ({ TimestampField }: ParserOptions): Dialect => ({
  cutting: delimitedCutting({ Delimiter: "," }),
  header: (inFile) => inFile?.trimEnd(),
  headerFix: "the file needs a #Fields: line",
  widthFix: SAME_HEADER,
  clock: "local",
  timeField: (names) =>
    TimestampField || (names.includes("DateTime") && !names.includes("date-time") ? "DateTime" : "date-time"),
  hasTimestampField: Boolean(TimestampField),
  readTime: inHostZone,
  timeFix: "set TimestampField to the column that holds the time",
});

export const ulsDialect: Dialect = {
  cutting: delimitedCutting({ Delimiter: "\t", CSVEscapeMode: false }),
  header: (inFile) => inFile,
  headerFix: "the file needs a header line that starts with Timestamp",
  widthFix: SAME_HEADER,
  tidyName: (name) => name.trim(),
  trims: true,
  isStarred: (name) => name.startsWith("Timestamp"),
  clock: "local",
  timeField: (names) => (names.includes("TimestampUtc") ? "TimestampUtc" : "Timestamp"),
  readTime: (text, record, field) => onClock((field === "Timestamp" ? inHostZone : inUtc)(text, record), "local"),
  timeFix: OTHER_LAYOUT,
};
