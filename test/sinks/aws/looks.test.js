// What `doctor` finds when it looks for a sink's stream, group or bucket.
import assert from "node:assert/strict";
import { test } from "node:test";
import { sinks } from "#src/sinks/index.js";
import { Site } from "../../support/agent.js";
import { startBucket } from "../../support/aws/bucket.js";
import { readOptions } from "../../support/options.js";
import { contextOf } from "../../support/records.js";
import { KINESIS, LOGS, S3 } from "../scene.js";
import { useAws, using } from "./harness.js";

async function look({ SinkType, ...given }) {
  const declaration = sinks.get(SinkType);
  const { outcome, message } = (await declaration.diagnose(readOptions(declaration, given), contextOf())).at(-1);
  return `${outcome}: ${message}`;
}

for (const SinkType of ["KinesisStream", "KinesisFirehose"]) {
  test(`${SinkType}: a stream is found, is missed, or could not be checked`, async (t) => {
    const aws = await useAws(t, { streams: ["web"] });
    const lookFor = (StreamName) => look({ SinkType, StreamName });
    assert.match(await lookFor("web"), /^ok: \w+ stream "web" exists$/);
    assert.match(await lookFor("wbe"), /^error: \w+ stream "wbe" in us-east-1: ResourceNotFound.*Fix: create it/);
    aws.fault = () => ({ error: "AccessDeniedException" });
    assert.match(await lookFor("web"), /^warning: could not check that .* exists. Fix: .* allow \w+:Describe\w+$/);
    aws.fault = () => ({ status: 503 });
    assert.match(await lookFor("web"), /^warning: could not check .*HTTP 503/);
    aws.fault = () => ({ error: "UnrecognizedClientException" });
    assert.match(await lookFor("web"), /^error: .*correct the credentials/);
    assert.ok(aws.requests.every(({ operation }) => operation.startsWith("Describe")));
  });
}

test("a Firehose stream that takes no direct puts fails", async (t) => {
  const aws = await useAws(t);
  const reply = JSON.stringify({ DeliveryStreamDescription: { DeliveryStreamType: "KinesisStreamAsSource" } });
  aws.fault = () => ({ reply, headers: { "x-amzn-requestid": "1" } });
  assert.match(await look({ SinkType: "KinesisFirehose", StreamName: "web" }), /^error: .*takes direct puts/);
});

test("a log group is looked for and compared with its settings, and never created", async (t) => {
  const aws = await useAws(t);
  aws.logGroups.set("web-other", new Set());
  assert.match(await look(LOGS), /^ok: log group "web" does not exist yet/);
  aws.logGroups.set("web", new Set());
  assert.equal(await look(LOGS), 'ok: log group "web" exists');
  assert.match(await look({ ...LOGS, RetentionInDays: 7 }), /^warning: .*keeps events for ever/);
  assert.match(await look({ ...LOGS, KmsKeyId: "arn:aws:kms:us-east-1:1:key/k" }), /^error: .*without a KMS key/);
  assert.ok(aws.requests.every(({ operation }) => operation === "DescribeLogGroups"));
});

test("a bucket is found, is missed, or could not be checked", async (t) => {
  const bucket = await using(t, startBucket());
  const sink = { ...S3, ServiceURL: bucket.url };
  assert.equal(await look(sink), 'ok: bucket "logs" exists');
  assert.match(await look({ ...sink, BucketName: "absent" }), /^error: bucket "absent": NoSuchBucket/);
  bucket.fault = () => "AccessDenied";
  assert.match(await look(sink), /^warning: could not check .* allow s3:ListBucket/);
});

test("doctor fails for a stream that does not exist", async (t) => {
  const site = new Site(t, await useAws(t, { streams: [] })).flow({ sink: KINESIS });
  const { code, stdout } = await site.command("doctor", "--config", site.configFile);
  assert.equal(code, 1);
  assert.match(stdout, /Kinesis stream "web" in us-east-1: ResourceNotFoundException/);
});
