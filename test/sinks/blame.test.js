// Whose fault a failure is, through the real agent: a record's, a stream's, the request's size, or the destination's.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { Site } from "../support/agent.js";
import { startBucket } from "../support/aws/bucket.js";
import { evenShard } from "../support/aws/shard.js";
import { startSlowLine } from "../support/aws/slow-line.js";
import { numbered, useAws, using } from "./aws/harness.js";
import { assertArrived, KINESIS, LOGS, page, S3 } from "./scene.js";

const padded = (count, bytes) => numbered(count).map((line) => line.padEnd(bytes, "."));

for (const [name, sink, fault] of [
  ["ValidationException", KINESIS, { error: "ValidationException" }],
  ["a proxy's 413", LOGS, page(413)],
]) {
  test(`while everything gets ${name}, records wait and none is set aside`, async (t) => {
    const aws = await useAws(t);
    aws.fault = () => fault;
    const site = new Site(t, aws).flow({ sink });
    const lines = site.append(numbered(2000));
    await site.start();
    const waiting = await site.actor(
      "sink",
      ({ setAside, queue, problem }) => setAside > 0 || (queue.records === 2000 && problem),
    );
    assert.equal(waiting.setAside, 0);
    assert.match(waiting.problem, /no record is blamed. Fix: /);
    aws.fault = undefined;
    const { setAside } = await site.actor("sink", ({ sent, problem }) => sent === 2000 && !problem);
    assert.equal(setAside, 0);
    assertArrived(aws, lines);
  });
}

test("a drain ends although its first thirty records and its last one are bad", async (t) => {
  const aws = await useAws(t);
  aws.fault = (_, { Records }) =>
    Records.some(({ Data }) => atob(Data).startsWith("bad")) && { error: "ValidationException" };
  const site = new Site(t, aws).flow({ sink: KINESIS });
  site.append([...numbered(30, "bad"), ...numbered(400), "bad last"]);
  await site.drain();
  assertArrived(aws, numbered(400));
  const { stdout } = await site.command("queue", "export", "--set-aside");
  assert.equal(stdout.match(/ValidationException/g).length, 31);
});

test("a drain whose only record is called invalid fails and keeps it, and a later one can tell why", async (t) => {
  const aws = await useAws(t);
  aws.fault = (_, { Records }) =>
    Records.some(({ Data }) => atob(Data).startsWith("bad")) && { error: "ValidationException" };
  const site = new Site(t, aws).flow({ sink: KINESIS });
  site.append(["bad"]);
  const { code, stderr } = await site.drain();
  assert.equal(code, 1);
  assert.match(stderr, /no record is blamed/);
  const lines = site.append(numbered(10));
  await site.drain();
  assertArrived(aws, lines);
  const { stdout } = await site.command("queue", "export", "--set-aside");
  assert.equal(stdout.match(/ValidationException/g).length, 1);
});

test("behind a proxy that limits their size, requests shrink and stay below it", async (t) => {
  const aws = await useAws(t);
  let refused = 0;
  aws.fault = ({ bytes }) => bytes > 30_000 && ++refused && page(413);
  const site = new Site(t, aws).flow({ sink: KINESIS });
  const lines = site.append(padded(20_000, 200));
  await site.drained();
  assertArrived(aws, lines);
  assert.ok(refused < 60, `${refused} of ${aws.requests.length} requests were refused`);
});

test("objects shrink for such a proxy too", async (t) => {
  const bucket = await using(t, startBucket());
  bucket.fault = (_, body) => body.length > 30_000 && page(413);
  const site = new Site(t).flow({ sink: { ...S3, ServiceURL: bucket.url } });
  const lines = site.append(Array.from({ length: 2000 }, () => randomBytes(50).toString("hex")));
  await site.drained();
  assertArrived(bucket, lines);
});

test("requests shrink for a proxy that just hangs up on large ones", async (t) => {
  const aws = await useAws(t);
  aws.fault = ({ bytes }) => bytes > 400_000 && { reset: "before" };
  const site = new Site(t, aws).flow({ sink: LOGS });
  const lines = site.append(padded(4000, 250));
  await site.drained();
  assertArrived(aws, lines);
});

test("on a line too slow for a full request, a backlog still arrives, a long record included", async (t) => {
  const aws = await useAws(t);
  aws.logGroups.set("web", new Set(["main"]));
  const line = await using(t, startSlowLine(aws.url, 500_000));
  const site = new Site(t, aws).flow({ sink: { ...LOGS, ServiceURL: line.url, RequestTimeout: 1 } });
  const lines = site.append([...padded(4000, 250), "x".repeat(600_000)]);
  await site.drained();
  assert.equal(new Set(aws.lines()).size, lines.length);
});

test("status names throttling and a hot partition key, but not the key's text", async (t) => {
  const aws = await useAws(t);
  const take = evenShard(1000);
  aws.fault = () => ({ refuse: () => !take(performance.now()) });
  const site = new Site(t, aws).flow({
    source: { RecordParser: "SingleLineJson" },
    sink: { ...KINESIS, PartitionKey: "{$user}" },
  });
  site.append(numbered(20_000).map((text) => JSON.stringify({ user: "alice", text })));
  const agent = await site.start();
  const { notice } = await site.actor("sink", ({ notice, sent }) => /hot/.test(notice) || sent === 20_000);
  assert.match(
    notice,
    /throttling.*ProvisionedThroughputExceeded.*hot partition key \(from "\{\$user\}", as for .*app\.log/,
  );
  assert.doesNotMatch((await agent.kill()).stderr, /alice/);
});
