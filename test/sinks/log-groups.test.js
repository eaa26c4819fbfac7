import assert from "node:assert/strict";
import { once } from "node:events";
import { createRequire } from "node:module";
import { test } from "node:test";
import { cloudWatchLogs } from "#src/sinks/cloudwatch-logs/index.js";
import { readOptions } from "../support/options.js";
import { contextOf, deliver } from "../support/records.js";
import { useAws } from "./aws/harness.js";

const KEY = "arn:aws:kms:us-east-1:111122223333:key/one";
const ALL = { RetentionInDays: 30, KmsKeyId: KEY, Tags: { Team: "{env:TEAM}" }, LogGroupClass: "infrequent_access" };
const DENIED = { error: "AccessDeniedException" };
const optionsWith = (given) => readOptions(cloudWatchLogs, { LogGroup: "web", LogStream: "main", ...given });

async function open(t, given) {
  const aws = await useAws(t, {}, { TEAM: "shop" });
  const context = contextOf();
  const sink = await cloudWatchLogs.create(optionsWith(given), context);
  t.after(() => sink.close());
  const calls = (name) => aws.requests.filter(({ operation }) => operation === name).length;
  return { aws, calls, logged: context.logged, send: () => deliver(sink, ["a"]) };
}

test("a new group gets every setting, once, and again after a deletion", async (t) => {
  const { aws, send, calls, logged } = await open(t, ALL);
  const settings = { kmsKeyId: KEY, logGroupClass: "INFREQUENT_ACCESS", tags: { Team: "shop" }, retentionInDays: 30 };
  for (const round of [1, 2]) {
    aws.logGroups.clear();
    await Promise.all([send(), send(), send()]);
    await send();
    assert.deepEqual(aws.logGroups.get("web").settings, settings);
    assert.deepEqual(["DescribeLogGroups", "CreateLogGroup", "PutRetentionPolicy"].map(calls), [round, round, round]);
  }
  assert.deepEqual(logged, []);
});

test("creating leaves no thread behind, and none of the SDK in the sink's", async (t) => {
  const { send } = await open(t, ALL);
  const started = once(process, "worker");
  await send();
  await once((await started)[0], "exit");
  assert.ok(!Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes("client-cloudwatch-logs")));
  await send();
});

test("a group that exists is left as it is", async (t) => {
  const { aws, send } = await open(t, { ...ALL, KmsKeyId: undefined });
  aws.logGroups.set("web", new Set());
  await send();
  assert.deepEqual(
    new Set(aws.requests.map(({ operation }) => operation)),
    new Set(["PutLogEvents", "CreateLogStream"]),
  );
});

test("without the rights to tag and to set retention it delivers, says so, and sets the retention later", async (t) => {
  const { aws, send, logged, calls } = await open(t, ALL);
  aws.fault = ({ operation }, { tags }) => (tags || operation === "PutRetentionPolicy") && DENIED;
  await send();
  await send();
  assert.deepEqual([aws.received, calls("PutRetentionPolicy")], [2, 1]);
  assert.equal(aws.logGroups.get("web").settings.kmsKeyId, KEY);
  assert.match(logged[0], /created without its Tags.*logs:TagResource/);
  assert.match(logged[1], /cannot set RetentionInDays.*logs:PutRetentionPolicy/);

  aws.fault = undefined;
  const now = performance.now.bind(performance);
  t.mock.method(performance, "now", () => now() + 61_000);
  await send();
  await aws.until(() => aws.logGroups.get("web").settings.retentionInDays === 30);
});

test("where a key is asked for, nothing is put into a group that is not known to have one", async (t) => {
  const { aws, send, calls } = await open(t, ALL);
  for (const error of ["AccessDeniedException", "InvalidParameterException"]) {
    aws.fault = (_, { kmsKeyId }) => kmsKeyId && { error };
    await assert.rejects(send(), { kind: "fix", message: /cannot create the missing log group/ });
  }
  aws.fault = undefined;
  aws.logGroups.set("web", new Set(["main"]));
  await assert.rejects(send(), { kind: "fix", message: /exists without a KMS key, so nothing is sent/ });
  aws.fault = ({ operation }) => operation === "DescribeLogGroups" && DENIED;
  await assert.rejects(send(), { kind: "fix", message: /cannot tell whether log group "web" is encrypted/ });
  assert.equal(calls("PutLogEvents"), 0);

  aws.logGroups.clear();
  await send();
  assert.deepEqual([aws.received, aws.logGroups.get("web").settings.kmsKeyId], [1, KEY]);
});

test("values that the service would refuse are refused at load, and a key that expands to nothing at the start", async (t) => {
  assert.throws(() => optionsWith({ RetentionInDays: 10 }), /no retention of 10 days.*1, 3, 5, 7, 14/);
  assert.throws(() => optionsWith({ KmsKeyId: "alias/logs" }), /not a KMS key's ARN/);
  assert.throws(() => optionsWith({ Tags: { "aws:team": "x" } }), /cannot be a tag/);
  await assert.rejects(open(t, { KmsKeyId: "{env:TAILRACE_NOT_SET}" }), /not a KMS key's ARN/);
});

test("the policy has the rights that the settings take", async (t) => {
  await useAws(t);
  const permissions = await cloudWatchLogs.permissions(optionsWith(ALL), contextOf());
  assert.deepEqual(
    permissions.map(({ actions, resource }) => `${actions.slice(-3)} ${resource}`),
    [
      "logs:PutRetentionPolicy,logs:AssociateKmsKey,logs:TagResource arn:aws:logs:us-east-1:*:log-group:web:*",
      "logs:TagResource arn:aws:logs:us-east-1:*:log-group:web",
      "logs:DescribeLogGroups *",
      `kms:DescribeKey ${KEY}`,
    ],
  );
});
