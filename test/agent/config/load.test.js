import assert from "node:assert/strict";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { loadConfigs } from "#src/agent/config/load.js";
import { directorySource, flowConfig, load, messagesOf, put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";

const ids = (components) => components.map(({ id }) => id);
const running = ({ sources, pipes, sinks }) => [sources, pipes, sinks].map(ids);
const skipped = (config) => config.skipped.map(({ kind, id }) => `${kind} ${id}`);
const kinesis = { SinkType: "KinesisStream", StreamName: "s", Region: "us-east-1" };
const refreshing = { CredentialType: "ProfileRefreshingAWSCredentialProvider" };

function assertMessages(config, ...patterns) {
  const messages = messagesOf(config);
  assert.equal(messages.length, patterns.length, messages.join("\n"));
  for (const [index, pattern] of patterns.entries()) assert.match(messages[index], pattern);
}

test("comments, trailing commas, any case and numbers as text all load", () => {
  const config = load(`\ufeff{ // the whole flow
    "$schema": "appsettings.schema.json",
    "pipes": [{ "sourceref": "x", "sinkref": "x", "id": "x", "type": " " },],
    "SINKS": { "only": { "id": "x", "sinktype": "console", "buffersize": "5" } }, /* an object as a list */
    "sources": [{ "id": "x", "sourcetype": "directorysource", "directory": ".", "recordparser": "singleline",
      "initialposition": 0, "includesubdirectories": "True", "encoding": "", "required": false, }],
    "Telemetrics:off": "true", "SelfUpdate": 0, "Plugins": [],
  }`);
  assert.deepEqual(config.problems, []);
  assert.deepEqual(
    config.pipes.map(({ id, type, source, sink }) => [id, type, source, sink]),
    [["x", "Pipe", "x", "x"]],
  );
  assert.deepEqual([config.sinks[0].type, config.sinks[0].options.BufferSize], ["Console", 5]);
  const { Directory, InitialPosition, IncludeSubdirectories, Encoding } = config.sources[0].options;
  assert.deepEqual(
    [Directory, InitialPosition, IncludeSubdirectories, Encoding],
    [dirname(config.file), "0", true, undefined],
  );
});

test("an empty object is a valid config", () => {
  const config = load({});
  assert.deepEqual([config.readable, config.problems, running(config)], [true, [], [[], [], []]]);
});

test("a source that lacks a key gets the only message, and the other flow runs", () => {
  const config = load({
    Sources: [directorySource("bad", { Directory: undefined }), directorySource("good")],
    Sinks: [{ Id: "out", SinkType: "Console" }],
    Pipes: ["bad", "good"].map((SourceRef) => ({ SourceRef, SinkRef: "out" })),
  });
  assertMessages(config, /^error: source "bad": Directory is missing\. Fix: add it, such as "Directory": /);
  assert.deepEqual(running(config), [["good"], ["good-to-out"], ["out"]]);
  assert.deepEqual(skipped(config), ["pipe bad-to-out", "source bad"]);
});

test("a problem points at its value", () => {
  const text = JSON.stringify(flowConfig({ source: { InitialPosition: "BOS" } }), null, 2);
  const [{ line, column }] = load(text).problems;
  assert.equal(text.split("\n")[line - 1].slice(column - 1), '"BOS"');
});

test("a source whose sink is broken is not read", () => {
  const config = load(flowConfig({ sink: { SinkType: "KinesisStraem" } }));
  assertMessages(config, /^warning: source "in": it has no working pipe/, /^error: .*did you mean "KinesisStream"\?$/);
  assert.deepEqual([running(config), ids(config.idleSources)], [[[], [], []], ["in"]]);
});

test("a pipe with a wrong type or pattern does not fall back to passing everything", () => {
  for (const pipe of [{ Type: "Nonsense" }, { Type: "RegexFilterPipe", FilterPattern: "(" }]) {
    const config = load(flowConfig({ pipe }));
    assertMessages(config, /no working pipe/, /^error: Pipes\[0\], (Type|FilterPattern): /);
    assert.deepEqual(config.pipes, []);
  }
});

test("references are case-sensitive, and suggest the id that was meant", () => {
  const config = load(flowConfig({ pipe: { Id: "p", SinkRef: "Out" } }));
  assertMessages(config, /no working pipe/, /^error: pipe "p", SinkRef: Sinks has no entry .*did you mean "out"\?$/);
});

test("a missing Id is not blamed on the pipe that meant it", () => {
  assertMessages(load(flowConfig({ source: { Id: undefined } })), /^error: Sources\[0\]: Id is missing/);
});

test("one entry without its brackets is a single error", () => {
  const config = load(flowConfig({ Sources: directorySource("in") }));
  assertMessages(config, /^error: Sources: it is not a list/);
  assert.deepEqual(config.sources, []);
});

test("of two with one Id, the later sink and the earlier credentials win", () => {
  const config = load(
    flowConfig({
      Sinks: ["first", "second"].map((StreamName) => ({ Id: "out", ...kinesis, StreamName, CredentialRef: "c" })),
      Credentials: ["first", "second"].map((Profile) => ({ Id: "c", ...refreshing, Profile })),
    }),
  );
  assertMessages(config, /^warning: sink "out", Id: it is ignored/, /^warning: credentials "c", Id: it is ignored/);
  const taken = config.sinks.map(({ options, credentials }) => [options.StreamName, credentials.options.Profile]);
  assert.deepEqual(taken, [["second", "first"]]);
});

test("broken credentials take only their own sinks with them", () => {
  const Credentials = [{ Id: "c", CredentialType: "Vault" }];
  const config = load(flowConfig({ sink: { ...kinesis, CredentialRef: "c" }, Credentials }));
  assertMessages(config, /no working pipe/, /^error: credentials "c", CredentialType/);
  assert.deepEqual(skipped(config), ["pipe in-to-out", "sink out"]);
  assert.deepEqual(running(load(flowConfig({ Credentials: [refreshing] }))), [["in"], ["in-to-out"], ["out"]]);
});

test("every pipe gets an id of its own, and all of them run", () => {
  const Pipes = [undefined, "p", "p", "p-2", undefined].map((Id, index) => ({
    ...{ Id, SourceRef: "in", SinkRef: "out" },
    ...{ Type: "RegexFilterPipe", FilterPattern: `${index}` },
  }));
  const config = load(flowConfig({ Pipes }));
  assert.deepEqual(ids(config.pipes), ["in-to-out", "p", "p-3", "p-2", "in-to-out-2"]);
  assertMessages(config, /^warning: pipe "p", Id: .* runs as "p-3"/);
});

test("useless and repeated pipes and unused ends get warnings", () => {
  const plain = { SourceRef: "in", SinkRef: "out" };
  const config = load(flowConfig({ Pipes: [plain, plain, { SinkRef: "out" }] }));
  assertMessages(config, /^warning: .*arrive twice/, /^warning: .*carries nothing/);
  assert.deepEqual([config.pipes.length, config.skipped], [2, []]);
  assertMessages(
    load(flowConfig({ Pipes: [] })),
    /^warning: .*add a pipe with this SourceRef/,
    /^warning: .*no pipe leads/,
  );
});

test("the metrics source needs no entry, and feeds either kind of sink; logs cannot feed a metric sink", () => {
  const Sinks = [
    { Id: "out", SinkType: "Console" },
    { Id: "cw", SinkType: "CloudWatch", Namespace: "N", Region: "us-east-1" },
  ];
  const Pipes = [
    { Id: "a", SourceRef: "_KinesisTapMetricsSource", SinkRef: "cw", Type: "RegexFilterPipe", FilterPattern: "x" },
    { Id: "b", SourceRef: "_KinesisTapMetricsSource", SinkRef: "out" },
    { Id: "c", SourceRef: "in", SinkRef: "cw" },
  ];
  const config = load(flowConfig({ Sinks, Pipes }));
  assertMessages(
    config,
    /no working pipe/,
    /^warning: pipe "a", Type: it has no effect/,
    /^warning: .*takes only metrics/,
  );
  assert.deepEqual(running(config), [["_KinesisTapMetricsSource"], ["a", "b"], ["out", "cw"]]);
  assert.equal(config.pipes[0].type, "Pipe");
});

test("off Windows, a Windows source is reported once", { skip: process.platform === "win32" }, () => {
  const config = load(flowConfig({ Sources: [{ Id: "in", SourceType: "WindowsEventLogSource", LogName: "System" }] }));
  assertMessages(config, /^warning: source "in", SourceType: .* needs Windows/);
  assert.deepEqual(
    [running(config), skipped(config)],
    [
      [[], [], ["out"]],
      ["pipe in-to-out", "source in"],
    ],
  );
});

test("a record sink's decorations are checked", () => {
  assertMessages(load(flowConfig({ sink: { ObjectDecoration: "a=b" } })), /^warning: sink "out", ObjectDecoration/);
});

test("a source without ExtractionPattern is warned of where its sink wants fields", () => {
  const json = { Format: "json" };
  for (const source of [
    { RecordParser: "Regex", Pattern: "^a" },
    { RecordParser: "Timestamp", TimestampFormat: "HH:mm" },
  ]) {
    for (const sink of [json, { Format: "xml" }, { ...json, ObjectDecoration: "a=b" }]) {
      assertMessages(load(flowConfig({ source, sink })), /^warning: .*"in" has no ExtractionPattern, so sink "out"/);
    }
    const pipe = { Type: "EMFPipe", MetricDefinition: { Namespace: "N", Metrics: [{ Name: "Hits" }] } };
    assertMessages(load(flowConfig({ source, pipe })), /has no ExtractionPattern/);
    assertMessages(load(flowConfig({ source })));
    assertMessages(load(flowConfig({ source, sink: { ...json, ObjectDecoration: "text={_record}" } })));
    assertMessages(load(flowConfig({ source: { ...source, ExtractionPattern: "(?<all>.*)" }, sink: json })));
  }
});

test("credentials take either spelling of their interval and a %NAME% in their path, and one without an Id fails alone", (t) => {
  process.env.KEY_DIR = tempDir();
  t.after(() => delete process.env.KEY_DIR);
  const FilePath = put(join(process.env.KEY_DIR, "keys"), "");
  const entry = { ...refreshing, FilePath: join("%KEY_DIR%", "keys"), RefreshingInterval: 7 };
  const config = load({
    Credentials: [refreshing, { ...entry, Id: "a" }, { ...entry, Id: "b", RefreshInterval: 9 }],
    Sinks: ["a", "b"].map((Id) => ({ ...kinesis, Id, CredentialRef: Id })),
  });
  assert.deepEqual(
    config.sinks.map(({ credentials: { options } }) => [options.FilePath, options.RefreshInterval]),
    [
      [FilePath, 7],
      [FilePath, 9],
    ],
  );
  assert.deepEqual(
    messagesOf(config).flatMap((message) => /^error: (\S+):/.exec(message)?.[1] ?? []),
    ["Credentials[0]"],
  );
});

test("telemetry and updates are accepted with a notice, and nothing runs or fails", () => {
  const config = load({
    Sinks: [{ Id: "t", SinkType: "telemetrics" }],
    Pipes: [{ SourceRef: "_KinesisTapMetricsSource", SinkRef: "t" }],
    Plugins: [{ Type: "PackageUpdate", PackageVersion: "s3://b/k" }],
    Telemetrics: { RedirectToSinkId: "t" },
    PerformanceCounter: { MetricsFilter: "*" },
    SelfUpdate: 60,
  });
  const notices = [
    /^warning: sink "t"/,
    /^warning: Plugins\[0\]/,
    /^warning: Telemetrics/,
    /^warning: Perf/,
    /^warning: Self/,
  ];
  assertMessages(config, ...notices);
  assert.deepEqual([running(config), config.plugins, config.skipped], [[[], [], []], [], []]);
});

test("extra configs load on their own, under their names, whatever becomes of the main one", () => {
  const dir = tempDir();
  const files = {
    "a.json": flowConfig({ Name: "shop" }),
    "b.JSON": flowConfig(),
    "c.json": { Name: "shop" },
    "d.json": { Name: "default" },
    "e.json": { Name: "a/b" },
    "f.json": "{",
    "AEM.json": {},
    "b - Copy.json": {},
    "notes.txt": "",
    "deeper.json/g.json": {},
  };
  for (const [name, content] of Object.entries(files)) put(join(dir, "configs", name), content);
  const configs = loadConfigs(join(dir, "appsettings.json"));
  assert.deepEqual(
    configs.map(({ name, readable, pipes }) => `${name} ${readable} ${pipes.length}`),
    ["default false 0", "shop true 1", "b true 1", "c false 0", "d false 0", "e false 0", "f false 0"],
  );
  assert.deepEqual(
    configs[0].problems.map(({ severity, file }) => `${severity} ${basename(file)}`),
    ["error appsettings.json", "warning AEM.json", "warning b - Copy.json"],
  );
  assertMessages(configs[3], /a\.json already has the name "shop"/);
  assert.equal(load({ Name: "other" }).name, "default");
});
