// What is probably not meant gets a warning that names what probably is.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { REGIONS } from "#src/agent/config/regions.js";
import { flowConfig, put } from "../../support/configs.js";
import { ROOT } from "../../support/project.js";
import { tempDir } from "../../support/temp.js";
import { assertWarnings, eventLog, kinesis, logs, validate } from "./validate.js";

const text = (TextDecoration, says, source) => ({ source, sink: { TextDecoration }, says });
const regex = { RecordParser: "Regex", Pattern: "^", ExtractionPattern: "(?<Level>\\w+) (?<Text>.*)" };
const delimited = { RecordParser: "Delimited", Delimiter: ",", Headers: "Date,Time,User" };

test("a key of another type, parser or section is told where it belongs", () =>
  assertWarnings({
    filter: { pipe: { FilterPattern: "x" }, says: /"FilterPattern" needs a Type.* add "Type": "RegexFilterPipe"$/ },
    misspelt: { pipe: { FilterPatern: "x" }, says: /add "Type": "RegexFilterPipe", and write "FilterPattern"$/ },
    emf: { pipe: { MetricDefinition: { Namespace: "N" } }, says: /add "Type": "EMFPipe"$/ },
    sink: { sink: { ...kinesis, CombineRecords: true }, says: /SinkType KinesisFirehose, not to KinesisStream/ },
    source: { source: { DefaultFieldMapping: "a b" }, says: /SourceType W3SVCLogSource, not to DirectorySource/ },
    polling: { source: { ...eventLog, DelayThreshold: 5 }, says: /SourceType WindowsEventLogPollingSource/ },
    parser: { source: { Pattern: "^a" }, says: /Pattern: it belongs to the RecordParser Regex, not to SingleLine/ },
    onPipe: { pipe: { Format: "json" }, says: /"Format" belongs in an entry of Sinks/ },
    onSink: { sink: { FilterPattern: "x" }, says: /"FilterPattern" belongs in an entry of Pipes/ },
    wide: { pipe: { ＭａｘＴｈｒｅａｄｓ: 1 }, says: /unknown, and is ignored\. Fix: did you mean "MaxThreads"\?$/ },
    nowhere: { pipe: { Owner: "me" }, says: /"Owner" is unknown/ },
  }));

test("a variable that has no value is named, with the nearest that has", () =>
  assertWarnings(
    {
      global: text("{hostnme} {hostnme}", /\{hostnme\} is not a variable.* did you mean \{hostname\}\?$/),
      record: text("{_recrod}", /did you mean \{_record\}\?$/),
      underscore: text("{filename}", /did you mean \{_filename\}\?$/),
      bare: text("{timestamp}", /did you mean \{timestamp:yyyy-MM-dd\}\?$/),
      prefix: text("{ec2tags:Name}", /did you mean \{ec2tag:Name\}\?$/),
      metadata: text("{ec2:InstanceId}", /did you mean \{ec2:instance-id\}\?$/),
      unset: text("{env:SHOP_STAEG}", /is empty on this machine.* \{env:SHOP_STAGE\}$/),
      json: text('{"m":"{_record}"}', /stays as written.* ends in Ex/),
      format: text("{timestamp:YYYY-MM-DD}", /write "yyyy-MM-dd"$/),
      call: { sink: { TextDecorationEx: "{upper(ComputerNam)}" }, says: /did you mean \{ComputerName\}\?$/ },
      pair: { sink: { Format: "json", ObjectDecoration: "id={instanceid}" }, says: /\{instance_id\}\?$/ },
      stream: { sink: { ...logs, LogStream: "{hostnme}" }, says: /LogStream: .*\{hostname\}\?$/ },
      group: { sink: { ...logs, LogGroup: "{SHOP_STAG}" }, says: /LogGroup: .*\{SHOP_STAGE\}\?$/ },
      early: { sink: { ...kinesis, StreamName: "s-{$app}" }, says: /StreamName: \{\$app\} has no value here/ },
      path: { sink: { SinkType: "FileSystem", FilePath: "out/{timestamp:yyyy}.txt" }, says: /not expand in a path/ },
      secret: {
        sink: { ...kinesis, CustomAWSClientHeaders: { k: "{hunter2}" } },
        says: /^(?!.*hunter2).*a variable in it/,
      },
      fine: text("{hostname} {Instance_Id} {ComputerName} {SHOP_STAGE} {env:SHOP_STAGE} {ec2tag:a} {ec2:iam/info}"),
      alsoFine: text("{_Record} {timestamp:HH:mm} {uniformtimestamp} {} {f81d4fae-7dec-11d0-a765-00a0c91e6bf6}"),
    },
    { env: { SHOP_STAGE: "prod" } },
  ));

