import assert from "node:assert/strict";
import { test } from "node:test";
import { sinks } from "#src/sinks/index.js";
import { readOptions } from "../../support/options.js";
import { contextOf } from "../../support/records.js";
import { fileWith, NO_KEYS, useAws, useEnv } from "./harness.js";

const kinesis = sinks.get("KinesisStream");
const optionsWith = (given) => readOptions(kinesis, { StreamName: "web", ...given });

function findings(given) {
  const found = [];
  kinesis.check(optionsWith(given), {
    error: (key) => found.push(`error ${key}`),
    warn: (key) => found.push(`warning ${key}`),
    overrule: (key, value) => found.push(`${key} becomes ${JSON.stringify(value)}`),
  });
  return found;
}

test("a header that frames the request is left out, with a warning", () => {
  assert.deepEqual(findings({ Region: "eu-west-1", CustomAWSClientHeaders: { "Content-Length": "0", Team: "web" } }), [
    'CustomAWSClientHeaders becomes {"Team":"web"}',
  ]);
});

test("values that could not work are refused at load", () => {
  for (const [key, value, reason] of [
    ["StreamName", "arn:aws:kinesis:us-east-1:000000000000:stream/web", /what follows the ARN's slash/],
    ["StreamName", "x".repeat(129), /1 to 128/],
    ["PartitionKey", "{timestamp:'}", /./],
    ["Region", "us east 1", /not a region/],
    ["ServiceURL", "localhost:4567", /not an http or https URL/],
    ["ServiceURL", "https://me:pass@host.invalid", /user name/],
    ["ProxyHost", "socks5://host.invalid", /not a host name/],
    ["CustomAWSClientHeaders", { "a: b": "c" }, /not a header name/],
    ["CustomAWSClientHeaders", { Name: "a\nb" }, /cannot carry/],
  ]) {
    assert.throws(() => kinesis.options[key].check(value), reason, key);
  }
});

test("keys that do not fit together are reported, and what only this machine lacks is a warning", () => {
  useEnv();
  assert.deepEqual(findings({}), []);
  assert.deepEqual(findings({ AccessKey: "a", ExternalId: "b", CABundle: fileWith("text") }), [
    "warning AccessKey",
    "warning ExternalId",
    "warning CABundle",
  ]);
  assert.deepEqual(findings({ FailoverEnabled: true }), ["error FailoverEnabled"]);
  const weighted = {
    FailoverEnabled: true,
    FailoverStrategy: "WeightedLoadBalanceFailover",
    SupportedRegions: ["a", "b"],
  };
  assert.deepEqual(findings({ ...weighted, SupportedRegionsWeights: [1] }), ["error SupportedRegionsWeights"]);
  useEnv({ AWS_REGION: undefined });
  assert.deepEqual([findings({}), findings({ Region: "us-east-1" })], [["warning undefined"], []]);
  useEnv({ AWS_REGION: undefined, AWS_CONFIG_FILE: fileWith("[default]\nregion = us-west-1") });
  assert.deepEqual(findings({}), []);
});

test("a diagnosis finds credentials and reaches the endpoint, and only then looks for the stream", async (t) => {
  const aws = await useAws(t, { tls: true });
  const diagnose = async (given) =>
    (await kinesis.diagnose(optionsWith(given), contextOf())).map(
      ({ outcome, message }) => `${outcome}: ${message.replace(/\d+ ms/, "N ms")}`,
    );
  assert.deepEqual(await diagnose({ CABundle: aws.caFile }), [
    "ok: credentials from the environment",
    `ok: region us-east-1: reached ${aws.url} in N ms`,
    'ok: Kinesis stream "web" exists',
  ]);
  useEnv({ AWS_ENDPOINT_URL: aws.url, ...NO_KEYS });
  const [credentials, home, fallback] = await diagnose({ FailoverEnabled: true, SupportedRegions: ["us-west-2"] });
  assert.match(credentials, /^error: no credentials were found/);
  assert.match(home, /^error: cannot reach .*CABundle$/);
  assert.match(fallback, /^warning: cannot reach /);
  assert.equal(aws.requests.length, 1);
});

test("permissions name the one action, in each region's partition", async () => {
  useEnv({ STAGE: "live" });
  const china = {
    Region: "cn-north-1",
    FailoverEnabled: true,
    SupportedRegions: ["cn-north-1", "cn-northwest-1"],
  };
  assert.deepEqual(await kinesis.permissions(optionsWith({ ...china, StreamName: "{env:STAGE}" }), contextOf()), [
    { actions: ["kinesis:PutRecords"], resource: "arn:aws-cn:kinesis:cn-north-1:*:stream/live" },
    { actions: ["kinesis:PutRecords"], resource: "arn:aws-cn:kinesis:cn-northwest-1:*:stream/live" },
  ]);
  assert.deepEqual(await sinks.get("KinesisFirehose").permissions(optionsWith(), contextOf()), [
    { actions: ["firehose:PutRecordBatch"], resource: "arn:aws:firehose:us-east-1:*:deliverystream/web" },
  ]);
});
