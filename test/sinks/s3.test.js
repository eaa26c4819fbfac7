import assert from "node:assert/strict";
import { test } from "node:test";
import { unzipSync } from "fflate";
import { openS3 } from "#src/sinks/aws/s3-client.js";
import { s3 } from "#src/sinks/s3/index.js";
import { startBucket } from "../support/aws/bucket.js";
import { readOptions } from "../support/options.js";
import { contextOf, deliver } from "../support/records.js";
import { fileWith, useEnv } from "./aws/harness.js";

async function open(t, given, keys) {
  const bucket = await startBucket(keys);
  const options = readOptions(s3, {
    BucketName: "Logs",
    FilePath: "web/",
    FileName: "app",
    ServiceURL: bucket.url,
    ...given,
  });
  const sink = await s3.create(options, contextOf());
  t.after(() => Promise.all([sink.close(), bucket.close()]));
  return { bucket, sink, options, uploaded: bucket.uploaded };
}

test("an object is a ZIP of the records in order of time, and later ones are numbered", async (t) => {
  const { bucket, sink, uploaded } = await open(t);
  await deliver(
    sink,
    [3, 1, 3, 2].map((time, at) => ({ text: `é${at}`, time })),
  );
  await deliver(sink, ["next"]);
  assert.deepEqual(uploaded(), ["web/app.zip", "web/app(1).zip"]);
  const entries = Object.entries(unzipSync(bucket.objects.get("web/app.zip")));
  assert.deepEqual(
    entries.map(([name, bytes]) => [name, Buffer.from(bytes).toString()]),
    [["AlarmLogs.txt", "é1\né3\né0\né2\n"]],
  );
});

test("lists every page once, even across a failure, and numbers past the gaps", async (t) => {
  const keys = Array.from({ length: 250 }, (_, at) => `web/app(${at + 700}).zip`);
  const { bucket, sink, uploaded } = await open(t, {}, [...keys, "web/other.zip"]);
  bucket.fault = () => bucket.listings === 2 && "SlowDown";
  await assert.rejects(deliver(sink, ["a"]), { kind: "throttled" });
  bucket.fault = undefined;
  await deliver(sink, ["a"]);
  await deliver(sink, ["b"]);
  assert.deepEqual([uploaded(), bucket.listings], [["web/app(950).zip", "web/app(951).zip"], 3]);
});

test("never overwrites what another agent uploaded meanwhile", async (t) => {
  const { bucket, sink, uploaded } = await open(t);
  await deliver(sink, ["a"]);
  bucket.objects.set("web/app(1).zip", "old");
  await deliver(sink, ["b"]);
  assert.deepEqual(uploaded(), ["web/app.zip", "web/app(2).zip"]);
});

test("a timestamp in the key is the time of the upload in UTC", async (t) => {
  const { sink, uploaded } = await open(t, { FilePath: "{timestamp:yyyy-MM-ddTHH}/" });
  const keyNow = () => `${new Date().toISOString().slice(0, 13)}/app.zip`;
  const before = keyNow();
  await deliver(sink, [{ text: "a", time: 1 }]);
  assert.ok([before, keyNow()].includes(uploaded()[0]));
});

test("no complaint about the bucket or the key sets a record aside", async (t) => {
  const missing = await open(t, { BucketName: "absent" });
  await assert.rejects(deliver(missing.sink, ["a"]), { kind: "fix", message: /^bucket "absent": NoSuchBucket/ });
  const { bucket, sink } = await open(t);
  bucket.fault = () => "InvalidArgument";
  await assert.rejects(deliver(sink, ["a"]), { kind: "fix" });
});

test("a proxy's error page keeps the records, and is not quoted", async (t) => {
  const { bucket, sink } = await open(t);
  for (const reply of ["<html><body>Blocked</body></html>", "<!DOCTYPE html><p>Blocked<br>", "Blocked", ""]) {
    for (const status of [400, 403, 404]) {
      bucket.fault = () => ({ status, reply });
      const message = `bucket "logs": HTTP ${status}. Fix: check the endpoint and the proxy`;
      await assert.rejects(deliver(sink, ["a"]), { kind: "fix", message });
    }
  }
});

test("says what it needs, and whether the endpoint can be reached", async (t) => {
  const { options } = await open(t, { FilePath: "web/{timestamp:yyyy}/" });
  assert.deepEqual(await s3.permissions(options, contextOf()), [
    { actions: ["s3:ListBucket"], resource: "arn:aws:s3:::logs" },
    { actions: ["s3:PutObject"], resource: "arn:aws:s3:::logs/web/*" },
  ]);
  assert.deepEqual(
    (await s3.diagnose(options, contextOf())).map(({ outcome }) => outcome),
    ["ok", "ok", "ok"],
  );
});

test("an endpoint in a profile is known for a custom one, as for the other sinks", async (t) => {
  t.after(() => useEnv());
  const AWS_CONFIG_FILE = fileWith("[default]\nendpoint_url = http://localhost:9\n");
  useEnv({ AWS_CONFIG_FILE, AWS_ENDPOINT_URL: undefined });
  const client = await openS3(readOptions(s3, { BucketName: "logs", FileName: "app" }), contextOf());
  t.after(() => client.destroy());
  assert.equal(client.config.forcePathStyle, true);
});
