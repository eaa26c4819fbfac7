// The agent's own client and the SDK's commands get the same replies. Their requests and outcomes must be the same.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { describe, test } from "node:test";
import fc from "fast-check";
import { sinks } from "#src/sinks/index.js";
import { Site } from "../../support/agent.js";
import { readOptions } from "../../support/options.js";
import { contextOf, deliver } from "../../support/records.js";
import { assertArrived, page } from "../scene.js";
import { fileWith, numbered, profileWithKey, useAws, useEnv } from "./harness.js";

const NOW = Date.now();
const HOUR_MS = 3_600_000;
const KINESIS = { SinkType: "KinesisStream", StreamName: "web", PartitionKey: "{$key}" };
const FIREHOSE = { SinkType: "KinesisFirehose", StreamName: "web" };
const LOGS = { SinkType: "CloudWatchLogs", LogGroup: "web", LogStream: "main" };
const RECORDS = ["one", 'zwei "ü"', "three 😀"].map((text, at) => ({ text, label: `k${at % 2}`, time: NOW - at }));
const OWN_HEADERS =
  /^(amz-sdk-.*|(x-amz-)?user-agent|connection|authorization|x-amz-(date|content-sha256)|content-length)$/;

/** Makes one attempt with each transport, asserts that they agree, and returns what both did. */
async function compare(aws, { SinkType, ...given }, { records = RECORDS, fault, prepare } = {}) {
  const declaration = sinks.get(SinkType);
  const results = [];
  for (const Transport of ["fast", "sdk"]) {
    aws.logGroups.set("web", new Set(["main"]));
    const requests = [];
    const deadline = new AbortController();
    aws.fault = ({ operation, path, region, accessKey, headers }, input) => {
      if (operation.startsWith("Put")) assert.equal("amz-sdk-request" in headers, Transport === "sdk");
      const shared = Object.fromEntries(Object.entries(headers).filter(([name]) => !OWN_HEADERS.test(name)));
      requests.push({ operation, path, region, accessKey, headers: shared, input });
      if (fault?.stall) deadline.abort();
      return typeof fault === "function" ? fault({ operation, accessKey }) : fault;
    };
    const credentials = prepare?.();
    const context = { ...contextOf(), credentials };
    const sink = await declaration.create(readOptions(declaration, { ...given, Transport }), context);
    const outcome = await deliver(sink, records, deadline.signal).then(
      (refusals) => ({ refusals }),
      // Each words a broken connection in its own way.
      ({ kind, clue, message }) => ({ kind, clue, message: clue === "broken" ? undefined : message }),
    );
    await sink.close();
    results.push({ requests, ...outcome, limits: sink.limits, warnings: context.logged.length });
  }
  assert.deepEqual(results[0], results[1]);
  return results[0];
}

const REPLIES = [
  ["throttled", { error: "ThrottlingException" }],
  ["throttled", { status: 429 }],
  ["retry", { error: "InternalFailure", status: 500 }],
  ["retry", { status: 503 }],
  ["retry", page(504)],
  ["retry", page(200)],
  ["retry", { reply: "" }],
  ["retry", { reply: '{"status":"ok"}' }],
  ["retry", { reply: '{"Records":[' }],
  ["retry", { reset: "before" }],
  ["retry", { reset: "after" }],
  ["retry", { stall: "after" }],
  ["fix", { error: "AccessDeniedException" }],
  ["fix", { error: "ExpiredTokenException" }],
  ["fix", { error: "KMSDisabledException" }],
  ["fix", { error: "NeverHeardOf" }],
  ["fix", { status: 307, headers: { location: "/elsewhere" } }],
  ["fix", page(403)],
  ["never", { error: "ValidationException", message: "Value 'secret' at 'records.1.member.data' failed" }],
  ["never", page(413)],
];

const text = fc.string({ unit: fc.constantFrom('"', "\\", "\n", "\0", "é", "😀", "a", "x".repeat(900)), minLength: 1 });
const record = fc.record({
  text,
  label: fc.constantFrom("a", "b", '"ü"', "k".repeat(300)),
  time: fc.integer({ min: NOW - 5, max: NOW }),
});

