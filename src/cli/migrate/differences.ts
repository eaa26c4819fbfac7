// The keys of a config that mean something else here than to the AWS agent.
import { decodeConfig } from "../../agent/config/decode.js";
import { type Entry, nameIn, placeOf, readSection } from "../../agent/config/entries.js";
import { readConfigBytes } from "../../agent/config/files.js";
import { Report } from "../../agent/config/report.js";
import { entryKeys, sections } from "../../agent/config/sections.js";
import { childOf, isEmpty, parseTree } from "../../agent/config/tree.js";
import { nodeOf } from "../../agent/config/values.js";

interface Rule {
  key: string;
  /** The types that it holds for. Without: all that have the key. */
  types?: RegExp;
  /** Tested on the key's text, which is empty when the key is absent. Without: whenever the key is written. */
  when?: RegExp;
  /** It holds only with such a `RecordParser`. */
  parser?: RegExp;
  /** What happens now. */
  now: string;
}

const ABSENT = /^$/;
const ALWAYS = /^/;
const FILES = /^(Directory|W3SVCLog|ExchangeLog|ULS)Source$/;
const STREAMS = /^Kinesis/;

const decorationRules = (key: string): Rule[] => [
  { key, when: /uniformtimestamp/i, now: "{uniformtimestamp} comes from the system clock, not from NTP" },
  { key, when: /_record/, now: "variables inside a record's own text are not expanded" },
  { key, when: /\$\w/, now: "$name also reads the columns of Delimited, IIS, Exchange and ULS records" },
];

const RULES: readonly Rule[] = [
  {
    key: "InitialPosition",
    types: FILES,
    when: /^(bookmark)?$/i,
    now: "files that appear while the agent is stopped are read from their start, not skipped",
  },
  { key: "FileNameFilter", when: ABSENT, now: "every file is read, where the AWS agent refused the source" },
  { key: "Directory", when: /%.+%/, now: "%NAME% expands" },
  {
    key: "RecordParser",
    when: /^SingleLineJson$/i,
    now: "numbers, dates and key order pass unchanged; for a JSON sink, a line that is not JSON is set aside",
  },
  {
    key: "ExtractionPattern",
    parser: /^(Regex|Timestamp)$/i,
    when: ABSENT,
    now: 'a record with no fields reaches a JSON sink as {"Message": text}, not as {}',
  },
  {
    key: "RecordParser",
    when: /^Delimited$/i,
    now: "blank lines are skipped, and line 1 is data when Headers names the columns",
  },
  {
    key: "TimeZoneKind",
    parser: /^(SingleLineJson|Delimited|SysLog)$/i,
    now: "it is honoured, where this parser used the host's zone",
  },
  { key: "SkipLines", when: /[1-9]/, now: "it applies to every parser, not only to SingleLine" },
  { key: "Encoding", now: "a file's byte-order mark wins over it, and code pages work" },
  { key: "InitialPositionTimestamp", types: /EventLog/, when: /(Z|[+-]\d\d:\d\d)$/i, now: "its offset is honoured" },
  { key: "ProviderName", now: "every payload field is decoded, and a sink without Format gets the event as JSON" },
  {
    key: "Categories",
    now: "values keep their fractions, and Rename and lists of Instances take effect: check your alarms",
  },
  {
    key: "QueueType",
    when: ABSENT,
    now: 'in an outage records queue on disk, up to QueueMaxBytes; "memory" keeps them off it',
  },
  { key: "QueueType", when: /./, now: "a full queue holds the sources back, and drops nothing" },
  { key: "QueueMaxBatches", now: "a batch is what was read at once, up to about 1 MiB; QueueMaxBytes applies too" },
  { key: "QueuePath", now: "Tailrace keeps its own queue files there; a relative path is under the state directory" },
  {
    key: "RecordsPerSecond",
    types: STREAMS,
    when: ABSENT,
    now: "there is no default rate limit; sending slows when the service throttles",
  },
  {
    key: "MaxInFlight",
    types: /^(KinesisFirehose|CloudWatchLogs.*)$/,
    when: ABSENT,
    now: "several requests are sent at once; 1 gives strict order",
  },
  { key: "BufferSize", types: /^CloudWatchLogs/, now: "it is honoured, where the AWS agent ignored it" },
  {
    key: "LogStream",
    when: /\{timestamp/i,
    now: "each record goes to the stream of its own time, not of its batch's first record",
  },
  {
    key: "Format",
    when: /^xml$/i,
    now: "file records with fields arrive as <Record> elements, where they were dropped",
  },
  { key: "MetricsFilter", when: /[(+[]/, now: "( + and [ stand for themselves" },
  { key: "ProfileName", now: "only the shared AWS files are read, not the .NET SDK's encrypted profile store" },
  { key: "UseSTSRegionalEndpoints", now: "it applies only to this entry, with its own region" },
  { key: "RefreshingInterval", types: /CredentialProvider$/, now: "it is honoured, where the AWS agent ignored it" },
  { key: "FilePath", types: /^FileSystem$|CredentialProvider$/, when: /%.+%/, now: "%NAME% expands" },
  { key: "FilePath", types: /^FileSystem$/, when: ALWAYS, now: "the file is appended to, not deleted at each start" },
  { key: "FileName", types: /^S3$/, now: "an object holds at most 8 MiB of records, and none is overwritten" },
  { key: "CombineRecords", when: /^true$/i, now: "after a refusal, exactly the refused records are sent again" },
  {
    key: "Destination",
    now: "a download with a new error is refused. Point this at Tailrace's config, not the AWS agent's",
  },
  ...["ObjectDecoration", "ObjectDecorationEx"].map((key) => ({
    key,
    now: "dates in JSON lines are not respelled, and a key clash or plain text no longer loses the record",
  })),
  ...["TextDecoration", "TextDecorationEx", "ObjectDecoration", "ObjectDecorationEx"].flatMap(decorationRules),
];

export interface Difference {
  line: number;
  message: string;
}

function applies({ key, types, when, parser }: Rule, { type, node, declaration }: Entry): boolean {
  if (parser && !parser.test(nameIn(node, "RecordParser").trim())) return false;
  if (types ? !types.test(type) : !declaration?.options[key]) return false;
  const written = childOf(node, key);
  return when ? when.test(written?.text?.trim() ?? "") : written !== undefined && !isEmpty(written);
}

/** For a config that is readable. */
export function differencesIn(file: string): Difference[] {
  const { text } = decodeConfig(readConfigBytes(file));
  const report = new Report(file, text);
  const root = parseTree(text, report);
  return sections
    .flatMap((section) =>
      readSection(section, root, report).flatMap((entry) => {
        if (!entry.declaration) return [];
        const ignored = Object.entries({ ...entryKeys(section), ...entry.declaration.options })
          .filter(([key, option]) => option.ignored && nodeOf(entry.node, key, option))
          .map(([key, { doc }]) => ({ key, now: `it has no effect. ${doc.replace(/\.$/, "")}` }));
        return [...ignored, ...RULES.filter((rule) => applies(rule, entry))].map(({ key, now }) => ({
          line: report.lineOf(placeOf(entry, key)),
          message: `${entry.subject.name}, ${nodeOf(entry.node, key) ? key : `no ${key}`}: ${now}`,
        }));
      }),
    )
    .sort((a, b) => a.line - b.line);
}
