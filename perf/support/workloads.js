// What the comparison runs. A workload has:
//   target               records per CPU second, against Fluent Bit
//   kind, keeps          its input in lines.js, and the share of it that arrives
//   source, pipe, sink   Tailrace's keys
//   peer                 Fluent Bit's keys. Where it has no such feature, it does the nearest thing that is no more work
//   holds(sent, line)    whether a record that either of them sent is right
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { tempDir } from "../../test/support/temp.js";
import { CSV_FIELDS, IIS_FIELDS, writeLines } from "./lines.js";

export const KINESIS = { SinkType: "KinesisStream", StreamName: "bench" };
const FIREHOSE = { SinkType: "KinesisFirehose", StreamName: "bench" };
const LOGS = { SinkType: "CloudWatchLogs", LogGroup: "bench", LogStream: "bench" };
const DECORATED = {
  Format: "json",
  ObjectDecoration: "ComputerName={ComputerName};DT={timestamp:yyyy-MM-dd HH:mm:ss}",
};
const JSON_LINES = { RecordParser: "SingleLineJson" };
const OTHERS = 1.25;

const columns = (names, delimiter, value) => `^${names.map((name) => `(?<${name}>${value})`).join(delimiter)}$`;
/** Fluent Bit's parser takes only word characters in a name. */
const plainName = (name) => name.replace(/\W/g, "_");
const IIS = columns(IIS_FIELDS.split(" ").map(plainName), " ", "[^ #]+");
const CSV = columns(CSV_FIELDS.split(","), ",", "[^,]*");
const SYSLOG = String.raw`^(?<time>[^ ]+ +[^ ]+ [^ ]+) (?<Hostname>[^ ]+) (?<Program>[^\[:]+)(?:\[[0-9]+\])?: (?<Message>.*)$`;
const ACCESS = String.raw`^(?<Host>[^ ]+) [^ ]+ (?<User>[^ ]+) \[(?<Timestamp>[^\]]+)\] "(?<Method>[^ ]+) (?<Path>[^ ]+) [^"]*" (?<Status>[^ ]+) (?<Bytes>[^ ]+) "(?<Referer>[^"]*)" "(?<Agent>[^"]*)"$`;
const EXTRACTION = {
  RecordParser: "Regex",
  Pattern: String.raw`^\d`,
  ExtractionPattern: ACCESS,
  TimestampFormat: "dd/MMM/yyyy:HH:mm:ss zzz",
};

const byPattern = (Regex, Time_Key, Time_Format) => ({
  Format: "regex",
  Regex,
  ...(Time_Key && { Time_Key, Time_Format, Time_Keep: "On" }),
});
const ACCESS_PARSER = byPattern(ACCESS, "Timestamp", "%d/%b/%Y:%H:%M:%S %z");
const JSON_PARSER = { Format: "json" };
const decorating = (parser, ...filters) => ({
  parser,
  filters: [...filters, { Name: "record_modifier", Record: "ComputerName bench" }],
  output: { time_key: "DT", time_key_format: "%Y-%m-%d %H:%M:%S" },
});
/** A header line stays unparsed, under the key "log". */
const DROP_HEADER = { Name: "grep", Exclude: "log ^#" };

const unchanged = (sent, line) => sent === line;
const groupsOf = (pattern) => {
  const regex = new RegExp(pattern);
  return (line) => ({ ...regex.exec(line).groups });
};
const hasFields = (fieldsOf) => (sent, line) => {
  const got = Object.fromEntries(Object.entries(JSON.parse(sent)).map(([name, value]) => [plainName(name), value]));
  return Object.entries(fieldsOf(line)).every(([name, value]) => isDeepStrictEqual(got[name], value));
};
const isDecorated = (fieldsOf) => (sent, line) =>
  hasFields(() => ({ ...fieldsOf(line), ComputerName: "bench" }))(sent) &&
  /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/.test(JSON.parse(sent).DT);
/** For output that the two spell differently. Fluent Bit may escape a slash. */
const hasValues = (valuesOf) => (sent, line) =>
  Object.values(valuesOf(line)).every((value) => sent.replaceAll("\\/", "/").includes(value));
const pick = (fieldsOf, names) => (line) => Object.fromEntries(names.map((name) => [name, fieldsOf(line)[name]]));

const filtering = (kind, FilterPattern, target) => ({
  title: `Filter \`${FilterPattern.replaceAll("|", "\\|")}\`, keeping a tenth, to Firehose`,
  target,
  kind,
  keeps: 0.1,
  pipe: { Type: "RegexFilterPipe", FilterPattern },
  sink: FIREHOSE,
  peer: { filters: [{ Name: "grep", Regex: `log ${FilterPattern}` }] },
  // Fluent Bit leaves the quotes of a lone field escaped.
  holds: (sent, line) => sent.replaceAll('\\"', '"') === line && new RegExp(FilterPattern).test(line),
});

