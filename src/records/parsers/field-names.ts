import { compileRegex, parseRegexOptions } from "../../platform/dotnet/regex.js";
import type { ParserOptions } from "./options.js";
import { delimitedSplitter } from "./split.js";

const SYSLOG_FIELDS = ["SyslogTimestamp", "Hostname", "Program", "Message", "Timestamp"];

/** In the order of the parser's rows. */
export const syslogFieldsOf = ({ PriorityFields }: ParserOptions): readonly string[] =>
  PriorityFields ? [...SYSLOG_FIELDS, "Facility", "Severity"] : SYSLOG_FIELDS;

/** The columns that the config names. Undefined when the file does. */
export function columnNamesOf(options: ParserOptions): string[] | undefined {
  const { RecordParser, Headers } = options;
  const names = RecordParser === "Delimited" && Headers && delimitedSplitter(options)(Headers, Headers.length + 1);
  return Array.isArray(names) ? names : undefined;
}

/** All that `$name` can read, for valid options. Undefined when only the records tell. */
export function fieldNamesOf(options: ParserOptions): readonly string[] | undefined {
  const { RecordParser, ExtractionPattern, ExtractionRegexOptions = "" } = options;
  if (RecordParser === "SingleLine") return ["Length"];
  if (RecordParser === "SysLog") return syslogFieldsOf(options);
  if (RecordParser === "Regex" || RecordParser === "Timestamp") {
    return ExtractionPattern ? compileRegex(ExtractionPattern, parseRegexOptions(ExtractionRegexOptions)).names : [];
  }
  const columns = columnNamesOf(options);
  return columns && [...columns, "Timestamp", "Count"];
}