test("a field that no record can have is named, with the nearest that there is", () => {
  const emf = (Name, ...Dimensions) => ({
    Type: "EMFPipe",
    MetricDefinition: { Namespace: "N", Metrics: [{ Name }], Dimensions },
  });
  const etw = { SourceType: "WindowsETWEventSource", ProviderName: "p" };
  return assertWarnings({
    group: text("{$Levl}", /no record of source "group" has the field "Levl".* \{\$Level\}\?$/, regex),
    letterCase: text("{$level}", /\{\$Level\}\?$/, regex),
    line: text("{$app}", /use a RecordParser that gives fields/),
    syslog: text("{$Host}", /\{\$Hostname\}\?$/, { RecordParser: "SysLog" }),
    column: text("{$Usr} {$Timestamp}", /\{\$User\}\?$/, delimited),
    event: text("{$EventID}{$EventData}{_filename}", [/\$EventId/, /IncludeEventData/, /reads no files/], eventLog),
    trace: text("{$Payload.JobId}{$ProcessId}", /\{\$ProcessID\}\?$/, etw),
    key: { source: regex, sink: { ...kinesis, PartitionKey: "{$Txt}" }, says: /PartitionKey: .*\{\$Text\}\?$/ },
    time: { source: { ...delimited, TimestampField: "{Date} {Tme}" }, says: /no column "Tme".* "Time"\?$/ },
    dimension: { source: regex, pipe: emf("Hits", ["Levle"]), says: /field "Levle".* "Level"\?$/ },
    metric: { source: regex, pipe: emf("Txt"), says: /field "Txt", so the metric is always its Value/ },
    json: text("{$anything}", [], { RecordParser: "SingleLineJson" }),
    header: text("{$anything}", [], { ...delimited, Headers: undefined, HeaderPattern: "^Date" }),
    named: text("{$TargetUserName}", [], { ...eventLog, EventDataByName: true }),
    earlierPair: { sink: { Format: "json", ObjectDecorationEx: "a={_record};b={upper($a)}" } },
    shared: text("{$Level}", []),
    sharing: { source: regex, pipe: { SinkRef: "shared" }, says: /no pipe leads to it/ },
  });
});

test("a region that does not exist is named, with the nearest that does", () => {
  const region = (Region, says, keys) => ({ sink: { ...kinesis, Region, ...keys }, says });
  return assertWarnings({
    dash: region("us-east1", /"us-east1" is not a known region\. Fix: did you mean "us-east-1"\?$/),
    zone: region("eu-west-2b", /"eu-west-2"\?$/),
    city: region("frankfurt", /such as "us-east-1"/),
    listed: region("us-east-1", /SupportedRegions: .*"us-west-2"\?$/, {
      FailoverEnabled: true,
      SupportedRegions: ["us-wset-2"],
    }),
    upper: region("US-GOV-WEST-1"),
    elsewhere: region("auto", [], { ServiceURL: "http://127.0.0.1:9" }),
  });
});

test("every region of the SDK is known", () => {
  const file = "node_modules/@aws-sdk/core/dist-es/submodules/client/util-endpoints/lib/aws/partitions.js";
  const names = readFileSync(join(ROOT, file), "utf8").match(/(?<=")[a-z]+(-[a-z]+)+-\d+(?=":)/g);
  assert.deepEqual(REGIONS.toSorted(), names.toSorted());
});

test("a TimestampFormat of moment.js, Java or strftime gets its .NET spelling", () => {
  const format = (TimestampFormat, says) => ({ source: { RecordParser: "Timestamp", TimestampFormat }, says });
  const json = { RecordParser: "SingleLineJson", TimestampField: "at" };
  return assertWarnings({
    moment: format("YYYY-MM-DD", /TimestampFormat: .* write "yyyy-MM-dd"$/),
    strftime: format("%Y-%m-%d", /write "yyyy-MM-dd"$/),
    java: { source: { ...json, TimestampFormat: "yyyy-MM-dd HH:mm:ss,SSS" }, says: /write "yyyy-MM-dd HH:mm:ss,fff"$/ },
    own: format("yyyy-MM-dd HH:mm:ss,fff"),
  });
});

test("a config that runs nothing says why, before anything else, and fails --strict", async () => {
  const { Pipes, Sources, ...rest } = flowConfig();
  const cases = [
    [{}, /^warning: this config runs nothing, as it has no source\. Fix: add Sources/],
    [{ Sources, ...rest, Pipe: Pipes }, /^warning: this config runs nothing, .*"Pipe" .* did you mean "Pipes"\?$/],
    [{ Agent: flowConfig() }, /^warning: this config runs nothing, as Pipes is inside "Agent"/],
  ];
  for (const [config, first] of cases) {
    const { code, messages, stdout } = await validate(config, { flags: ["--strict"] });
    assert.match(messages[0] ?? "", first);
    assert.equal(messages.filter((message) => message.includes("runs nothing")).length, 1);
    assert.match(stdout, /fails --strict/);
    assert.equal(code, 2);
  }
});

test("validate --json gives the verdict, each problem's place, and what would run", async () => {
  const config = { ...flowConfig(), Pipe: [] };
  const lenient = JSON.parse((await validate(config, { flags: ["--json"] })).stdout);
  const [{ severity, line, message }] = lenient.problems;
  assert.deepEqual(
    [lenient.valid, severity, line > 0, lenient.configs[0].sinks],
    [true, "warning", true, [config.Sinks[0].Id]],
  );
  assert.match(message, /"Pipe"/);
  const { code, stdout } = await validate(config, { flags: ["--json", "--strict"] });
  assert.deepEqual([code, JSON.parse(stdout).valid], [2, false]);
});

test("an empty main config passes --strict beside one that does the work", async () => {
  const dir = tempDir();
  put(join(dir, "configs", "web.json"), flowConfig());
  const { code, messages } = await validate({}, { dir, flags: ["--strict"] });
  assert.deepEqual([code, messages], [0, []]);
});
