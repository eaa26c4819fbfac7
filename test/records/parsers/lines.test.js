import assert from "node:assert/strict";
import { test } from "node:test";
import { ORIGIN, through } from "../../support/pipe.js";

process.env.TZ = "Europe/Berlin";

const json = { Format: "json" };
const needsTime = { needsTime: true };
const NOW = "2024-06-15T12:00:00.000Z";

test("a single line is the same in every format", async () => {
  for (const Format of [undefined, "json", "xml", "xml2", "RenderedXml", "sushi"]) {
    const { records } = await through({ sink: { Format } }, ['disk "C" <full>', "", " é "]);
    assert.deepEqual(records, ['disk "C" <full>', " é "], Format);
  }
});

test("a JSON line keeps the user's bytes", async () => {
  const line = '{ "2": 1.50, "1": 12345678901234567890, "at": "2024-03-05T10:15:30.500Z", "e": "\\u00e9\\/" } ';
  const { records } = await through({ source: { RecordParser: "SingleLineJson" }, sink: json }, [line]);
  assert.deepEqual(records, [line]);
});

test("loose JSON is repaired", async () => {
  const lines = [`{a:1,'b':'it\\'s "x"',c:[1,2,],/* no */d:NaN,e:undefined,f:"\t", /* end */} // done`];
  const { records } = await through({ source: { RecordParser: "SingleLineJson" }, sink: json }, lines);
  assert.deepEqual(records, ['{"a":1,"b":"it\'s \\"x\\"","c":[1,2],"d":"NaN","e":null,"f":"\\t" } ']);
});

test("a line that is no JSON object is set aside for a JSON sink, and sent as it is to a plain one", async () => {
  const source = { RecordParser: "SingleLineJson" };
  const lines = ['{"a":1}', "[1]", " \t", '{"a":', '{"a":1} x', '{"a":"\\q"}', '{"a":"b', '{"a":01}', '{"b":2}'];
  const { records, setAside } = await through({ source, sink: json }, lines);
  assert.deepEqual(records, ['{"a":1}', '{"b":2}']);
  assert.deepEqual(
    setAside.map(({ origin, text, reason }) => [origin, text, reason.replace("it is not a JSON object: ", "")]),
    [
      [`${ORIGIN}:2`, "[1]", "expected { at character 1"],
      [`${ORIGIN}:4`, '{"a":', "expected a value at character 6"],
      [`${ORIGIN}:5`, '{"a":1} x', "there is more after the object at character 9"],
      [`${ORIGIN}:6`, '{"a":"\\q"}', "a bad escape at character 8"],
      [`${ORIGIN}:7`, '{"a":"b', "a string does not end at character 8"],
      [`${ORIGIN}:8`, '{"a":01}', "expected , or } at character 7"],
    ],
  );
  assert.deepEqual((await through({ source }, lines)).records, lines.toSpliced(2, 1));
});

test("JSON past the limits of depth or repairs is set aside", async () => {
  const nested = (depth) => `{"a":${"[".repeat(depth - 1)}${"]".repeat(depth - 1)}}`;
  const lines = [nested(512), nested(513), `{"a":${"[".repeat(1e6)}`, `{"a":[${"NaN,".repeat(10_001)}1]}`];
  const { records, setAside } = await through({ source: { RecordParser: "SingleLineJson" }, sink: json }, lines);
  assert.deepEqual(records, [nested(512)]);
  assert.deepEqual(
    setAside.map(({ reason }) => /deeper than 512|over 10000 departures/.exec(reason)[0]),
    ["deeper than 512", "deeper than 512", "over 10000 departures"],
  );
});

test("JSON fields keep their types in templates", async () => {
  const sink = { TextDecoration: "{$s}|{$n}|{$f}|{$b}|{$z}|{$d}|{$o}|{$a.b}|{$none}" };
  const line =
    '{"s":"x","s":"\\u00e9","n":9007199254740993,"f":1.50,"b":true,"z":null,"d":"2024-03-05T10:15:30Z","o":[1],"a.b":7}';
  const { records } = await through({ source: { RecordParser: "SingleLineJson" }, sink }, [line]);
  assert.deepEqual(records, ["é|9007199254740993|1.5|True||3/5/2024 10:15:30 AM|[\r\n  1\r\n]|7|"]);
});

