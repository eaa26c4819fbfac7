// The kinds of flow that the AWS agent's guide gives as examples, with its defaults, in one agent on Windows.
import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { after, test } from "node:test";
import { startAws } from "../support/aws/endpoint.js";
import { WindowsSite } from "./harness/agent.js";
import { ACME_SETUP, ACME_SOURCE, numbered } from "./harness/etw.js";
import { events, obey } from "./harness/event-log.js";
import { Machine, until } from "./harness/machine.js";
import { counter } from "./harness/pdh.js";

const machine = new Machine({ standIns: ["wevtapi", "etw", "tdh", "pdh"] });
after(() => machine.shutDown());
const { wevtapi, etw, tdh, pdh } = machine.scripts;

const DECORATED = { Format: "json", ObjectDecoration: "Host={ComputerName};At={timestamp:yyyy-MM-dd HH:mm:ss}" };
const files = (name, keys) => ({ Directory: `C:\\Logs\\${name}\\`, FileNameFilter: "*.log", ...keys });
const lines = (name, RecordParser, keys) => files(name, { SourceType: "DirectorySource", RecordParser, ...keys });
const channel = (LogName, Query) => ({ SourceType: "WindowsEventLogSource", LogName, Query });
const errorsOf = (LogName) => channel(LogName, "*[System/Level<=2]");
const to = (SinkType) => (StreamName, keys) => ({ SinkType, StreamName, Region: "us-east-1", ...keys });
const [stream, firehose] = [to("KinesisStream"), to("KinesisFirehose")];

/** Each flow is its sources, its sink, and what else its pipes have. */
const configOf = (flows) => {
  const config = { Sources: [], Sinks: [], Pipes: [] };
  for (const [name, [sources, sink, pipe]] of Object.entries(flows)) {
    config.Sinks.push({ Id: name, ...sink });
    for (const [index, source] of [sources].flat().entries()) {
      config.Sources.push({ Id: `${name}-${index}`, ...source });
      config.Pipes.push({ Id: `${name}-pipe-${index}`, SourceRef: `${name}-${index}`, SinkRef: name, ...pipe });
    }
  }
  return config;
};

async function siteOf(t, flows) {
  const aws = await startAws();
  t.after(() => aws.close());
  for (const script of [wevtapi, etw, tdh, pdh]) script.reset();
  const textsIn = (name) =>
    aws.records.filter((record) => record.stream === name).map(({ data }) => data.toString().replace(/\n$/, ""));
  return { aws, textsIn, site: new WindowsSite(t, machine, aws, configOf(flows)) };
}

async function stopsCleanly(agent) {
  const { code, stderr } = await agent.stop();
  assert.equal(code, 0, stderr);
  assert.doesNotMatch(stderr, /"level":"error"/);
}

const SYSLOG = "Mar  5 08:15:30 web1 sshd[812]: Accepted key";
const IIS_ROW = "2024-03-05 08:15:30 GET /cart 200";
const NEW_LINES = {
  syslog: [SYSLOG],
  json: ['{"user":"alice"}'],
  exchange: ["#Fields: date-time,event-id,sender", "2024-03-05T08:15:30.123Z,RECEIVE,alice@example.com"],
  iis: ["#Fields: date time cs-method cs-uri-stem sc-status", IIS_ROW],
  filtered: ["10,leased", "12,released", "11,renewed", "110,other"],
};

test("five kinds of file flow ship what is written the moment that the agent has started, and after a restart", async (t) => {
  const { aws, site, textsIn } = await siteOf(t, {
    syslog: [lines("syslog", "SysLog", { TimeZoneKind: "UTC", InitialPosition: "Bookmark" }), stream("syslog")],
    json: [lines("json", "SingleLineJson", { InitialPosition: 0 }), stream("json", DECORATED)],
    exchange: [files("exchange", { SourceType: "ExchangeLogSource" }), stream("exchange", DECORATED)],
    iis: [files("iis", { SourceType: "W3SVCLogSource" }), stream("iis")],
    filtered: [
      lines("filtered", "SingleLine"),
      firehose("filtered"),
      { Type: "RegexFilterPipe", FilterPattern: "^(10|11),.*" },
    ],
  });
  const append = (name, texts) => appendFileSync(machine.path(`C:\\Logs\\${name}\\a.log`), `${texts.join("\r\n")}\r\n`);
  for (const name of Object.keys(NEW_LINES)) machine.write(`C:\\Logs\\${name}\\a.log`, "");
  const agent = await site.start();
  for (const [name, texts] of Object.entries(NEW_LINES)) append(name, texts);
  await until(
    () => aws.received === 6,
    () => `six records in ${aws.lines()}`,
  );
  await stopsCleanly(agent);
  append("syslog", [`${SYSLOG} again`]);
  await site.drain();

  assert.deepEqual(textsIn("syslog"), [SYSLOG, `${SYSLOG} again`]);
  assert.match(textsIn("json").join(), /^\{"user":"alice","Host":"[^"]+","At":"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"\}$/);
  assert.match(
    textsIn("exchange").join(),
    /"event-id":"RECEIVE","sender":"alice@example.com","Host":"[^"]+","At":"2024-03-05 08:15:30"/,
  );
  assert.deepEqual([textsIn("iis"), textsIn("filtered")], [[IIS_ROW], ["10,leased", "11,renewed"]]);
  assert.deepEqual(aws.violations, []);
});

