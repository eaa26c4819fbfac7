import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { promisify } from "node:util";
import { gunzipSync } from "node:zlib";
import kpl from "aws-kinesis-agg";
import { aggregate } from "#src/sinks/kinesis/kpl.js";
import { startKinesalite } from "../../support/kinesalite.js";
import { FIREHOSE, numbered, openSink, useAws, useEnv } from "./harness.js";

const indexes = (refusals) => refusals.map(({ index }) => index);
const terminated = (lines) => lines.map((line) => `${line}\n`);

async function deaggregate(entries) {
  const read = ({ data, partitionKey }) =>
    promisify(kpl.deaggregateSync)({ data: data.toString("base64"), partitionKey }, true);
  const records = (await Promise.all(entries.map(read))).flat();
  return records.map(({ data, partitionKey }) => ({ data: Buffer.from(data, "base64"), partitionKey }));
}

for (const [type, throttling] of [
  ["KinesisStream", "ProvisionedThroughputExceededException"],
  ["KinesisFirehose", "ServiceUnavailableException"],
]) {
  test(`${type} sends each record as an entry, with a newline even after a newline`, async (t) => {
    const aws = await useAws(t, undefined, { STAGE: "live" });
    const sink = await openSink(t, { StreamName: "web-{env:STAGE}" }, { type });
    const records = ["plain", 'ünï "😀" \\ {env:STAGE}', "two\nlines\n"];
    assert.deepEqual(await sink.send(records), []);
    assert.deepEqual(
      aws.records.map(({ stream, data }) => [stream, data.toString()]),
      terminated(records).map((text) => ["web-live", text]),
    );
  });

  test(`${type} reports exactly the entries refused inside a 200, whatever their code`, async (t) => {
    const aws = await useAws(t);
    const sink = await openSink(t, {}, { type });
    const codes = { 0: throttling, 250: "InternalFailure", 499: "SomethingNew" };
    aws.fault = () => ({ refuse: (_, index) => codes[index] });
    const refusals = await sink.send(numbered(500));
    assert.deepEqual(
      refusals.map(({ index, kind }) => `${index} ${kind}`),
      ["0 throttled", "250 retry", "499 retry"],
    );
    assert.match(refusals[0].reason, new RegExp(`stream "web": ${throttling}$`));
    assert.equal(aws.received, 497);
  });

  for (const Compression of ["none", "gzip"]) {
    test(`${type} gets its longest record through, with compression ${Compression}`, async (t) => {
      const aws = await useAws(t, { tls: true });
      const sink = await openSink(t, { Compression, CABundle: aws.caFile }, { type });
      const record = randomBytes(sink.maxBytes);
      await sink.send([record]);
      const [{ data, partitionKey = "" }] = aws.records;
      assert.ok((Compression === "gzip" ? gunzipSync(data) : data).equals(Buffer.concat([record, Buffer.from("\n")])));
      if (Compression === "none") assert.equal(data.length + partitionKey.length, partitionKey ? 1 << 20 : 1_024_000);
    });
  }

  test(`${type} refuses a name that expands to no stream name`, async (t) => {
    useEnv({ STAGE: '"},{' });
    await assert.rejects(openSink(t, { StreamName: "{env:STAGE}" }, { type }), /is not a stream name\. Fix: use 1 to/);
  });
}

test("a stream with a raised limit takes a 10 MiB record with the longest key", async (t) => {
  const aws = await useAws(t, { maxRecordBytes: 10 << 20 });
  const sink = await openSink(t, { MaxRecordSizeInKiB: 10_240, PartitionKey: "{key}", Aggregation: "kpl" });
  await sink.send([Buffer.alloc(sink.maxBytes, "x")], { labels: ["語".repeat(256)] });
  assert.equal(aws.records[0].data.length + 768, 10 << 20);
});

test("partition keys are by default different decimals", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t);
  for (let round = 0; round < 3; round++) await sink.send(numbered(500));
  const keys = aws.records.map(({ partitionKey }) => partitionKey);
  assert.equal(new Set(keys.filter((key) => /^\d{10}$/.test(key))).size, 1500);
});