const JSON_TIMES = [
  ["a UTC date, whatever the format", { TimestampFormat: "dd" }, '{"t":"2024-03-05T10:15:30Z"}', "10:15Z"],
  ["an offset, on the host's clock", {}, '{"t":"2024-03-05T10:15:30-05:00"}', "16:15+01:00"],
  ["no zone, as written", {}, '{"t":"2024-03-05T10:15:30"}', "10:15"],
  ["no zone, in TimeZoneKind", { TimeZoneKind: "UTC" }, '{"t":"2024-03-05T10:15:30"}', "10:15Z"],
  ["epoch milliseconds as a number", { TimestampFormat: "Epoch" }, '{"t":1709633730000}', "10:15Z"],
  ["epoch milliseconds as a string", { TimestampFormat: "epoch" }, '{"t":"1709633730000"}', "10:15Z"],
  ["an exact format", { TimestampFormat: "dd.MM.yyyy HH:mm" }, '{"t":"05.03.2024 10:15"}', "10:15"],
  ["free form", {}, "{t:'3/5/2024 10:15 PM'}", "22:15+01:00"],
  ["several fields", { TimestampField: "{d} {h}:00" }, '{"d":"2024-03-05","h":7}', "07:00+01:00"],
  ["the time of reading when the field is missing", {}, '{"T":"2024-03-05T10:15:30Z"}', "14:00+02:00"],
];
for (const [name, keys, line, expected] of JSON_TIMES) {
  test(`a JSON record's time: ${name}`, async () => {
    const source = { RecordParser: "SingleLineJson", TimestampField: "t", ...keys };
    const { records } = await through({ source, sink: { TextDecoration: "{timestamp:HH:mmK}" } }, [line]);
    assert.deepEqual(records, [expected]);
  });
}

test("a bad time is counted and replaced, and its neighbours keep theirs", async () => {
  const source = { RecordParser: "SingleLineJson", TimestampField: "t" };
  const lines = ["2024-03-05T10:15:30Z", "secret", "2024-02-30", "2024-03-05T10:15:31Z"].map((t) =>
    JSON.stringify({ t }),
  );
  const { times, counters, warnings } = await through({ source, rules: needsTime }, lines);
  assert.deepEqual(times, ["2024-03-05T10:15:30.000Z", NOW, NOW, "2024-03-05T10:15:31.000Z"]);
  assert.equal(counters.unparsed, 2);
  assert.equal(counters.warnings, 2);
  assert.deepEqual(
    warnings.map((warning) => warning.split(". Fix")[0]),
    [`${ORIGIN}:2: cannot read a time from TimestampField, so the time of reading is used`],
  );
});

test("nothing is parsed for a sink that needs only the text", async () => {
  const source = { RecordParser: "SingleLineJson", TimestampField: "t" };
  assert.equal((await through({ source }, ['{"t":"bad"}'])).counters.unparsed, 0);
});

test("InitialPosition Timestamp drops earlier records, and no other mode does", async () => {
  const source = {
    RecordParser: "Timestamp",
    TimestampFormat: "yyyy-MM-dd HH:mm",
    InitialPositionTimestamp: "2024-03-05 10:00",
  };
  const lines = ["2024-03-05 09:59 a", "2024-03-05 10:00 b", "2024-03-05 09:00 c"];
  const { records, counters } = await through({ source: { ...source, InitialPosition: "Timestamp" } }, lines);
  assert.deepEqual([records, counters.filtered], [[lines[1]], 2]);
  assert.deepEqual((await through({ source: { ...source, InitialPosition: "0" } }, lines)).records, lines);
  const later = { InitialPosition: "Timestamp", InitialPositionTimestamp: "2024-06-16" };
  assert.deepEqual((await through({ source: later }, lines)).records, []);
});

const regex = {
  RecordParser: "Regex",
  Pattern: "^(?<Timestamp>\\d{4}-\\d\\d-\\d\\d \\d\\d:\\d\\d:\\d\\d)",
  TimestampFormat: "yyyy-MM-dd HH:mm:ss",
  ExtractionPattern: "^\\S+ \\S+ (?<Level>[A-Z]+)(?<Code> \\d+)? (?<Text>.*)",
};
const failure = "2024-03-05 10:15:30 ERROR pay failed\r\n  at Cart.Pay";

test("named groups become the fields", async () => {
  const one = await through({ source: regex, sink: json, rules: needsTime }, [failure]);
  assert.deepEqual(one.records, ['{"Level":"ERROR","Code":"","Text":"pay failed\\r"}']);
  assert.deepEqual(one.times, ["2024-03-05T10:15:30.000Z"]);
  const whole = await through({ source: { ...regex, ExtractionRegexOptions: "singleline" }, sink: json }, [failure]);
  assert.equal(JSON.parse(whole.records[0]).Text, "pay failed\r\n  at Cart.Pay");
});

test("the extracted time wins over the first line's, which stands in when it is bad", async () => {
  const source = { ...regex, ExtractionPattern: "due (?<timestamp>.*)", TimeZoneKind: "Local" };
  const lines = ["2024-03-05 10:15:30 due 2025-01-01 00:00:00", "2024-03-05 10:15:30 due soon", "no time"];
  const { times } = await through({ source, rules: needsTime }, lines);
  assert.deepEqual(times, ["2024-12-31T23:00:00.000Z", "2024-03-05T09:15:30.000Z", NOW]);
});

