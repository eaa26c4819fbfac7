import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { EventEncoder } from "#src/sinks/cloudwatch-logs/encoder.js";
import { cloudWatchLogs, cloudWatchLogsEmf } from "#src/sinks/cloudwatch-logs/index.js";
import { startAws } from "../support/aws/endpoint.js";
import { readOptions } from "../support/options.js";
import { batchOf, contextOf, deliver, listOf } from "../support/records.js";

const HOUR_MS = 3_600_000;
const NAMES = { LogGroup: "web", LogStream: "main" };

async function open(t, given = {}, declaration = cloudWatchLogs, settings = {}) {
  const aws = await startAws(settings);
  const context = contextOf();
  const sink = await declaration.create(readOptions(declaration, { ...NAMES, ServiceURL: aws.url, ...given }), context);
  t.after(async () => {
    await sink.close();
    await aws.close();
    assert.deepEqual(aws.violations, []);
  });
  const calls = (operation) => aws.requests.filter((request) => request.operation === operation);
  return { aws, sink, context, calls };
}

test("a body equals JSON.stringify of the stably sorted events, byte for byte", () => {
  const awkward = fc.constantFrom('"', "\\", "\n", "\0", "\x1f", "\x7f", "é", "😀", "plain text of over sixteen bytes");
  const unit = fc.oneof(awkward, fc.string({ unit: "binary-ascii", minLength: 1, maxLength: 1 }));
  const time = fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 253_402_300_799_999 }));
  const record = fc.record({ text: fc.string({ unit, minLength: 1, maxLength: 40 }), time });
  const run = fc.record({ records: fc.array(record, { minLength: 2 }), gap: awkward, from: fc.nat(1) });
  const encoder = new EventEncoder();
  const property = fc.property(fc.array(run, { minLength: 1 }), fc.boolean(), awkward, (runs, sorted, stream) => {
    if (sorted) for (const [at, each] of runs.flatMap(({ records }) => records).entries()) each.time = 998 + (at >> 1);
    const list = listOf(
      runs.map(({ records, gap, from }) => ({ batch: batchOf(records, gap), from, to: records.length })),
    );
    const logEvents = runs
      .flatMap(({ records, from }) => records.slice(from))
      .sort((a, b) => a.time - b.time)
      .map(({ text, time }) => ({ timestamp: time, message: text }));
    const { body } = encoder.encode(list, "group", stream);
    assert.equal(body.toString(), JSON.stringify({ logGroupName: "group", logStreamName: stream, logEvents }));
    encoder.pool.give(body);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("the largest event arrives, even when every byte needs escaping", async (t) => {
  const { aws, sink } = await open(t);
  const text = "\x01".repeat(cloudWatchLogs.recordRules(NAMES).maxBytes);
  assert.deepEqual(await deliver(sink, [text]), []);
  assert.ok(text.length === 1_048_550 && aws.lines()[0] === text);
});

test("only puts while the stream exists", async (t) => {
  const { aws, sink } = await open(t);
  aws.logGroups.set("web", new Set(["main"]));
  await deliver(sink, ["a"]);
  assert.deepEqual(
    aws.requests.map(({ operation }) => operation),
    ["PutLogEvents"],
  );
});

test("many open requests create the group and each stream once, and again after a deletion", async (t) => {
  const { aws, sink, calls } = await open(t, { LogStream: "{$kind}" });
  const send = () => Promise.all([..."abababab"].map((label) => deliver(sink, [{ text: label, label }])));
  await send();
  assert.equal(calls("CreateLogGroup").length, 1);
  assert.equal(calls("CreateLogStream").filter(({ error }) => error !== "ResourceNotFoundException").length, 2);
  aws.logGroups.clear();
  await send();
  assert.equal(calls("CreateLogGroup").length, 2);
  assert.equal(aws.records.filter(({ stream, message }) => stream === message).length, 16);
});

test("a refused creation keeps the records, and is tried again", async (t) => {
  const { aws, sink } = await open(t);
  for (const error of ["AccessDeniedException", "InvalidParameterException", "LimitExceededException"]) {
    aws.fault = ({ operation }) => (operation === "CreateLogGroup" ? { error } : undefined);
    await assert.rejects(deliver(sink, ["a"]), { kind: "fix", message: /cannot create the missing log group "web"/ });
  }
  aws.fault = undefined;
  await deliver(sink, ["a"]);
  assert.deepEqual(aws.lines(), ["a"]);
});

test("a new stream that is not found yet is a passing fault", async (t) => {
  const { aws, sink } = await open(t);
  aws.fault = ({ operation }) => (operation === "PutLogEvents" ? { error: "ResourceNotFoundException" } : undefined);
  await assert.rejects(deliver(sink, ["a"]), { kind: "retry" });
});

test("rejected and invalid events are named by their records' indexes, and the rest arrive", async (t) => {
  const { aws, sink } = await open(t, {}, cloudWatchLogs, { retentionDays: 1 });
  const aged = (text, hours) => ({ text, time: Date.now() - hours * HOUR_MS });
  const records = [aged("future", -3), aged("second", 0), aged("", 0), aged("expired", 30), aged("first", 1)];
  const refusals = await deliver(sink, [...records, { text: "year 1", time: -6e13 }, aged("old", 400)]);
  const why = /empty|1970|14 days|retention|future/;
  assert.deepEqual(refusals.map(({ index, kind, reason }) => `${index} ${kind} ${reason.match(why)}`).sort(), [
    "0 never future",
    "2 never empty",
    "3 never retention",
    "5 never 1970",
    "6 never 14 days",
  ]);
  assert.deepEqual(aws.lines(), ["first", "second"]);
});

test("a request of nothing but invalid events is not sent", async (t) => {
  const { aws, sink } = await open(t);
  assert.equal((await deliver(sink, ["", ""])).length, 2);
  assert.deepEqual(aws.requests, []);
});

test("an expanded stream name is made valid, and a record without a label gets one from its time", async (t) => {
  const { aws, sink } = await open(t, { LogStream: "s-{timestamp:yyyyMMdd}" });
  const time = Date.now();
  for (const label of ["10:15*", "", "x".repeat(600), undefined]) await deliver(sink, [{ text: "a", time, label }]);
  const day = new Date(time).toISOString().slice(0, 10).replaceAll("-", "");
  assert.deepEqual(
    aws.records.map(({ stream }) => stream),
    ["10_15_", "_", "x".repeat(512), `s-${day}`],
  );
});

test("a group name that expands to nothing keeps the records and says why", async (t) => {
  const { sink } = await open(t, { LogGroup: "{env:TAILRACE_NOT_SET}" });
  await assert.rejects(deliver(sink, ["a"]), { kind: "fix", message: /^LogGroup: "" is not a log group's name/ });
});

test("names that can never work are refused at load", () => {
  const { LogGroup, LogStream } = cloudWatchLogs.options;
  for (const name of ["a b", "aws/x", "x".repeat(513), "g-{timestamp:yyyy}"]) assert.throws(() => LogGroup.check(name));
  assert.throws(() => LogStream.check("a:b"), /without : or \*/);
});

test("the EMF sink marks its requests, and BufferIntervalMs wins even when 0", async (t) => {
  const { sink, calls } = await open(t, { BufferIntervalMs: 0, BufferSize: 50_000 }, cloudWatchLogsEmf);
  await deliver(sink, ["{}"]);
  assert.equal(calls("PutLogEvents").at(-1).headers["x-amzn-logs-format"], "Structured");
  assert.deepEqual([sink.limits.intervalMs, sink.limits.records], [0, 10_000]);
});

test("its permissions cover only its own group", async () => {
  const [{ resource }] = await cloudWatchLogs.permissions(readOptions(cloudWatchLogs, NAMES), contextOf());
  assert.equal(resource, "arn:aws:logs:us-east-1:*:log-group:web:*");
});