test("a template's keys are kept; an empty one turns random, and long ones shorten but stay apart", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t, { PartitionKey: "{key}" });
  const long = `x${"😀".repeat(200)}`;
  await sink.send(numbered(6), { labels: ['a"\\\n', "", `${long}1`, `${long}2`, `${long}1`, "\ud800"] });
  const [text, empty, first, second, again, broken] = aws.records.map(({ partitionKey }) => partitionKey);
  assert.equal(text, 'a"\\\n');
  assert.match(empty, /^\d{10}$/);
  assert.deepEqual([first.length, first === second, first === again], [256, false, true]);
  assert.equal(broken, "\ufffd");
});

test("CombineRecords fills entries up to 5,000 bytes, and a refused entry stands for all its records", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t, { CombineRecords: true }, FIREHOSE);
  const records = [3000, 2000, 10, 6000, 10].map((size) => "x".repeat(size - 1));
  await sink.send(records);
  assert.deepEqual(
    aws.records.map(({ data }) => data.length),
    [5000, 10, 6000, 10],
  );
  aws.fault = () => ({ refuse: (_, entry) => entry % 2 === 0 });
  assert.deepEqual(indexes(await sink.send(records)), [0, 1, 3]);
});

for (const [options, sinkType] of [
  [{ CombineRecords: true }, FIREHOSE],
  [{ Aggregation: "lines" }, undefined],
]) {
  test(`gzip with ${Object.keys(options)} compresses the joined lines`, async (t) => {
    const aws = await useAws(t);
    const lines = numbered(500, "x".repeat(150));
    await (await openSink(t, { ...options, Compression: "gzip" }, sinkType)).send(lines);
    assert.equal(aws.records.length, 2);
    assert.equal(aws.records.map(({ data }) => gunzipSync(data)).join(""), terminated(lines).join(""));
  });
}

test("an aggregate has the bytes of the format's worked example", () => {
  const hex = "f3899ac20a016b1a0708001a0368690a2e67025ec85255615bbacf6ea2325328";
  assert.equal(aggregate("k", [Buffer.from("hi\n")]).toString("hex"), hex);
});

for (const Compression of ["none", "gzip"]) {
  test(`AWS's own reader unpacks aggregates, with compression ${Compression}`, async (t) => {
    const aws = await useAws(t);
    const lines = [1, 122, 123, 126, 127, 16_377, 16_378, 16_383, 60_000, 5, 5].map((size) => "y".repeat(size));
    await (await openSink(t, { Aggregation: "kpl", Compression })).send(lines);
    assert.equal(aws.records.length, 3);
    const records = await deaggregate(aws.records);
    const texts = records.map(({ data }) => String(Compression === "gzip" ? gunzipSync(data) : data));
    assert.deepEqual(texts, terminated(lines));
    assert.equal(records[0].partitionKey, aws.records[0].partitionKey);
  });
}

test("aggregates hold one key each, in order, and a refusal finds its scattered records", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t, { Aggregation: "kpl", PartitionKey: "{key}" });
  aws.fault = () => ({ refuse: ({ partitionKey }) => partitionKey === "b" });
  assert.deepEqual(indexes(await sink.send(numbered(6), { labels: [..."ébébcé"] })), [1, 3]);
  assert.deepEqual(
    (await deaggregate(aws.records)).map(({ partitionKey, data }) => `${partitionKey} ${data}`),
    terminated(["é line 0", "é line 2", "é line 5", "c line 4"]),
  );
});

test("kinesalite stores what was sent, over every shard, and a missing stream is a fault to fix", async (t) => {
  const kinesis = await startKinesalite();
  t.after(kinesis.close);
  useEnv(kinesis.env);
  const sink = await openSink(t);
  await assert.rejects(sink.send(), { kind: "fix", code: "ResourceNotFoundException" });
  await kinesis.createStream("web", 4);
  const lines = numbered(500, "zeile ä");
  assert.deepEqual(await sink.send(lines), []);
  const records = await kinesis.readAll("web");
  assert.deepEqual(records.map(({ data }) => String(data)).sort(), terminated(lines).sort());
  assert.equal(new Set(records.map(({ shard }) => shard)).size, 4);
});
