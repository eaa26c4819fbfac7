import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { EOL } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { Site } from "../support/agent.js";
import { useAws } from "./aws/harness.js";

const HOUR_MS = 3_600_000;
const SELF = "_KinesisTapMetricsSource";
const LOGS = { SinkType: "CloudWatchLogs", LogGroup: "web", LogStream: "main" };

const numbered = (count) => Array.from({ length: count }, (_, at) => `${at}`);

async function withAws(t) {
  const aws = await useAws(t);
  return { aws, site: new Site(t, { env: aws.env }) };
}

test("a file and the console get every line, and a second run only adds to the file", async (t) => {
  const site = new Site(t);
  const FilePath = join(site.dir, "out", "all.txt");
  site.configure({
    Sources: [site.source()],
    Sinks: [
      { Id: "file", SinkType: "FileSystem", FilePath, Interval: "1", RecordCount: "5000" },
      { Id: "console", SinkType: "Console" },
    ],
    Pipes: ["file", "console"].map((SinkRef) => ({ SourceRef: "source", SinkRef })),
  });
  const lines = numbered(20_000);
  for (const part of [lines.slice(0, -1), lines.slice(-1)]) {
    site.append(part);
    assert.equal((await site.drain()).stdout, `${part.join("\n")}\n`);
  }
  assert.equal(readFileSync(FilePath, "utf8"), lines.join(EOL) + EOL);
});

test("tiny and wide log events are cut into requests that the service takes", async (t) => {
  const { aws, site } = await withAws(t);
  const lines = [...numbered(25_000), ...numbered(40).map((number) => number + "€".repeat(30_000))];
  site.flow({ sink: LOGS }).append(lines);
  assert.equal((await site.drain()).code, 0);
  assert.deepEqual(aws.lines().sort(), lines.sort());
});

test("events out of order over days arrive in their days' streams, and only the rejected are set aside", async (t) => {
  const { aws, site } = await withAws(t);
  const now = Date.now();
  const aged = (hours) => `${new Date(now - hours * HOUR_MS).toISOString().slice(0, 19).replace("T", " ")} x`;
  const good = [1, 70, 2, 30, 3, 100, 0].map(aged);
  const bad = [400, -5].map(aged);
  const source = { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss", TimeZoneKind: "UTC" };
  site.flow({ source, sink: { ...LOGS, LogStream: "{timestamp:yyyy-MM-dd}" } });
  site.append([...good.slice(0, 3), ...bad, ...good.slice(3)]);
  await site.drain();
  assert.deepEqual(aws.lines().sort(), good.sort());
  assert.deepEqual(
    aws.records.filter(({ stream, message }) => !message.startsWith(stream)),
    [],
  );
  const { stdout } = await site.command("queue", "export", "--set-aside");
  assert.deepEqual(
    [...good, ...bad].filter((line) => stdout.includes(line)),
    bad,
  );
});

test("self-metrics count each record once for each sink, across a restart, a reload and the stop", async (t) => {
  const { aws, site } = await withAws(t);
  const MetricsFilter = "DirectorySourceRecordsRead.source";
  const configure = (Interval) =>
    site.configure({
      Sources: [site.source()],
      Sinks: [
        { Id: "logs", ...LOGS, BufferIntervalMs: 0 },
        { Id: "often", SinkType: "CloudWatch", Namespace: "often", Interval, MetricsFilter },
        { Id: "rarely", SinkType: "CloudWatch", Namespace: "rarely", Interval: 3600, MetricsFilter },
      ],
      Pipes: [
        { SourceRef: "source", SinkRef: "logs" },
        ...["often", "rarely"].map((SinkRef) => ({ SourceRef: SELF, SinkRef })),
      ],
    });
  const sumOf = (wanted) =>
    aws.records.reduce((sum, { namespace, Value }) => sum + (namespace === wanted ? Value : 0), 0);
  const add = (count, total) => {
    site.append(numbered(count));
    return aws.until(() => sumOf("often") >= total);
  };
  const agent = await configure(0.1).start();
  await add(100, 100);
  assert.equal((await site.command("restart", SELF)).code, 0);
  await add(20, 120);
  configure(0.2);
  await agent.logged(/configuration is applied/);
  await add(3, 123);
  await agent.stop();
  assert.deepEqual([sumOf("often"), sumOf("rarely")], [123, 123]);
});
