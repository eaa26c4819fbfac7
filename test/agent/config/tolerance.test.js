// What the AWS agent runs gets at most a warning, and runs with a value that makes sense.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadConfig } from "#src/agent/config/load.js";
import { flowConfig } from "../../support/configs.js";
import { assertWarnings, eventLog, flowsOf, kinesis, logs, validate } from "./validate.js";

/** `runs` holds the values that the case's source, or else its sink, must end up with. */
async function assertRuns(cases) {
  const { sources, idleSources, sinks } = loadConfig(await assertWarnings(cases));
  for (const [id, { source, runs }] of Object.entries(cases)) {
    const { options } = (source ? [...sources, ...idleSources] : sinks).find((each) => each.id === id);
    assert.deepEqual(Object.fromEntries(Object.keys(runs).map((key) => [key, options[key]])), runs, id);
  }
}

test("Windows sources run with odd delays and useless categories", () => {
  const polling = (keys, says, MinReaderDelayMs, MaxReaderDelayMs) => ({
    source: { ...eventLog, SourceType: "WindowsEventLogPollingSource", ...keys },
    says,
    runs: { MinReaderDelayMs, MaxReaderDelayMs },
  });
  const memory = { Category: "Memory", Counters: ["Pages/sec"] };
  const Counters = [{ Counter: "Pages/sec", Unit: undefined, Rename: undefined }];
  const counters = (category, says) => ({
    source: { SourceType: "WindowsPerformanceCounterSource", Categories: [category, memory] },
    says,
    runs: { Categories: [{ ...memory, Counters, Instances: undefined, InstanceRegex: undefined }] },
  });
  return assertRuns({
    least: polling({ MinReaderDelayMs: 10_000 }, /so both are 10000/, 10_000, 10_000),
    most: polling({ MaxReaderDelayMs: 50 }, /so both are 50/, 50, 50),
    negative: polling({ MinReaderDelayMs: -1, DelayThreshold: 0 }, [/100 is used/, /1 is used/], 100, 5000),
    zone: { source: { ...eventLog, TimeZoneKind: "Unspecified" }, says: /is used/, runs: { TimeZoneKind: "UTC" } },
    empty: counters({ Category: "Processor", Counters: [] }, /Processor has no Counters, so it is left out/),
    absent: counters({ Category: "Processor" }, /Processor has no Counters/),
    wildcard: counters({ Category: "Disk*", Counters: ["*"] }, /is not one category, so it is left out/),
  });
});

test("file sources run with broken keys that the AWS agent does not read at its start", () => {
  const delimited = { RecordParser: "Delimited", Delimiter: ",", Headers: "a" };
  return assertRuns({
    unusedPattern: {
      source: { ...delimited, CommentPattern: "^#", RecordPattern: "(" },
      says: /no effect beside CommentPattern/,
      runs: { RecordPattern: undefined },
    },
    unusedFormat: {
      source: { RecordParser: "SingleLineJson", TimestampFormat: "Q" },
      says: /any common spelling is read/,
      runs: { TimestampFormat: undefined },
    },
    skip: { source: { SkipLines: -1 }, says: /so 0 is used/, runs: { SkipLines: 0 } },
    interval: { source: { Interval: 604_800 }, says: /so 86400 is used/, runs: { Interval: 86_400 } },
    nanoseconds: {
      source: { RecordParser: "Timestamp", TimestampFormat: "HH:mm:ss.fffffffff" },
      says: /over 7 fraction digits/,
      runs: { TimestampFormat: "HH:mm:ss.fffffff" },
    },
  });
});

test("sinks run with numbers that are out of range", () => {
  const sink = (type, key, value, used) => ({
    sink: { ...type, [key]: value },
    says: /is too (small|large), so /,
    runs: { [key]: used },
  });
  return assertRuns({
    records: sink(logs, "RecordsPerSecond", -1, undefined),
    bytes: sink(logs, "BytesPerSecond", -1, undefined),
    size: sink(kinesis, "BufferSize", -1, 500),
    interval: sink(kinesis, "BufferInterval", -5, 1),
    batches: sink({ ...kinesis, QueueType: "memory" }, "QueueMaxBatches", 2 ** 31 - 1, 1e9),
    failback: sink(kinesis, "MaxFailbackRetryIntervalInMinutes", 5, 60),
    errors: sink(kinesis, "MaxErrorsCountBeforeFailover", 0, 1),
    milliseconds: sink(logs, "BufferIntervalMs", -1, undefined),
    write: sink({ SinkType: "FileSystem", FilePath: "../out.txt" }, "MaxBatchSize", -1, 4 << 20),
  });
});

test("the AWS agent's built-in sinks and a section that is no list do nothing, and fail nothing", async () => {
  const config = flowConfig({ Plugins: "none", Telemetrics: { off: true, Id: "t" } });
  config.Sinks.push({ Id: "counters", SinkType: "PerformanceCounter" });
  config.Pipes.push({ SourceRef: "_KinesisTapMetricsSource", SinkRef: "counters" });
  const { code, messages, stdout } = await validate(config);
  assert.equal(code, 0, stdout);
  assert.deepEqual(
    messages.map((message) => /^warning: (sink "counters"|Plugins)/.exec(message)?.[1]),
    ['sink "counters"', "Plugins"],
  );
});

test("a pipe from counters to CloudWatch runs whatever its Type is", async () => {
  const source = { SourceType: "WindowsPerformanceCounterSource", Categories: [{ Category: "Memory", Counters: "*" }] };
  const sink = { SinkType: "CloudWatch", Region: "us-east-1" };
  const { code, messages } = await validate(
    flowsOf({
      unknown: { source, sink, pipe: { Type: "Counters" } },
      broken: { source, sink, pipe: { Type: "RegexFilterPipe", FilterPattern: "(" } },
    }),
  );
  const warning = (index) =>
    `warning: Pipes[${index}].Type: it has no effect on the way to a metric sink. Fix: remove it`;
  assert.deepEqual([code, messages], [0, [warning(0), warning(1)]]);
});
