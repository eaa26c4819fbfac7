// S3's gzip objects, through the real agent.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Site } from "../../support/agent.js";
import { startBucket } from "../../support/aws/bucket.js";
import { using } from "../aws/harness.js";
import { assertArrived, page } from "../scene.js";

const MIB = 1 << 20;
const SINK = { SinkType: "S3", BucketName: "logs", ObjectFormat: "gzip", FilePath: "web/app={$app}/" };
const JSON_LINES = { RecordParser: "SingleLineJson" };

const noise = (at, bytes) =>
  createHash("shake128", { outputLength: bytes * 0.75 })
    .update(`${at}`)
    .digest("base64");
/** Lines of about 1 KiB, each for the next partition. */
const alternating = (count, partitions, { from = 0, text = () => "x".repeat(1000) } = {}) =>
  Array.from({ length: count }, (_, at) => JSON.stringify({ app: at % partitions, at: from + at, text: text(at) }));

async function open(t, sink, source = JSON_LINES) {
  const bucket = await using(t, startBucket());
  const site = new Site(t, { env: { AWS_ENDPOINT_URL: bucket.url } }).flow({ source, sink: { ...SINK, ...sink } });
  const sizesOf = (app) =>
    bucket
      .uploaded()
      .filter((key) => key.startsWith(`web/app=${app}/`))
      .map((key) => bucket.objects.get(key).readUInt32LE(bucket.objects.get(key).length - 4));
  return { bucket, site, sizesOf };
}

const sinkOf = ({ actors }) => actors.find(({ id }) => id === "sink");

test("alternating records fill objects that together are far larger than any ring", async (t) => {
  const { bucket, site, sizesOf } = await open(t, { ObjectBytes: 12 * MIB });
  const lines = site.append(alternating(56_000, 4));
  assert.match(await site.drained(), / 0 warnings/);
  assertArrived(bucket, lines);
  for (const app of [0, 1, 2, 3])
    assert.deepEqual(
      sizesOf(app)
        .map((size) => size >= 12 * MIB)
        .sort(),
      [false, true],
    );
  for (const key of bucket.uploaded()) {
    const records = bucket.linesOf(key).map((line) => JSON.parse(line));
    assert.ok(records.every(({ app, at }, index) => key.includes(`=${app}/`) && !(at < records[index - 1]?.at)));
  }
  assert.equal(bucket.listings, 0);
});

test("records that wait for their object are healthy, counted, and safe without their file", async (t) => {
  const { bucket, site } = await open(t, { BufferSize: 100 });
  const lines = site.append([...alternating(100, 1, { from: 1000 }), ...alternating(90, 3).slice(1)]);
  const agent = await site.start();
  const status = await site.status((now) => sinkOf(now).sent === 100 && sinkOf(now).queue.records === 89);
  assert.deepEqual([status.healthy, sinkOf(status).received, sinkOf(status).waiting], [true, 189, 89]);
  await agent.kill();
  rmSync(join(site.logDir, "app.log"));
  await site.drain();
  assertArrived(bucket, lines);
  assert.equal(bucket.uploaded().length, 4);
});

test("a new sink thread gathers the queue again, less what was stored, and a stop uploads the rest", async (t) => {
  const { bucket, site } = await open(t, { BufferSize: 3000 });
  const lines = site.append(alternating(5999, 2));
  const agent = await site.start(["--chaos", "kill:6000", "--chaos-only", "sink", "--stop-timeout", "30"]);
  const { restarts } = await site.actor("sink", ({ sent, queue }) => sent >= 3000 && queue.records === 2999);
  const repeated = bucket.lines().length - 3000;
  await site.actor("sink", (sink) => sink.restarts > restarts && sink.state === "running");
  await agent.stop();
  assert.deepEqual(new Set(bucket.lines()), new Set(lines));
  assert.equal(bucket.lines().length, lines.length + repeated);
});

test("an object goes once its first record has waited BufferInterval", async (t) => {
  const { bucket, site } = await open(t, { BufferInterval: 0.3 });
  await site.start();
  const lines = site.append(alternating(10, 2));
  await site.actor("sink", ({ sent, waiting }) => sent === 10 && waiting === 0);
  assertArrived(bucket, lines);
});

