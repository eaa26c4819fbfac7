import { choice, flag, type Options, path, text, type Values } from "../../contracts/options.js";
import { fieldNamesOf } from "../../records/parsers/field-names.js";
import { type ParserOptions, directoryParserOptions as parsing } from "../../records/parsers/options.js";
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

export const containerLogOptions = {
  Directory: path({
    doc: "The kubelet's `/var/log/pods` or `/var/log/containers`, or Docker's `containers` folder.",
    default: "/var/log/pods",
  }),
  FileNameFilter: text({
    doc: "As for `DirectorySource`. The default takes rotated files too.",
    default: "*.log|*.log.*|*.log.*.gz",
    example: "shop_*/**",
  }),
  ExcludeFilter: text({ doc: "Files to leave out, written like `FileNameFilter`.", example: "kube-system_*/**" }),
  IncludeSubdirectories: flag({ doc: "Also read the folders below `Directory`.", default: true }),
  IncludeOwnLog: flag({
    doc: "Also read the agent's own pod (`POD_NAME`, else the host's name) or Docker container, and containers named `tailrace`.",
    default: false,
  }),
  InitialPosition: choice(
    "0",
    "Bookmark",
    "EOS",
  )({ doc: "As for `DirectorySource`, but the logs that exist are sent by default.", default: "0" }),
  Interval: tailerOptions.Interval,
  IntervalMs: tailerOptions.IntervalMs,
  ...messageOptions,
};

export type ContainerLogOptions = Values<typeof containerLogOptions>;

/** All that `$name` can read, beside an envelope's fields. Undefined when only the records tell. */
export function messageFields(options: ParserOptions, envelope: readonly string[]): string[] | undefined {
  const own = options.RecordParser === "SingleLine" ? [] : fieldNamesOf(options);
  return own && [...envelope, "Message", ...own.flatMap((name) => (envelope.includes(name) ? `Message${name}` : name))];
}

const defaultsOf = (options: Options) =>
  Object.fromEntries(Object.entries(options).map(([key, option]) => [key, option.default]));

/** The settings with which the file sources' code does these sources' work. */
export const asFileSource = (options: Values<typeof messageOptions> & Partial<FileSource>) =>
  ({ ...defaultsOf(tailerOptions), ...options, type: "DirectorySource" }) as FileSource;
