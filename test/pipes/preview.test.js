import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Cli, tailrace } from "../support/agent.js";
import { tempDir } from "../support/temp.js";

const EXAMPLES = join(import.meta.dirname, "../../config/examples");
const env = { TZ: "Europe/Berlin", ComputerName: "WEB1" };

const source = (Id, keys) => ({ Id, SourceType: "DirectorySource", Directory: ".", ...keys });
const CONFIG = {
  Sources: [
    source("app", { RecordParser: "SingleLineJson" }),
    source("traces", { RecordParser: "Timestamp", TimestampFormat: "HH:mm" }),
  ],
  Sinks: [
    {
      Id: "objects",
      SinkType: "KinesisFirehose",
      StreamName: "s",
      Format: "json",
      ObjectDecoration: "n={_linenumber}",
    },
    { Id: "errors", SinkType: "KinesisFirehose", StreamName: "s" },
  ],
  Pipes: [
    { SourceRef: "app", SinkRef: "objects" },
    { SourceRef: "app", SinkRef: "errors", Type: "RegexFilterPipe", FilterPattern: "oops" },
  ],
};

/** `config` is an object, or the path of a file. */
async function preview(config, log, ...flags) {
  const cwd = tempDir();
  if (log !== undefined) writeFileSync(join(cwd, "app.log"), log);
  writeFileSync(join(cwd, "config.json"), JSON.stringify(config));
  const file = typeof config === "string" ? config : "config.json";
  return { cwd, ...(await tailrace(["preview", "--config", file, ...flags, "app.log"], { cwd, env })) };
}

const LOG = '{"a":1}\r\noops \x1b[2J\r\n{"a":"é"}';

test("preview prints the first sink's records, reports the rest on standard error, and leaves nothing behind", async () => {
  const { code, stdout, stderr, cwd } = await preview(CONFIG, LOG, "--source", "app");
  assert.deepEqual([code, stdout], [0, '{"a":1,"n":"1"}\n{"a":"é","n":"3"}\n']);
  assert.deepEqual(stderr.split("\n").slice(-4), [
    'showing sink "objects"; --sink chooses another',
    `${join(cwd, "app.log")}:2: set aside, as it is not a JSON object: expected { at character 1: oops \\u001b[2J`,
    "records: 2 shown, 0 filtered out, 1 set aside, 0 without time or fields",
    "",
  ]);
  assert.deepEqual(readdirSync(cwd).sort(), ["app.log", "config.json"]);
});

test("preview applies the chosen sink's pipe, and passes exact bytes", async () => {
  assert.equal((await preview(CONFIG, LOG, "--source", "app", "--sink", "errors")).stdout, "oops \x1b[2J\n");
});

test("preview shows a source that has no pipe, and with --json each record is one line", async () => {
  const log = Buffer.from("\ufeff10:15 failed\r\n  at Pay\r\n10:16 up\r\n", "utf16le");
  const { stdout } = await preview(CONFIG, log, "--source", "traces", "--json");
  assert.match(stdout, /^"10:15 failed(\\r)?\\n {2}at Pay"\n"10:16 up"\n$/);
});

for (const named of [[], ["-"]]) {
  test(`preview ${named} reads standard input through the only source, and leaves no copy`, async () => {
    const [cwd, TMPDIR] = [tempDir(), tempDir()];
    writeFileSync(join(cwd, "c.json"), JSON.stringify({ ...CONFIG, Sources: [CONFIG.Sources[0]] }));
    const cli = new Cli(["preview", "--config", "c.json", ...named], { cwd, env: { TMPDIR } });
    cli.child.stdin.end(LOG);
    const { code, stdout, stderr } = await cli.exited;
    assert.deepEqual([code, stdout], [0, '{"a":1,"n":"1"}\n{"a":"é","n":"3"}\n']);
    assert.match(stderr, /^stdin:2: set aside/m);
    assert.deepEqual(readdirSync(TMPDIR), []);
  });
}

const brokenSink = { ...CONFIG, Sinks: CONFIG.Sinks.map((sink) => ({ ...sink, StreamName: undefined })) };
const REFUSALS = [
  ["to guess among sources", CONFIG, "", [], /several sources\. Fix: add --source with one of: app, traces/],
  ["an unknown source", CONFIG, "", ["--source", "ap"], /no source has the Id "ap"\. Fix: use one of: app, traces/],
  [
    "an unknown sink",
    CONFIG,
    "",
    ["--source", "app", "--sink", "x"],
    /to a sink "x"\. Fix: use one of: objects, errors/,
  ],
  ["a broken source", { Sources: [source("a", { RecordParser: "Regex" })] }, "", ["--source", "a"], /needs a Pattern/],
  ["a broken sink", brokenSink, "", ["--source", "app"], /StreamName[\s\S]*no working pipe leads from source "app"/],
  ["a missing config", "none.json", "", ["--source", "app"], /none\.json[\s\S]*the config cannot be read/],
  ["a missing log", CONFIG, undefined, ["--source", "app"], /app\.log does not exist/],
];
for (const [name, config, log, flags, message] of REFUSALS) {
  test(`preview refuses ${name}`, async () => {
    const { code, stdout, stderr } = await preview(config, log, ...flags);
    assert.deepEqual([code, stdout], [2, ""]);
    assert.match(stderr, message);
  });
}

test("the DHCP example skips the preamble and names the columns", async () => {
  const log = [
    "\t\tActivity Log",
    "",
    "10\tA new lease.",
    "ID,Date,Time,Description",
    '10,03/05/24,10:15:30,Assign,10.0.0.7,a"b',
  ];
  const { stdout } = await preview(join(EXAMPLES, "dhcp.json"), log.join("\r\n"), "--source", "dhcp");
  assert.deepEqual(JSON.parse(stdout), {
    ...{ ID: "10", Date: "03/05/24", Time: "10:15:30", Description: "Assign", IPAddress: "10.0.0.7", HostName: 'a"b' },
    ...{ Server: "WEB1", Timestamp: "2024-03-05T10:15:30+01:00" },
  });
});

test("the NPS example keeps the first line and removes quotes", async () => {
  const log = `"RAD1","IAS",07/05/2024,10:15:30,1,"Lee, A"${",".repeat(60)}"v5"\r\n`;
  const record = JSON.parse((await preview(join(EXAMPLES, "nps.json"), log, "--source", "nps")).stdout);
  assert.deepEqual(
    [record.ComputerName, record.UserName, record.MsRasClientVersion, record.Timestamp],
    ["RAD1", "Lee, A", "v5", "2024-07-05T10:15:30+02:00"],
  );
});