for (const sink of [
  KINESIS,
  { ...KINESIS, Aggregation: "lines" },
  { ...KINESIS, Aggregation: "kpl", Compression: "gzip" },
  { ...FIREHOSE, Compression: "gzip" },
  { ...FIREHOSE, CombineRecords: true },
  { ...LOGS, SinkType: "CloudWatchLogsEMF" },
]) {
  test(`any records make the same request, and the same are refused: ${Object.values(sink).join(" ")}`, async (t) => {
    const aws = await useAws(t);
    const given = { ...sink, ServiceURL: `${aws.url}/a b/c`, CustomAWSClientHeaders: { "X-Team": "web" } };
    const check = async (records) => {
      const { requests, refusals } = await compare(aws, given, { records, fault: { refuse: (_, at) => at % 2 === 0 } });
      assert.equal(requests[0].headers["x-team"], "web");
      assert.equal(refusals.length > 0, !sink.LogGroup);
    };
    await fc.assert(fc.asyncProperty(fc.array(record, { minLength: 1, maxLength: 60, size: "max" }), check), {
      seed: 7,
      numRuns: 12,
    });
  });
}

for (const sink of [KINESIS, FIREHOSE, LOGS]) {
  describe(sink.SinkType, () => {
    test("every kind of failure has the same outcome", async (t) => {
      const aws = await useAws(t);
      for (const [kind, fault] of REPLIES) {
        assert.equal((await compare(aws, sink, { fault })).kind, kind, JSON.stringify(fault));
      }
    });

    test("both sign with the service's clock once it has refused theirs", async (t) => {
      const aws = await useAws(t, { clockOffsetMs: HOUR_MS });
      const { warnings, refusals, kind } = await compare(aws, sink);
      assert.deepEqual([warnings, refusals ?? kind], [1, sink.LogGroup ? "retry" : []]);
    });

    test("both read replaced credentials at once", async (t) => {
      const aws = await useAws(t);
      const file = fileWith("");
      useEnv({ ...aws.env, AWS_SHARED_CREDENTIALS_FILE: file });
      const write = (key) => writeFileSync(file, profileWithKey(aws, "agent", key));
      function fault({ accessKey }) {
        write("new");
        return accessKey === "old" && { error: "ExpiredTokenException" };
      }
      const both = await compare(aws, { ...sink, ProfileName: "agent" }, { fault, prepare: () => write("old") });
      assert.deepEqual([both.requests.map(({ accessKey }) => accessKey), both.refusals], [["old", "new"], []]);
    });

    test("through the agent, the SDK delivers each line once across refusals and errors", async (t) => {
      const aws = await useAws(t);
      aws.fault = ({ number }) => (number === 1 ? { status: 503 } : { refuse: (_, at) => number < 4 && at % 3 === 0 });
      const site = new Site(t, aws).flow({ sink: { ...sink, PartitionKey: undefined, Transport: "sdk" } });
      const lines = site.append(numbered(2000));
      await site.drained();
      assertArrived(aws, lines);
      assert.ok(aws.requests.every(({ headers }) => headers["user-agent"].includes("aws-sdk-js")));
    });
  });
}

test("a reply that does not account for every entry is a success to neither", async (t) => {
  const aws = await useAws(t);
  const fault = { reply: '{"FailedRecordCount":0,"Records":[{"SequenceNumber":"1"}]}' };
  assert.match((await compare(aws, KINESIS, { fault })).message, /does not account for every entry/);
});

test("both create what is missing, and name the same rejected events", async (t) => {
  const aws = await useAws(t);
  const aged = (text, hours) => ({ text, time: NOW - hours * HOUR_MS });
  const records = [aged("future", -3), aged("", 0), aged("fine", 1), { text: "year 1", time: -6e13 }, aged("old", 400)];
  const { requests, refusals } = await compare(aws, LOGS, { records, prepare: () => aws.logGroups.clear() });
  assert.equal(requests.length, 5);
  assert.deepEqual(refusals.map(({ index }) => index).sort(), [0, 1, 3, 4]);
});
