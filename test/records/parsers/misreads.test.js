// A value is right, or a warning names the file, line, cause and key. Each case goes through the real reader and pipe.
import assert from "node:assert/strict";
import { test } from "node:test";
import { previewOf, timesOf } from "../../support/preview.js";

const CSV = { RecordParser: "Delimited", Delimiter: ",", HeaderPattern: "^who" };
const W3C = { SourceType: "W3SVCLogSource" };
const SYSLOG = { RecordParser: "SysLog" };
const JSON_LINES = { RecordParser: "SingleLineJson" };
const TIMED = { ...JSON_LINES, TimestampField: "t" };
const timed = (...values) => values.map((t) => JSON.stringify({ t }));

function assertWarnings({ warnings }, ...patterns) {
  assert.equal(warnings.length, patterns.length, warnings.join("\n"));
  for (const [index, pattern] of patterns.entries()) assert.match(warnings[index], pattern);
}

test("a row that matches HeaderPattern is a row; a repeated or changed header is a header", async () => {
  const result = await previewOf(CSV, ["who,what", "whoever,a", "who,what", "b,c", "who,what,why", "d,e,f"]);
  assert.deepEqual(result.records, [
    { who: "whoever", what: "a" },
    { who: "b", what: "c" },
    { who: "d", what: "e", why: "f" },
  ]);
  assertWarnings(result);
});

test("a header below a title replaces it, and one that the pattern names outright is never a row in silence", async () => {
  assert.deepEqual((await previewOf(CSV, ["Report,", "who,what", "a,b"])).records, [{ who: "a", what: "b" }]);
  const result = await previewOf({ ...CSV, HeaderPattern: "^(a|x)," }, ["a,b", "x,y,z", "1,2,3", "a,b,c"]);
  assert.deepEqual(result.records[0], { x: "1", y: "2", z: "3" });
  assertWarnings(result, /^a\.log:4: .*taken for a row/);
});

test("a line that could be a header or a row gets a warning", async () => {
  const result = await previewOf({ ...CSV, Delimiter: ";" }, ["who;what", "whoever;a", "who;why", "b;c"]);
  assert.deepEqual(result.records, [
    { who: "whoever", what: "a" },
    { who: "b", why: "c" },
  ]);
  assertWarnings(result, /^a\.log:2: .*taken for a row.*HeaderPattern/, /^a\.log:3: .*new header.*HeaderPattern/);
});

for (const Delimiter of [",", ";", "\t", "||"]) {
  test(`a quoted value holds ${JSON.stringify(Delimiter)}, quotes and line breaks`, async () => {
    const rows = ["who|what", 'a|"low| retry"', 'b|"one\r\n\nwho ""two"""', 'c|said "hi" twice', '"d\n"|"\ne"'];
    const result = await previewOf(
      { ...CSV, Delimiter },
      rows.map((row) => row.replaceAll("|", Delimiter)),
    );
    assert.deepEqual(result.records, [
      { who: "a", what: `low${Delimiter} retry` },
      { who: "b", what: 'one\r\n\nwho "two"' },
      { who: "c", what: 'said "hi" twice' },
      { who: "d\n", what: "\ne" },
    ]);
    assertWarnings(result);
  });
}

test("a quote that is never closed costs only its own row", async () => {
  const { records, stderr } = await previewOf(CSV, ["who,what", 'a,"cut', "b,1", 'c,"x\ny"', 'd,"cut', "e,2"]);
  assert.deepEqual(records.map(Object.values), [
    ["b", "1"],
    ["c", "x\ny"],
    ["e", "2"],
  ]);
  assert.match(stderr, /a\.log:2: set aside[\s\S]*a\.log:6: set aside/);
});

test("an Exchange value may span lines", async () => {
  const { records } = await previewOf({ SourceType: "ExchangeLogSource" }, ["#Fields: id,subject", '1,"a', '#b"']);
  assert.deepEqual(records, [{ id: "1", subject: "a\n#b" }]);
});

test("doubled spaces and tabs do not shift IIS columns", async () => {
  const rows = [
    "2024-03-05 10:15:30 GET  /a 200",
    "2024-03-05 10:15:30 GET /a 200 ",
    "2024-03-05\t10:15:30\tGET\t/a\t200",
  ];
  const result = await previewOf(W3C, ["#Fields: date time m u s", ...rows]);
  assert.deepEqual(
    result.records.map(({ m, u, s }) => [m, u, s]),
    Array(3).fill(["GET", "/a", "200"]),
  );
  assertWarnings(result);
});