test("Event Log and ETW flows ship to streams, to a log stream for each day, and three to one sink", async (t) => {
  const daily = { SinkType: "CloudWatchLogs", LogGroup: "shop", LogStream: "Day-{timestamp:yyyyMMdd}", Format: "json" };
  const { aws, site, textsIn } = await siteOf(t, {
    errors: [errorsOf("System"), stream("errors", { Format: "json" })],
    trace: [
      { ...ACME_SOURCE, TraceLevel: "Verbose", MatchAnyKeyword: "0x00008000, 0x00000400" },
      stream("trace", { Format: "json" }),
    ],
    daily: [errorsOf("Application"), { ...daily, Region: "us-east-1" }],
    all: [
      ["Application", "Security", "System"].map((name) => channel(name)),
      firehose("all", { Region: undefined, Format: "json" }),
    ],
  });
  const channels = ["Application", "Security", "System"];
  wevtapi.send(...channels.flatMap((name) => [["channel", name], events(name, 1)]));
  tdh.send(...ACME_SETUP);
  const agent = await site.start();
  const time = new Date().toISOString();
  etw.send(numbered(2));
  wevtapi.send(...channels.flatMap((name) => [events(name, 1, { level: 4, time }), events(name, 1, { time })]));
  await until(
    () => aws.received === 10,
    () => `ten records in ${aws.lines()}`,
  );
  await stopsCleanly(agent);

  const named = (text) => `${JSON.parse(text).LogName} ${JSON.parse(text).Index}`;
  assert.deepEqual(textsIn("errors").map(named), ["System 3"]);
  assert.deepEqual(
    textsIn("all").map(named).sort(),
    channels.flatMap((name) => [`${name} 2`, `${name} 3`]),
  );
  assert.deepEqual(
    aws.records.filter(({ group }) => group === "shop").map((record) => [record.stream, named(record.message)]),
    [[`Day-${time.slice(0, 10).replaceAll("-", "")}`, "Application 3"]],
  );
  assert.deepEqual(
    textsIn("trace").map((text) => JSON.parse(text).FormattedMessage),
    ["Job 0", "Job 1"],
  );
  assert.match(etw.journal.join(), /level 5 keywords 8400/);
  assert.deepEqual(aws.violations, []);
});

test("counters with and without instances reach CloudWatch", async (t) => {
  const Categories = [
    { Category: "Server", Counters: ["Files Open", "Logon Total"] },
    {
      Category: "LogicalDisk",
      Instances: "*",
      Counters: ["% Free Space", { Counter: "Disk Reads/sec", Unit: "Count/Second" }],
    },
  ];
  const { aws, site } = await siteOf(t, {
    counters: [
      { SourceType: "WindowsPerformanceCounterSource", Categories },
      { SinkType: "CloudWatch", Namespace: "Shop" },
    ],
  });
  pdh.send(counter("Server", "Files Open", 7), counter("Server", "Logon Total", 90));
  pdh.send(counter("LogicalDisk", "% Free Space", [["C:", 37]]), counter("LogicalDisk", "Disk Reads/sec", [["C:", 5]]));
  await site.drain();
  assert.deepEqual(aws.records.map(({ MetricName, Value, Unit }) => `${MetricName} ${Value} ${Unit}`).sort(), [
    "% Free Space 37 Percent",
    "Disk Reads/sec 5 Count/Second",
    "Files Open 7 Count",
    "Logon Total 90 Count",
  ]);
});

test("with a file queue and no other setting, the backlog of an outage arrives before newer events", async (t) => {
  const { aws, site } = await siteOf(t, {
    queued: [errorsOf("Application"), firehose("queued", { QueueType: "file" })],
  });
  wevtapi.send(["channel", "Application"]);
  aws.outage = true;
  const agent = await site.start();
  await obey(wevtapi, events("Application", 3000));
  await site.actor("queued", ({ queue }) => queue.records === 3000);
  aws.outage = false;
  let count = 3000;
  await until(async () => {
    await obey(wevtapi, events("Application", 5));
    count += 5;
    return aws.received > 3000;
  });
  await until(() => aws.received === count);
  assert.equal((await agent.stop()).code, 0);
  const ids = aws.lines().map((line) => Number(/Event (\d+)\./.exec(line)[1]));
  assert.deepEqual([ids.findIndex((id) => id > 3000), new Set(ids).size], [3000, count]);
});
