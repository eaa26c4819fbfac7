import assert from "node:assert/strict";
import { test } from "node:test";
import { Configs } from "#src/agent/supervisor/configs.js";
import { SampleParser } from "#src/records/metrics/parser.js";
import { packSamples, periodOf, readSample } from "#src/records/metrics/sample.js";
import { runSampling } from "#src/records/metrics/sampling.js";
import { sources } from "#src/sources/index.js";
import { selfMetrics } from "#src/sources/self-metrics/index.js";
import { Batch } from "#src/transport/batch/batch.js";
import { load } from "../../support/configs.js";
import { formatted } from "../../support/pipe.js";
import { contextOf } from "../../support/records.js";
import { actorStatus } from "../../support/status.js";

const SAMPLE = { name: "Reads", category: "Disk", id: "C:", value: 1.5, unit: "Count", kind: "counter" };

/** A source's context, which keeps what is published. */
function sourceContext(periods, more) {
  const stopping = new AbortController();
  const context = {
    ...contextOf(),
    consumers: periods.map((sampleSeconds) => ({ sampleSeconds })),
    signal: stopping.signal,
    bookmarks: new Map(),
    batches: [],
    stop: () => stopping.abort(),
    publish: async () => false,
    tryPublish(batch, checkpoint = {}) {
      for (const [key, value] of Object.entries(checkpoint)) {
        if (value === null) context.bookmarks.delete(key);
        else context.bookmarks.set(key, value);
      }
      return context.batches.push(Batch.from(batch)) > 0;
    },
    ...more,
  };
  return context;
}

test("samples each distinct period on its own clock, and all of them once more on a stop", async () => {
  const context = sourceContext([0.01, 3600, 0.01, undefined]);
  await runSampling(context, 7200, () => {
    if (context.batches.length === 2) context.stop();
    return { samples: [SAMPLE] };
  });
  assert.deepEqual(context.batches.map(periodOf), [0.01, 0.01, 0.01, 0.01, 3600, 7200]);
});

test("counts a last sample that finds no room as dropped", async () => {
  const context = sourceContext([60], { drain: true, tryPublish: () => false });
  await runSampling(context, 60, () => ({ samples: [SAMPLE, SAMPLE] }));
  assert.equal(context.counters.read().dropped, 2);
});

test("a record sink sees the samples of the source's own period, as JSON with fields", () => {
  const parser = new SampleParser(60);
  const select = (seconds) => {
    parser.open(Batch.from(packSamples([SAMPLE], seconds, 1000)[0].batch));
    return parser.select(0);
  };
  assert.deepEqual([select(5), select(60)], [false, true]);
  assert.deepEqual(JSON.parse(parser.text()), { ...SAMPLE, time: "1970-01-01T00:00:01.000Z" });
  assert.deepEqual([parser.field("value"), parser.field("other"), parser.time().epochMs], [1.5, null, 1000]);
  assert.match(formatted(parser, "xml"), /^<Record><Field Name="name">Reads<\/Field>/);
});

const actor = (kind, type, id, more) => actorStatus(kind, id, { type, ...more });

/** Runs the self-metrics source to a stop, and returns its samples by `name.id`. */
async function selfSample(actors, { bookmarks = new Map(), seconds = 60, upMs = 0, configs = [] } = {}) {
  const agentStatus = async () => ({ now: Date.now(), startedAt: Date.now() - upMs, configs, actors });
  const context = sourceContext([seconds], { bookmarks, agentStatus });
  context.stop();
  await selfMetrics.run({ Interval: 60 }, context);
  const [batch] = context.batches;
  const samples = Array.from({ length: batch.count }, (_, index) => readSample(batch, index));
  return Object.fromEntries(samples.map(({ name, id, value }) => [id ? `${name}.${id}` : name, value]));
}

