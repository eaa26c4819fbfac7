import { choice, type Options, type Values } from "../../contracts/options.js";
import { directoryParserOptions as parsing } from "../../records/parsers/options.js";
import { type FileSource, tailerOptions } from "../files/options.js";

/** How printed lines become records, for both sources. */
const messageOptions = {
  RecordParser: choice(
    "SingleLine",
    "SingleLineJson",
    "Regex",
    "Timestamp",
  )({
    doc: "As for `DirectorySource`, within each stream. With `SingleLineJson`, a line that is no JSON object stays `Message`.",
    default: "SingleLine",
  }),
  Pattern: parsing.Pattern,
  ExtractionPattern: parsing.ExtractionPattern,
  ExtractionRegexOptions: parsing.ExtractionRegexOptions,
  TimestampField: parsing.TimestampField,
  TimestampFormat: parsing.TimestampFormat,
  TimeZoneKind: parsing.TimeZoneKind,
  RecordTimeoutMs: tailerOptions.RecordTimeoutMs,
};

export const processOutputOptions = {
  ...messageOptions,
  RemoveUnmatched: parsing.RemoveUnmatched,
  Encoding: tailerOptions.Encoding,
};

const defaultsOf = (options: Options) =>
  Object.fromEntries(Object.entries(options).map(([key, option]) => [key, option.default]));

/** The settings with which the file sources' code does these sources' work. */
export const asFileSource = (options: Values<typeof messageOptions> & Partial<FileSource>) =>
  ({ ...defaultsOf(tailerOptions), ...options, type: "DirectorySource" }) as FileSource;
