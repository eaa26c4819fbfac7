import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Site, tailrace } from "../../support/agent.js";

async function migrate(site, LogConfig, { flags = [], encode = (text) => text } = {}) {
  const from = join(site.dir, "LogMonitorConfig.json");
  writeFileSync(from, encode(typeof LogConfig === "string" ? LogConfig : JSON.stringify({ LogConfig }, null, 1)));
  const result = await tailrace(["migrate", "--from", from, "--config", site.configFile, ...flags]);
  const config = existsSync(site.configFile) ? JSON.parse(readFileSync(site.configFile, "utf8")) : undefined;
  return { ...result, config };
}

const GUID = "22FB2CD6-0E7B-422B-A0C7-2FAD1FD0E716";

test("channels and providers carry over, with their levels, keywords and LogMonitor's defaults", async (t) => {
  const channels = [{ name: "System" }, { name: "system", level: "information" }, { name: "A/B", level: "Verbose" }];
  const providers = [
    { providerName: "Label", providerGuid: `{${GUID}}`, level: "Information", keywords: "0x8000000000000010" },
    { providerName: "My-Source", keywords: 1024 },
    { providerGuid: GUID, level: "Critical", keywords: "0x0" },
  ];
  const sources = [
    { type: "EventLog", startAtOldestRecord: "true", channels },
    { Type: "eventlog", channels: [{ name: "Setup", level: "Warning" }] },
    { type: "ETW", providers },
    { type: "File", directory: "C:", filter: "", waitInSeconds: "∞" },
  ];
  const encode = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
  const { code, config, stdout } = await migrate(new Site(t), { sources }, { encode });
  assert.equal(code, 0, stdout);
  assert.deepEqual(
    config.Sources.map(({ SourceType: _, ...keys }) => Object.values(keys)),
    [
      ["System", "System", "*[System[Level>=1 and Level<=2]]", "0"],
      ["system-2", "system", "*[System[Level<=4]]", "0"],
      ["A-B", "A/B", "0"],
      ["Setup", "Setup", "*[System[Level>=1 and Level<=3]]", "Bookmark"],
      ["Label", GUID, "Informational", "0x8000000000000010"],
      ["My-Source", "My-Source", "Error", "0x400"],
      [GUID, GUID, "Critical"],
      ["C", "C:\\", "*", false, "SingleLine"],
    ],
  );
  assert.deepEqual(
    config.Pipes.map(({ SourceRef }) => SourceRef),
    config.Sources.map(({ Id }) => Id),
  );
  assert.match(stdout, /Config\.json:4: EventLog: line breaks in a message are escaped/);
  assert.doesNotMatch(stdout, /waitInSeconds/);
});

const MESSAGE = 'say "{hi}" %Source%';
for (const [logFormat, keys, expected] of [
  ["json", {}, MESSAGE],
  ["XML", { includeFileNames: true }, `a.log: ${MESSAGE}`],
  ["custom", { customLogFormat: "@{'m':%Message%, %source%:%FileName%%Other%}" }, `@{'m':${MESSAGE}, File:a.log}`],
  [
    "custom",
    { customLogFormat: "{'From':'%Source%', 'Text':%Message%}|JSON" },
    JSON.stringify({ From: "File", Text: MESSAGE }),
  ],
]) {
  test(`the config prints what a command logs: ${logFormat} ${JSON.stringify(keys)}`, async (t) => {
    const site = new Site(t);
    const sources = [{ type: "File", directory: site.logDir, filter: "*.log", ...keys }, { type: "Process" }];
    assert.equal((await migrate(site, { logFormat, sources })).code, 0);
    const command = ["sh", "-c", 'echo own; echo "$0" >a.log', MESSAGE];
    const { stdout, stderr } = await site.spawn(["--", ...command], { cwd: site.logDir }).exited;
    assert.equal(stdout, `own\n${expected}\n`, stderr);
  });
}

test("every field of a custom format for events is one that the source has", async (t) => {
  const site = new Site(t);
  const layout = (names) => `%${names.split(" ").join("% %")}%`;
  const etw =
    "TimeStamp Severity ProviderId ProviderName ExecutionProcessId ExecutionThreadId Keyword EventId EventData";
  const sources = [
    { type: "EventLog", channels: [{ name: "A" }], customLogFormat: layout("EventSource EventID Severity Message") },
    { type: "ETW", providers: [{ providerGuid: GUID }], customLogFormat: layout(`${etw} DecodingSource`) },
  ];
  const { stdout } = await migrate(site, { logFormat: "Custom", sources });
  assert.deepEqual(stdout.match(/%\w+%(?= has no counterpart)/g), ["%DecodingSource%"]);
  const checked = await tailrace(["validate", "--config", site.configFile]);
  assert.doesNotMatch(checked.stdout + checked.stderr, /Decoration/);
});

test("a faulty config names each place and its fix, and nothing is written", async (t) => {
  const providers = [{ providerGuid: "1234" }, { level: "Eror" }, { providerName: "A", keywords: "FF" }];
  for (const [LogConfig, ...messages] of [
    [
      { sources: [{ type: "Files" }, { type: "File" }] },
      /json:5:\d+: .*did you mean "File"/,
      /sources\[1\].*directory/,
    ],
    [{ sources: [{ type: "ETW", providers }] }, /"1234" is not a GUID/, /did you mean "Error"/, /not named/, /"FF"/],
    [{}, /no list of sources/],
    ['{"Sources": []}', /has no "LogConfig"/],
    ['{"LogConfig": {', /json:1:\d+: error/],
  ]) {
    const { code, stderr, config } = await migrate(new Site(t), LogConfig);
    assert.deepEqual([code, config], [2, undefined], stderr);
    for (const message of messages) assert.match(stderr, message);
  }
});

test("a dry run writes nothing, an unknown key is reported, and another config is never replaced", async (t) => {
  const site = new Site(t);
  const settings = { sources: [{ type: "File", directory: "C:\\logs", filtre: "*.txt" }] };
  const dry = await migrate(site, settings, { flags: ["--dry-run"] });
  assert.deepEqual([dry.code, dry.config], [0, undefined]);
  assert.match(dry.stdout, /"DirectorySource".*filtre.*did you mean "filter"/s);
  assert.deepEqual([(await migrate(site, settings)).code, (await migrate(site, settings)).code], [0, 0]);
  site.configure({ Name: "mine" });
  const { code, config } = await migrate(site, settings);
  assert.deepEqual([code, config], [2, { Name: "mine" }]);
});