test("self-metrics go by the AWS agent's names", async () => {
  const update = { Type: "ConfigUpdate", Source: "file:///config", Destination: "copy" };
  const configs = new Configs({ for: () => contextOf().log, redact: (text) => text });
  configs.update([load({ Plugins: [update, update, { Type: "Unknown" }, { Type: "PackageUpdate" }] }), load("{")]);
  const queue = { batches: 2, records: 30, full: true };
  const found = await selfSample(
    [
      actor("source", selfMetrics.type, selfMetrics.type),
      actor("source", "W3SVCLogSource", "iis", { received: 7, bytesToRead: 9 }),
      actor("source", "WindowsETWEventSource", "etw", { readErrors: 1, dropped: 2 }),
      actor("source", "Unknown", "typo", { state: "failed" }),
      actor("pipe", "", "pipe", { sink: "logs" }),
      actor("sink", "CloudWatchLogs", "logs", {
        requests: 1,
        received: 100,
        sent: 60,
        latencyMs: 12,
        ringFill: 0.1,
        queue,
      }),
      actor("sink", "KinesisStream", "idle"),
      actor("sink", "CloudWatch", "metrics", { requestsSucceeded: 4 }),
    ],
    { configs: configs.status() },
  );
  const expected = {
    SourcesStarted: 3,
    SourcesFailedToStart: 1,
    SinksStarted: 3,
    PipesConnected: 1,
    PluginsStarted: 2,
    PluginsFailedToStart: 1,
    ParserFactoriesLoaded: 1,
    ParserFactoriesFailedToLoad: 0,
    ConfigsFailedToLoad: 1,
    "DirectorySourceRecordsRead.iis": 7,
    "DirectorySourceBytesToRead.iis": 9,
    "EtwEventSourceEventsError.etw": 3,
    "CloudWatchLogRecordsSuccess.logs": 60,
    "CloudWatchLogLatency.logs": 12,
    "CloudWatchLogBatchesLeftInMemoryBuffer.logs": 10,
    "CloudWatchLogBatchesLeftInPersistentQueue.logs": 2,
    "CloudWatchLogPersistentQueueFull.logs": 1,
    "KinesisStreamRecordsSuccess.idle": 0,
    "KinesisStreamLatency.idle": undefined,
    "CloudWatchServiceSuccess.metrics": 4,
  };
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, found[name]])), expected);
});

test("every type of source that reads records has its metrics", async () => {
  const types = sources.all.filter(({ emits }) => emits === "records").map(({ type }) => type);
  const found = await selfSample(types.map((type) => actor("source", type, type)));
  assert.deepEqual(
    Object.keys(found)
      .flatMap((name) => /(?:Records|Events)Read\.(.*)/.exec(name)?.[1] ?? [])
      .sort(),
    types.sort(),
  );
});

test("counts neither repeat nor go negative across restarts and reloads", async () => {
  const bookmarks = new Map();
  const read = async (received, more) => {
    const found = await selfSample([actor("source", "DirectorySource", "logs", { received })], { bookmarks, ...more });
    return found["DirectorySourceRecordsRead.logs"];
  };
  assert.deepEqual([await read(10), await read(10), await read(25)], [10, 0, 15]);
  assert.equal(await read(4), 4, "the actor was replaced");
  assert.deepEqual([await read(6, { seconds: 5 }), await read(7)], [2, 1], "the period changed, and changed back");
  assert.equal(await read(9000, { bookmarks: new Map(), upMs: 86_400_000 }), 0, "the source was added a day later");
});

test("a drain is sampled once the others have delivered, without waiting for a sink that waits for the sample", async () => {
  let polls = 0;
  const agentStatus = async () => {
    polls++;
    const actors = [
      actor("source", selfMetrics.type, "self"),
      actor("source", "DirectorySource", "logs", { drained: polls > 4 }),
      actor("sink", "S3", "other", { ringFill: polls > 8 ? 0 : 0.5, sent: polls > 8 ? 7 : 0 }),
      actor("pipe", "Pipe", "pipe", { source: "self", sink: "fed" }),
      actor("sink", "FileSystem", "fed", { ringFill: 0.5 }),
    ];
    return { now: 0, startedAt: 0, configs: [], actors };
  };
  const context = sourceContext([60], { drain: true, agentStatus });
  await selfMetrics.run({ Interval: 60 }, context);
  assert.equal(context.batches.length, 1);
  assert.match(context.batches[0].data.toString(), /"S3RecordsSuccess","category":"Sink","id":"other","value":7,/);
});