const DEFINITIONS = {
  plain: { title: "Plain lines to Kinesis", target: 1.4, kind: "plain", sink: KINESIS, holds: unchanged },
  logs: { title: "Plain lines to Logs", target: 1.4, kind: "plain", sink: LOGS, holds: unchanged },
  syslog: {
    title: "Syslog to decorated JSON, to Kinesis",
    target: 1.4,
    kind: "syslog",
    source: { RecordParser: "SysLog" },
    sink: { ...KINESIS, ...DECORATED },
    peer: decorating(byPattern(SYSLOG, "time", "%b %d %H:%M:%S")),
    holds: isDecorated(pick(groupsOf(SYSLOG), ["Hostname", "Program", "Message"])),
  },
  access: {
    title: "Nine groups of an access log to decorated JSON, to Kinesis",
    target: 1.6,
    kind: "access",
    source: EXTRACTION,
    sink: { ...KINESIS, ...DECORATED },
    peer: decorating(ACCESS_PARSER),
    holds: isDecorated(groupsOf(ACCESS)),
  },
  multiline: {
    title: "Multi-line by `Timestamp`, a tenth with stack traces, to Logs",
    target: 1.4,
    kind: "traces",
    source: { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss.fff" },
    sink: LOGS,
    peer: {
      multiline: {
        type: "regex",
        flush_timeout: 1000,
        rule: [String.raw`"start_state" "/^\d{4}-\d\d-\d\d /" "more"`, String.raw`"more" "/^\D/" "more"`],
      },
    },
    holds: unchanged,
  },
  filter: filtering("csv", "^(10|11),.*", 2),
  json: {
    title: "JSON lines, decorated, to Firehose",
    target: 2.5,
    kind: "json",
    source: JSON_LINES,
    sink: { ...FIREHOSE, ...DECORATED },
    peer: decorating(JSON_PARSER),
    holds: isDecorated(JSON.parse),
  },
  iis: {
    title: "IIS to decorated JSON, to Kinesis",
    target: 3.25,
    kind: "iis",
    source: { SourceType: "W3SVCLogSource", RecordParser: undefined },
    sink: { ...KINESIS, ...DECORATED },
    peer: decorating(byPattern(IIS), DROP_HEADER),
    holds: isDecorated(groupsOf(IIS)),
  },
  csv: {
    title: "CSV with its time to decorated JSON, to Kinesis",
    target: OTHERS,
    kind: "csv",
    source: {
      RecordParser: "Delimited",
      Delimiter: ",",
      Headers: CSV_FIELDS,
      TimestampField: "{Date} {Time}",
      TimestampFormat: "MM/dd/yyyy HH:mm:ss",
    },
    sink: { ...KINESIS, ...DECORATED },
    peer: decorating(byPattern(CSV)),
    holds: isDecorated(groupsOf(CSV)),
  },
  xml: {
    title: "An access log to XML, to Firehose",
    target: OTHERS,
    kind: "access",
    source: EXTRACTION,
    sink: { ...FIREHOSE, Format: "xml" },
    peer: { parser: byPattern(ACCESS), output: {} },
    holds: hasValues(groupsOf(ACCESS)),
  },
  template: {
    title: "Three JSON fields in a text template, to Firehose",
    target: OTHERS,
    kind: "json",
    source: JSON_LINES,
    sink: { ...FIREHOSE, TextDecoration: "{$level} {$request} {$message}" },
    peer: { parser: JSON_PARSER, output: {} },
    holds: hasValues(pick(JSON.parse, ["level", "request", "message"])),
  },
  expression: {
    title: "An expression over a JSON field, to Kinesis",
    target: OTHERS,
    kind: "json",
    source: JSON_LINES,
    sink: { ...KINESIS, Format: "json", ObjectDecorationEx: "tag={lower($request)}" },
    peer: { parser: JSON_PARSER, filters: [{ Name: "modify", Copy: "request tag" }], output: {} },
    holds: hasFields((line) => ({ ...JSON.parse(line), tag: JSON.parse(line).request })),
  },
  key: {
    title: "A partition key from a JSON field, to Kinesis",
    target: OTHERS,
    kind: "json",
    source: JSON_LINES,
    sink: { ...KINESIS, PartitionKey: "{$request}" },
    peer: { parser: JSON_PARSER, output: {} },
    holds: hasFields(JSON.parse),
  },
  timed: {
    title: "JSON lines with their own time, to Logs",
    target: OTHERS,
    kind: "json",
    source: { ...JSON_LINES, TimestampField: "time" },
    sink: LOGS,
    peer: {
      parser: { ...JSON_PARSER, Time_Key: "time", Time_Format: "%Y-%m-%dT%H:%M:%S.%LZ", Time_Keep: "On" },
      output: {},
    },
    holds: hasFields(JSON.parse),
  },
  word: filtering("plain", String.raw`ERROR \[\w+`, OTHERS),
  status: filtering("access", String.raw`\s5\d\d\s\d+`, OTHERS),
};

export const WORKLOADS = Object.fromEntries(
  Object.entries(DEFINITIONS).map(([name, keys]) => [name, { name, ...keys }]),
);

let home;

/** Generated logs are made once for each shape. In `dir` they outlast the run. */
export function keepInputsIn(dir) {
  home = resolve(dir);
}

/** A folder of generated logs. */
export function inputDir(kind, { count, bytes = 256, files = 1 }) {
  home ??= tempDir();
  const dir = join(home, [kind, count, bytes, files].join("-"));
  if (existsSync(dir)) return dir;
  const draft = `${dir}.draft`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  for (let file = 0; file < files; file++) {
    writeLines(join(draft, `${file}.log`), kind, { from: (file * count) / files, count: count / files, bytes });
  }
  renameSync(draft, dir);
  return dir;
}

/** What the endpoint should see. */
export const runOf = ({ name, keeps = 1 }, count) => ({ workload: name, expected: count * keeps });