test("every row with too many or too few values is counted", async () => {
  const rows = ["GET /a b 200", "GET /a", "GET /a 200", "GET"].map((rest) => `2024-03-05 10:15:30 ${rest}`);
  const iis = await previewOf(W3C, ["#Fields: date time m u s", ...rows]);
  assertWarnings(iis, /^a\.log:2: .*more values than its 5 columns.*#Fields/, /^a\.log:3: .*too few values/);
  assert.match(iis.stderr, /warnings: 3 in all/);
  assertWarnings(
    await previewOf(CSV, ["who,what", "Lee, A,", "b"]),
    /^a\.log:2: .*more.*Delimiter/,
    /^a\.log:3: .*too few/,
  );
});

test("#Time Format: Local puts W3C times on the host's clock", async () => {
  const row = "2024-03-05 10:15:30 x";
  const { records } = await previewOf(W3C, [
    "#Time Format: Local",
    "#Fields: date time a",
    row,
    "#Time Format: UTC",
    row,
  ]);
  assert.deepEqual(
    records.map(({ Timestamp }) => Timestamp),
    ["2024-03-05T10:15:30-05:00", "2024-03-05T10:15:30Z"],
  );
});

test("W3C rows without a date turn over at midnight, and a late one keeps its day", async () => {
  const head = (date) => [`#Date: ${date}`, "#Fields: time"];
  const rows = [...head("2024-02-29 23:50:00"), "23:59:59", "00:00:01", "23:59:58", "18:00:00", "09:00:00"];
  const { times } = await timesOf(W3C, [...rows, ...head("2024-02-01 08:00:00"), "08:00:00"]);
  const expected = [
    "02-29T23:59:59",
    "03-01T00:00:01",
    "02-29T23:59:58",
    "03-01T18:00:00",
    "03-02T09:00:00",
    "02-01T08:00:00",
  ];
  assert.deepEqual(
    times,
    expected.map((time) => `2024-${time}Z`),
  );
});

test("an epoch number's unit follows from its size", async () => {
  const numbers = [
    "1709632800",
    '"1709632800.25"',
    "1709632800250",
    "1709632800250000",
    "1709632800250999999",
    "1.70963280025E9",
  ];
  const { times } = await timesOf(
    { ...TIMED, TimestampFormat: "epoch" },
    numbers.map((t) => `{"t":${t}}`),
  );
  assert.deepEqual(times, ["2024-03-05T10:00:00Z", ...Array(5).fill("2024-03-05T10:00:00.250Z")]);
  const grouped = await timesOf({ RecordParser: "Timestamp", TimestampFormat: "epoch" }, ["1709632800.25 up"]);
  assert.deepEqual(grouped.times, ["2024-03-05T10:00:00.250Z"]);
});

test("without a format, dots put the day first, and .NET's looser spellings are read", async () => {
  const spellings = [
    "05.03.2024 10:15",
    "03/05/24,10:15:00",
    "10:15 5Mar2024",
    "10:15:00,3/5/2024",
    "2024年3月5日 10時15分",
  ];
  const result = await timesOf({ ...TIMED, TimeZoneKind: "UTC" }, timed(...spellings));
  assert.deepEqual(result.times, Array(5).fill("2024-03-05T10:15:00Z"));
  assertWarnings(result);
});

test("a date that proves the other order is read in it, with a warning", async () => {
  const result = await timesOf({ ...TIMED, TimeZoneKind: "UTC" }, timed("12/12/2026", "13/12/2026", "12.14.2026"));
  assert.deepEqual(result.times, ["2026-12-12T00:00:00Z", "2026-12-13T00:00:00Z", "2026-12-14T00:00:00Z"]);
  assertWarnings(
    result,
    /^a\.log:2: .*written day first.*TimestampFormat/,
    /^a\.log:3: .*written month first.*TimestampFormat/,
  );
});

test("a file that has proved its order keeps it, and a date that is the file's own day the other way is doubted", async () => {
  const source = { ...TIMED, TimeZoneKind: "UTC" };
  const proved = await timesOf(source, timed("13/01/2024", "02/03/2024 10:00:00", "03/25/2024"));
  assert.deepEqual(proved.times, ["2024-01-13T00:00:00Z", "2024-03-02T10:00:00Z", "2024-03-25T00:00:00Z"]);
  assertWarnings(proved, /^a\.log:1: .*written day first/, /^a\.log:3: .*written month first/);
  const written = "2024-03-02T12:00:00Z";
  assertWarnings(await timesOf(source, timed("02/03/2024 10:00"), { written }), /^a\.log:1: .*TimestampFormat/);
  assertWarnings(await timesOf(source, timed("01/13/2024", "02/03/2024 10:00"), { written }));
});

test("a lone time of the repeated hour is placed by the file's own time, or gets a warning", async () => {
  const read = (written) => timesOf(TIMED, timed("2024-11-03T01:30:00"), { written: `2024-11-03T${written}Z` });
  const [first, second, unknown] = await Promise.all(["05:40:00", "06:30:01", "09:00:00"].map(read));
  assert.deepEqual([...first.times, ...second.times], ["2024-11-03T05:30:00Z", "2024-11-03T06:30:00Z"]);
  assertWarnings(first);
  assertWarnings(second);
  assertWarnings(unknown, /^a\.log:1: .*hour that repeats.*TimeZoneKind/);
});

test("colour codes and no-break spaces hide neither a record's start nor its time", async () => {
  const lines = [
    "2024-03-05 10:00",
    "\x1b[0m\x1b[1;31m2024-03-05 10:01",
    "\xa02024-03-05 10:02",
    "2024-03-05\u202f10:03",
  ];
  const result = await timesOf({ RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm" }, lines);
  assert.deepEqual(
    result.times,
    [0, 1, 2, 3].map((minute) => `2024-03-05T10:0${minute}:00Z`),
  );
  assertWarnings(result);
  const coloured = ["E 1", "\x1b[31mE\x1b[0m 2", "E\xa03"];
  assert.deepEqual(
    (await previewOf({ RecordParser: "Regex", Pattern: "^E \\d" }, coloured, { sink: {} })).texts,
    coloured,
  );
});

test("a row that stops early after a delimiter, as DHCP's notices do, is not doubted", async () => {
  const result = await previewOf(CSV, ["who,b,c,d,e,f", "1,Stopped,", "2,cut", "3,b,c,d,"]);
  assert.deepEqual(result.records[0], { who: "1", b: "Stopped", c: "" });
  assertWarnings(result, /^a\.log:3: .*too few/);
  assert.match(result.stderr, /warnings: 2 in all/);
});

test("a RecordPattern that matches none of a file's rows gets a warning; a banner, or a choice of rows, does not", async () => {
  const source = { ...CSV, RecordPattern: "^10," };
  const head = ["Events: 10, 11, 12, 13", "who,when,c,d"];
  assertWarnings(await previewOf(source, [...head, "10;08:15;c;d"]), /^a\.log:3: no line matches RecordPattern/);
  assertWarnings(await previewOf(source, head));
  assertWarnings(await previewOf(source, [...head, "11,08:15,c,d", "10,08:15,c,d"]));
});

test("a pattern that skips every row gets a warning, whatever the rows hold; comments alone do not", async () => {
  const source = { RecordParser: "Delimited", Delimiter: ",", Headers: "a,b" };
  assertWarnings(await previewOf({ ...source, RecordPattern: "^\\d+;" }, ["1,x"]), /^a\.log:1: .*RecordPattern/);
  assertWarnings(await previewOf({ ...source, CommentPattern: "#*" }, ["x,y", "z,y"]), /^a\.log:2: .*CommentPattern/);
  assertWarnings(await previewOf({ ...source, CommentPattern: "^#" }, ["# 1, 2", "# 3, 4"]));
});

test("text that follows a time and would change it gets a warning", async () => {
  const source = { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss" };
  const read = (...rests) =>
    timesOf(
      source,
      rests.map((rest) => `2024-03-05 01:15:30${rest}`),
    );
  assertWarnings(await read(".123 +00:00 a", " AM a", "Z a", " -1 left", " PMU", ",5 ESTABLISHED"));
  assertWarnings(
    await read(".123 +02:00 [INF]", " PM a", " CET a"),
    /^a\.log:1: .*an offset.*"zzz"/,
    /^a\.log:2: .*AM or PM.*" tt"/,
    /^a\.log:3: .*zone.*TimeZoneKind/,
  );
});

test("syslog reads a year or a zone after the clock, and BusyBox's priority", async () => {
  const times = [
    "2024-03-05 10:15:30 +01:00",
    "Mar  5 04:15:30 2024",
    "Mar  5 09:15:30 UTC",
    "Mar  5 04:15:30 EST 2024",
  ];
  const lines = [...times.map((time) => `${time} box app[1]: m`), "Mar  5 04:15:30 box daemon.warn app[1]: m"];
  const result = await previewOf({ ...SYSLOG, PriorityFields: true }, lines, { written: "2024-03-06" });
  assert.deepEqual(
    result.records.map(({ Hostname, Program, Timestamp }) => [Hostname, Program, Date.parse(Timestamp)]),
    Array(5).fill(["box", "app", Date.parse("2024-03-05T09:15:30Z")]),
  );
  assert.deepEqual([result.records[4].Facility, result.records[4].Severity], ["daemon", "warning"]);
  assertWarnings(result, /^a\.log:4: .*names a zone.*TimeZoneKind/);
});

test("a 12-hour clock without AM or PM, and an epoch number of an unlikely year, get warnings", async () => {
  assert.match((await timesOf({ ...TIMED, TimestampFormat: "hh:mm" }, [])).stderr, /TimestampFormat.*without "tt"/);
  const result = await timesOf(
    { ...TIMED, TimestampFormat: "epoch" },
    timed(1709632800, 20240305101530, "638452296000000000"),
  );
  assertWarnings(result, /^a\.log:2: .*epoch number.*TimestampFormat/);
  assert.match(result.stderr, /warnings: 2 in all/);
});

test("a value that a repeated or missing name loses gets a warning, unless Headers leaves the name out", async () => {
  const result = await previewOf(CSV, ["who,v,v,,w", "a,1,1,,4", "a,1,2,,4", "a,,2,3,4"]);
  assertWarnings(result, /^a\.log:3: a value is left out.*Headers/);
  assert.match(result.stderr, /warnings: 2 in all/);
  assertWarnings(await previewOf({ RecordParser: "Delimited", Delimiter: ",", Headers: "a,,c" }, ["1,2,3"]));
});

test("a #Fields: line that follows a torn row is a header; one in a client's URL is not", async () => {
  const rows = [
    "2024-03-05 10:0#Fields: date time u c",
    "2024-03-05 10:00:03 /#Fields: 200",
    "2024-03-05 10:00:04 / 200",
  ];
  const { records, warnings } = await previewOf(W3C, ["#Fields: date time a b", ...rows]);
  assert.deepEqual(
    records.map(({ time, c }) => [time, c]),
    [
      ["10:0", undefined],
      ["10:00:03", "200"],
      ["10:00:04", "200"],
    ],
  );
  assert.match(warnings[0], /^a\.log:2: .*too few/);
});

const CLOCKS = ["00:59:00", "01:30:00", "01:29:58", "01:10:00", "01:45:00", "02:00:00"];
const REPEATED_HOUR = {
  JSON: [TIMED, (clock) => `{"t":"2024-11-03T${clock}"}`],
  Timestamp: [
    { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss", TimeZoneKind: "Local" },
    (clock) => `2024-11-03 ${clock}`,
  ],
  SysLog: [SYSLOG, (clock) => `Nov  3 ${clock} h p: m`],
};
for (const [name, [source, lineAt]] of Object.entries(REPEATED_HOUR)) {
  test(`${name}: the hour that repeats is summer time until the times step back`, async () => {
    const { times, warnings } = await timesOf(source, CLOCKS.map(lineAt), { written: "2024-11-04" });
    assert.deepEqual(warnings, []);
    assert.deepEqual(
      times.map((time) => time.slice(11, 19)),
      ["04:59:00", "05:30:00", "05:29:58", "06:10:00", "06:45:00", "07:00:00"],
    );
  });
}

test("syslog skips blank lines, keeps a bracketed name, and warns of a stray line", async () => {
  const lines = ["app[worker]: up", "app[worker][7]: up", "app[7]: up"].map((rest) => `Mar  5 10:15:30 h ${rest}`);
  const result = await previewOf(SYSLOG, ["", ...lines, " ", "\tmore"]);
  assert.deepEqual(
    result.records.map(({ Program, Message }) => [Program, Message]),
    [
      ["app[worker]", "up"],
      ["app[worker]", "up"],
      ["app", "up"],
      [null, "\tmore"],
    ],
  );
  assertWarnings(result, /^a\.log:6: .*syslog layout.*JoinLines/);
});

test("no-break spaces separate a syslog line's parts", async () => {
  const [{ Hostname, Program, Message }] = (
    await previewOf(SYSLOG, ["Mar 5 10:15:30 h p: a b".replaceAll(" ", "\xa0")])
  ).records;
  assert.deepEqual([Hostname, Program, Message], ["h", "p", "a\xa0b"]);
});

test("syslog joins continuation lines, and names the priority, when asked to", async () => {
  const lines = ["<134>Mar  5 10:15:30 h p: one", "\ttwo", "<3>1 - h p - - - three", "Mar  5 10:15:31 h p: four"];
  const result = await previewOf({ ...SYSLOG, JoinLines: true, PriorityFields: true }, lines);
  assert.deepEqual(
    result.records.map(({ Message, Facility, Severity }) => [Message.replace("\r", ""), Facility, Severity]),
    [
      ["one\n\ttwo", "local0", "info"],
      ["three", "kern", "err"],
      ["four", null, null],
    ],
  );
  assertWarnings(result);
});

test("a missing year or day follows from when the file was written", async () => {
  const written = "2024-03-10T00:05:00Z";
  const lines = ["Dec 31 23:59:59 h p: m", "Jan 01 00:00:01 h p: m", "Feb 29 12:00:00 h p: m"];
  const expected = ["2023-12-31T23:59:59Z", "2024-01-01T00:00:01Z", "2024-02-29T12:00:00Z"];
  assert.deepEqual((await timesOf({ ...SYSLOG, TimeZoneKind: "UTC" }, lines, { written })).times, expected);
  const format = (TimestampFormat) => ({ RecordParser: "Timestamp", TimestampFormat });
  assert.deepEqual((await timesOf(format("MMM dd HH:mm:ss"), lines, { written })).times, expected);
  assert.deepEqual((await timesOf(format("HH:mm"), ["23:59", "00:01"], { written })).times, [
    "2024-03-09T23:59:00Z",
    "2024-03-10T00:01:00Z",
  ]);
});

test("a syslog file of more than a year gets a warning", async () => {
  const lines = ["Feb 20", "Jun 20", "Mar  1"].map((day) => `${day} 10:00:00 h p: m`);
  assertWarnings(await timesOf(SYSLOG, lines, { written: "2024-03-10" }), /^a\.log:2: .*wrong year/);
});

test("JSON numbers are repaired as Json.NET reads them", async () => {
  const { texts } = await previewOf(JSON_LINES, ['{"a":.5,"b":5.,"c":[-.5e1,5.e3,0x1F]}', '{"a":.}', '{"a":1.2.3}']);
  assert.deepEqual(texts, ['{"a":0.5,"b":5.0,"c":[-0.5e1,5.0e3,31]}']);
});

test("a template's field that no record has gets a warning with the nearest name", async () => {
  const sink = { Format: "json", ObjectDecorationEx: "a={$usr};b={$rare};c={$a};d={coalesce($gone,'-')};e={$none}" };
  const json = await previewOf(JSON_LINES, ['{"user":"x","none":null}', '{"user":"y","rare":1}'], { sink });
  assertWarnings(json, /^a\.log:1: .*"usr", which ObjectDecorationEx names.*did you mean "user"/);
  const columns = await previewOf(CSV, ["who,what", "a,b"], { sink: { TextDecoration: "{$What}" } });
  assertWarnings(columns, /^a\.log:2: .*"What", which TextDecoration names.*did you mean "what"/);
});

test("a time that falls back to the time of reading names its key", async () => {
  assertWarnings(
    await timesOf({ ...TIMED, TimestampField: "tiem" }, ['{"time":1}']),
    /^a\.log:1: .*"tiem", which TimestampField.*did you mean "time"/,
  );
  assertWarnings(
    await timesOf({ ...CSV, TimestampField: "{who} {wen}" }, ["who,when", "a,b"]),
    /^a\.log:2: .*"wen".*did you mean "when"/,
  );
  assertWarnings(await timesOf(TIMED, timed(1709632800)), /^a\.log:1: cannot read a time.*TimestampFormat.*"epoch"/);
  assertWarnings(
    await timesOf({ SourceType: "ExchangeLogSource" }, ["#Fields: At,b", "1,2"]),
    /^a\.log:2: .*date-time.*TimestampField/,
  );
  assertWarnings(await timesOf(W3C, ["#Fields: a", "x"]), /^a\.log:2: the row lacks the column date or time/);
  assertWarnings(
    await timesOf({ RecordParser: "Regex", Pattern: "^(?<Timestamp>\\S+)" }, ["2024-03-05"]),
    /^a\.log:1: .*set TimestampFormat/,
  );
});

test("preview --strict fails on a warning or a set-aside record, and on nothing else", async () => {
  const codeOf = async (source, lines) => (await previewOf(source, lines, { flags: ["--strict"] })).code;
  assert.equal(await codeOf({ ...JSON_LINES, Directory: "absent" }, ["{}"]), 0);
  assert.equal(await codeOf(JSON_LINES, ["{}", "["]), 1);
  assert.equal(await codeOf({ ...JSON_LINES, Delimiter: "," }, ["{}"]), 1);
  assert.equal(await codeOf(JSON_LINES, Buffer.from('{"a":"caf\xe9 au lait"}\n', "latin1")), 1);
  assert.equal(await codeOf({ RecordParser: "Regex", Pattern: "^", ExtractionPattern: "(?<n>\\d)" }, ["1", "x"]), 1);
});