test("a record without fields keeps its text, once", async () => {
  const { records, counters } = await through({ source: regex, sink: json }, ["odd é"]);
  assert.deepEqual([records, counters.unparsed], [['{"Message":"odd é"}'], 1]);
  const source = { RecordParser: "Timestamp", TimestampFormat: "HH:mm" };
  const decorated = async (ObjectDecoration) =>
    (await through({ source, sink: { ...json, ObjectDecoration } }, ["10:15 up"])).records;
  assert.deepEqual(await decorated("a=b"), ['{"Message":"10:15 up","a":"b"}']);
  assert.deepEqual(await decorated("Message={_record}"), ['{"Message":"10:15 up"}']);
  assert.deepEqual(await decorated("text={_record}"), ['{"text":"10:15 up"}']);
});

test("the Timestamp parser reads names and zones, and epoch times", async () => {
  const timeOf = async (TimestampFormat, line) =>
    (await through({ source: { RecordParser: "Timestamp", TimestampFormat }, rules: needsTime }, [line])).times[0];
  assert.equal(await timeOf("dd/MMM/yyyy:HH:mm:ss zzz", "05/Mar/2024:10:15:30 +02:00 x"), "2024-03-05T08:15:30.000Z");
  assert.equal(await timeOf("epoch", "1709633730123 x"), "2024-03-05T10:15:30.123Z");
});

const SYSLOG = [
  [
    "<13>Mar  5 10:15:30 web1 cron[77]: job: done",
    "Mar 05 10:15:30",
    "web1",
    "cron",
    "job: done",
    "2024-03-05T10:15:30+01:00",
  ],
  [
    "Dec 31 23:59:59 web1 kernel: [1.5] up",
    "Dec 31 23:59:59",
    "web1",
    "kernel",
    "[1.5] up",
    "2023-12-31T23:59:59+01:00",
  ],
  ["Jun 16 08:00:00.25 sshd: no host", "Jun 16 08:00:00", null, "sshd", "no host", "2024-06-16T08:00:00.25+02:00"],
  [
    "Mar 05 10:15:30 web1 last message repeated",
    "Mar 05 10:15:30",
    "web1",
    null,
    "last message repeated",
    "2024-03-05T10:15:30+01:00",
  ],
  ["Mar  5 10:15:30 mac Web Helper[9]: x", "Mar 05 10:15:30", "mac", "Web Helper", "x", "2024-03-05T10:15:30+01:00"],
  ["2024-03-05T10:15:30.123456-0330 h p: m", "Mar 05 10:15:30", "h", "p", "m", "2024-03-05T10:15:30.123456-03:30"],
  [
    "<14>1 2024-03-05T10:15:30Z h app 7 ID1 - \ufeffhi",
    "Mar 05 10:15:30",
    "h",
    "app",
    "hi",
    "2024-03-05T10:15:30+00:00",
  ],
  ['<14>1 - - - - - [a b="c"] hi', null, null, null, '[a b="c"] hi', "2024-06-15T12:00:00+00:00"],
  ["<1>Feb 30 10:15:30 h p: m", null, null, null, "<1>Feb 30 10:15:30 h p: m", "2024-06-15T12:00:00+00:00"],
];
for (const [line, SyslogTimestamp, Hostname, Program, Message, Timestamp] of SYSLOG) {
  test(`syslog: ${line}`, async () => {
    const { records } = await through({ source: { RecordParser: "SysLog" }, sink: json }, [line]);
    assert.deepEqual(records, [JSON.stringify({ SyslogTimestamp, Hostname, Program, Message, Timestamp })]);
  });
}

test("a syslog time without a year takes the nearest that fits, in TimeZoneKind", async () => {
  const setup = { source: { RecordParser: "SysLog", TimeZoneKind: "UTC" }, rules: needsTime };
  const lines = ["Jan  1 00:30:00 h p: m", "Jan 10 00:00:00 h p: m", "Feb 29 00:00:00 h p: m"];
  const early = await through(setup, lines, { readAt: Date.parse("2026-12-20T00:00:00Z") });
  assert.deepEqual(early.times, ["2026-01-01T00:30:00.000Z", "2026-01-10T00:00:00.000Z", "2024-02-29T00:00:00.000Z"]);
  const eve = await through(setup, lines.slice(0, 1), { readAt: Date.parse("2026-12-31T23:30:00Z") });
  assert.deepEqual(eve.times, ["2027-01-01T00:30:00.000Z"]);
});

test("a syslog $Timestamp prints on the line's own clock, with its offset", async () => {
  const sink = { TextDecorationEx: "{$Timestamp}|{format($Timestamp,'')}|{format($Timestamp,'HH:mmK')}|{_timestamp}" };
  const lines = ["Mar  5 10:15:30 h p: m", "2024-03-05T10:15:30-03:30 h p: m"];
  assert.deepEqual((await through({ source: { RecordParser: "SysLog" }, sink }, lines)).records, [
    "3/5/2024 10:15:30 AM +01:00|3/5/2024 10:15:30 AM +01:00|10:15+01:00|3/5/2024 9:15:30 AM",
    "3/5/2024 10:15:30 AM -03:30|3/5/2024 10:15:30 AM -03:30|10:15-03:30|3/5/2024 1:45:30 PM",
  ]);
});
