import assert from "node:assert/strict";
import { test } from "node:test";
import { openPipe, through } from "../../support/pipe.js";

process.env.TZ = "Europe/Berlin";

const sink = { Format: "json" };
const rules = { needsTime: true };
const csv = { RecordParser: "Delimited", Delimiter: "," };
const iis = { SourceType: "W3SVCLogSource" };
const rows = (source, header, lines, detail) =>
  through({ source, sink, rules }, lines, { detail: { header, ...detail } });

test("CSV values may be quoted, and a time may span columns", async () => {
  const source = { ...csv, TimestampField: "{Day} {At}", TimestampFormat: "MM/dd/yy HH:mm:ss" };
  const { records, times } = await rows(source, 'Day,At,"User, full",Note', [
    '03/05/24,10:15:30,"Lee, A", "said ""hi""" ',
  ]);
  assert.deepEqual(records, ['{"Day":"03/05/24","At":"10:15:30","User, full":"Lee, A","Note":"said \\"hi\\""}']);
  assert.deepEqual(times, ["2024-03-05T09:15:30.000Z"]);
});

test("surplus values go, missing and unnamed columns are left out, and a repeated name takes its last value", async () => {
  const { records } = await rows(csv, "2,a,,1,a", ["p,q,r,s,t,u", "p,q,r,", "", "p"]);
  assert.deepEqual(records, ['{"2":"p","a":"t","1":"s"}', '{"2":"p","a":"q","1":""}', '{"2":"p"}']);
});

test("quotes are ordinary outside CSV mode", async () => {
  assert.deepEqual((await rows({ ...csv, CSVEscapeMode: false }, "a,b", ['"x,y'])).records, ['{"a":"\\"x","b":"y"}']);
  assert.deepEqual((await rows({ ...csv, Delimiter: "||" }, "a||b", ['"x||y|'])).records, ['{"a":"\\"x","b":"y|"}']);
});

test("Headers wins over the file, and only values are trimmed", async () => {
  const { records } = await rows({ ...csv, Headers: "x, y", TrimDataFields: true }, "a,b", [" 1 , 2"]);
  assert.deepEqual(records, ['{"x":"1"," y":"2"}']);
});

test("a row that cannot be split is set aside for JSON, and sent to a plain sink", async () => {
  const lone = await rows(csv, "a,b", ['1,5" disk', "2,ok"]);
  assert.deepEqual(lone.records, ['{"a":"2","b":"ok"}']);
  assert.deepEqual(
    lone.setAside.map(({ reason }) => reason),
    ["the quote at character 4 is never closed"],
  );
  const headless = await rows(iis, undefined, ["2024-03-05 10:15:30 GET"]);
  assert.deepEqual(
    headless.setAside.map(({ reason }) => reason),
    ["no column names are known; set DefaultFieldMapping"],
  );
  const wide = await rows(csv, ",".repeat(4096), ["1"]);
  assert.deepEqual(
    wide.setAside.map(({ reason }) => reason),
    ["the header has an unclosed quote or over 4096 columns"],
  );
  assert.deepEqual((await through({ source: iis, rules }, ["2024-03-05 GET"])).records, ["2024-03-05 GET"]);
});

test("templates read columns, their count and the record's time", async () => {
  const setup = { source: iis, sink: { TextDecoration: "{$cs(Host)}|{$Count}|{$Timestamp}|{$b}" } };
  const { records } = await through(setup, ["2024-03-05 10:15:30 shop"], {
    detail: { header: "date time cs(Host) b" },
  });
  assert.deepEqual(records, ["shop|3|3/5/2024 10:15:30 AM|"]);
});

test("an IIS record is its Timestamp and then its columns, by the header of each batch", async () => {
  const { run } = await openPipe({ source: { ...iis, DefaultFieldMapping: "#Fields: date time q" }, sink });
  const head = '{"Timestamp":"2024-03-05T10:15:30Z","date":"2024-03-05","time":"10:15:30"';
  const line = "2024-03-05 10:15:30 a+b\\é -";
  assert.deepEqual(run([line]).records, [`${head},"q":"a+b\\\\é"}`]);
  assert.deepEqual(run([line], { detail: { header: "date time r s " } }).records, [`${head},"r":"a+b\\\\é","s":"-"}`]);
});

test("an IIS log without a date column takes the date from #Date", async () => {
  const { records } = await rows(iis, "time c-ip", ["16:44:49 10.0.0.1"], { date: "2000-10-09 16:00:00" });
  assert.deepEqual(records, ['{"Timestamp":"2000-10-09T16:44:49Z","time":"16:44:49","c-ip":"10.0.0.1"}']);
});

test("an impossible IIS time is counted, and the row is kept", async () => {
  const { times, counters } = await rows(iis, "date time a", ["2023-02-29 10:00:00 x", "2024-02-29 24:00:00 x"]);
  assert.deepEqual([times, counters.unparsed], [Array(2).fill("2024-06-15T12:00:00.000Z"), 2]);
});

test("quoted Advanced Logging values stay whole, but a client's quotes cannot shift columns", async () => {
  const lines = ['2024-03-05 10:15:30.125 "Mozilla/5.0 (a ""b"" c)" "" 200', '2024-03-05 10:15:30 "x y" 200'];
  const [advanced, plain] = (await rows(iis, " date time  agent referer status", lines)).records.map(JSON.parse);
  assert.equal(advanced.Timestamp, "2024-03-05T10:15:30.125Z");
  assert.deepEqual(Object.values(advanced).slice(3), ['"Mozilla/5.0 (a ""b"" c)"', '""', "200"]);
  assert.deepEqual(Object.values(plain).slice(3), ['"x', 'y"', "200"]);
});

test("an Exchange time comes from its usual columns or TimestampField, and prints on the host's clock", async () => {
  const exchange = { SourceType: "ExchangeLogSource" };
  const decorated = { ...sink, ObjectDecoration: "DT={timestamp:HH:mm}" };
  const run = async (source, header) =>
    (await through({ source, sink: decorated }, ['2024-03-05T10:15:30.120Z,"Hi, all"'], { detail: { header } }))
      .records;
  for (const [source, name] of [
    [exchange, "date-time"],
    [exchange, "DateTime"],
    [{ ...exchange, TimestampField: "t" }, "t"],
  ]) {
    assert.deepEqual(await run(source, `${name},s`), [
      `{"${name}":"2024-03-05T10:15:30.12Z","s":"Hi, all","DT":"11:15"}`,
    ]);
  }
});

test("ULS columns are trimmed and lose their continuation star, and dates are read month first", async () => {
  const uls = { SourceType: "ULSSource" };
  const local = await rows(uls, "Timestamp   \tProcess \tMessage\tId", [
    "03/05/2024 10:15:30.25*\tw3wp.exe  \t...rest*\t",
  ]);
  assert.deepEqual(local.records, [
    '{"Timestamp":"03/05/2024 10:15:30.25","Process":"w3wp.exe","Message":"...rest*","Id":""}',
  ]);
  assert.deepEqual(local.times, ["2024-03-05T09:15:30.250Z"]);
  assert.deepEqual((await rows(uls, "TimestampUtc\tA", ["03/05/2024 10:15:30.25 \tx"])).times, [
    "2024-03-05T10:15:30.250Z",
  ]);
});

test("a header written with another delimiter gets a warning", async () => {
  assert.match((await rows(csv, "a;b", ["1;2"])).warnings.join(), /app\.log:1: the header is all one column/);
  assert.deepEqual((await rows(csv, "a", ["1"])).warnings, []);
});