for (const [what, sink, text] of [
  ["the queue", { QueueMaxBytes: 4 * MIB }],
  ["the rings", { QueueType: "memory" }],
  ["memory", { MaxMemoryBytes: 4 * MIB }, (at) => noise(at, 1000)],
]) {
  test(`objects go early rather than fill ${what}`, async (t) => {
    const { bucket, site } = await open(t, { ...sink, BufferInterval: 3600 });
    const lines = site.append(alternating(30_000, 3, { text }));
    const agent = await site.start(["--stop-timeout", "60"]);
    await site.actor("sink", ({ received, sent }) => received === lines.length && sent > 10_000);
    await agent.stop();
    await site.drained();
    assertArrived(bucket, lines);
    // How early they go depends on the load. These still hold 200 records on average.
    assert.ok(bucket.uploaded().length < 150, `${bucket.uploaded().length} objects`);
  });
}

test("uploads run side by side, and no failure makes a second object", async (t) => {
  const { bucket, site } = await open(t, { FileName: "{ComputerName}" });
  const faults = [{ lose: true }, { lose: true }, page(200), "SlowDown", "ConditionalRequestConflict"];
  const held = [];
  bucket.fault = async () => {
    if (held.length < 4) await new Promise((go) => held.push(go) === 4 && held.map((each) => each()));
    return faults.shift();
  };
  const lines = site.append(alternating(60, 6));
  await site.drained();
  assertArrived(bucket, lines);
  assert.deepEqual([bucket.uploaded().length, faults], [6, []]);
  assert.match(bucket.uploaded()[0], /^web\/app=\d\/[^/]+-\d{8}T\d{6}Z-[\da-f]{24}\.gz$/);
});

test("a partition that is denied shows in health, and holds no other back", async (t) => {
  const { bucket, site } = await open(t, { BufferInterval: 0.05 });
  bucket.fault = ({ url }) => url.includes("D0/") && "AccessDenied";
  const lines = site.append(alternating(30, 3));
  await site.start();
  const { problem } = sinkOf(await site.status((status) => sinkOf(status).sent === 20 && !status.healthy));
  assert.match(problem, /bucket "logs": AccessDenied/);
  bucket.fault = undefined;
  await site.status((status) => sinkOf(status).sent === 30 && status.healthy);
  assertArrived(bucket, lines);
});

test("an object that a proxy calls too large is halved", async (t) => {
  const { bucket, site } = await open(t);
  bucket.fault = (_, body) => body.length > 2 * MIB && page(413);
  const lines = site.append(alternating(6000, 1, { text: (at) => noise(at, 1000) }));
  assert.match(await site.drained(), /objects are cut to/);
  assertArrived(bucket, lines);
});

test("a record with line breaks is one line", async (t) => {
  const source = { RecordParser: "Regex", Pattern: "^(ERROR|\\{)" };
  const { bucket, site } = await open(t, { FilePath: "web/" }, source);
  site.append(["ERROR one", "  at two", "{", '  "a": 1', "}", "ERROR alone"]);
  await site.drained();
  const [trace, json, alone] = bucket.lines();
  assert.match(trace, /^ERROR one(\\r)?\\n {2}at two$/);
  assert.deepEqual([JSON.parse(json), alone, bucket.lines().length], [{ a: 1 }, "ERROR alone", 3]);
});

test("records that were queued under another FilePath go below the new one", async (t) => {
  const { bucket, site } = await open(t, { FilePath: "old/{$app}/" });
  bucket.fault = () => "AccessDenied";
  const lines = site.append(alternating(4, 2));
  const agent = await site.start();
  await site.actor("sink", ({ received }) => received === 4);
  await agent.stop();
  bucket.fault = undefined;
  assert.match(await site.flow({ source: JSON_LINES, sink: SINK }).drained(), /placed by time alone/);
  assertArrived(bucket, lines);
  assert.match(bucket.uploaded().join(), /^web\/app=__HIVE_DEFAULT_PARTITION__\/[^/]+$/);
});
