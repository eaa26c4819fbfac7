import assert from "node:assert/strict";
import { test } from "node:test";
import { seededRandom } from "#src/base/random.js";
import { assertLines, FIREHOSE, IN_ORDER, KINESIS, numbered, scene, setAside } from "./scene.js";

for (const sink of [KINESIS, FIREHOSE]) {
  test(`${sink.SinkType}: with a third of all entries refused, each line arrives exactly once`, async (t) => {
    const { aws, site, write } = await scene(t);
    const random = seededRandom(1);
    aws.fault = () => ({ refuse: () => random.below(3) === 0 });
    const lines = write(numbered(0, 20_000));
    assert.equal((await site.flow({ sink }).drain()).code, 0);
    assertLines(aws.lines().sort(), lines);
    assert.deepEqual(aws.violations, []);
  });
}

test("a second drain sends only what was appended", async (t) => {
  const { aws, site, write } = await scene(t);
  const first = write(numbered(0, 1200));
  await site.flow({ sink: IN_ORDER }).drain();
  const second = write(numbered(1200, 1300));
  await site.drain();
  await site.drain();
  assertLines(aws.lines(), [...first, ...second]);
});

test("a stop sends a request that is not full yet, and the next run repeats nothing", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 10));
  const agent = await site.flow({ sink: { ...IN_ORDER, BufferInterval: 3600 } }).start();
  await site.actor("sink", ({ received, state }) => received === 10 && state === "running");
  assert.equal(aws.received, 0);
  assert.equal((await agent.stop()).code, 0);
  assertLines(aws.lines(), lines);
  await site.drain();
  assertLines(aws.lines(), lines);
});

test("several requests are in flight, and never more than MaxInFlight", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = () => aws.until(() => aws.mostOpen >= 3);
  write(numbered(0, 10_000));
  await site.flow({ sink: { ...KINESIS, MaxInFlight: 3 } }).drain();
  assert.deepEqual([aws.received, aws.mostOpen], [10_000, 3]);
});

test("a request that is never answered is given up and retried", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = ({ number }) => (number === 1 ? { stall: "before" } : undefined);
  const lines = write(numbered(0, 100));
  const { logs } = await site.flow({ sink: { ...IN_ORDER, RequestTimeout: 2.5 } }).drain();
  assertLines(aws.lines(), lines);
  assert.ok(logs.some(({ msg, actor }) => actor === "sink" && /no reply within 2.5 s/.test(msg)));
});

test("a missing stream is reported once, health turns bad, and the records wait for it", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.settings.streams = [];
  const lines = write(numbered(0, 100));
  const agent = await site.flow({ sink: IN_ORDER }).start();
  await aws.until(() => aws.requests.length >= 3);
  const status = await site.status();
  assert.equal(status.healthy, false);
  assert.match(status.actors.at(-1).problem, /logs.*ResourceNotFoundException|ResourceNotFoundException.*logs/);
  assert.deepEqual(
    agent.logs.filter(({ level }) => level === "error").map(({ actor }) => actor),
    ["sink"],
  );

  aws.settings.streams = ["logs"];
  await site.status(({ healthy }) => healthy);
  await aws.arrived(100);
  assertLines(aws.lines(), lines);
});

test("a record that the service will never take is set aside, and its neighbours arrive in order", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 1000));
  const bad = btoa(`${lines[333]}\n`);
  aws.fault = (_request, { Records }) =>
    Records.some(({ Data }) => Data === bad) && { error: "InvalidArgumentException" };
  assert.equal((await site.flow({ sink: IN_ORDER }).drain()).code, 0);
  assertLines(aws.lines(), lines.toSpliced(333, 1));
  const [kept, ...others] = await setAside(site);
  assert.deepEqual([kept.record, others], [lines[333], []]);
  assert.match(kept.reason, /InvalidArgumentException/);
});

test("a filter that drops everything still moves the bookmark", async (t) => {
  const { aws, site, write } = await scene(t);
  write(numbered(0, 100));
  await site.flow({ pipe: { Type: "RegexFilterPipe", FilterPattern: "nothing" }, sink: KINESIS }).drain();
  const later = write(["later"]);
  await site.flow({ sink: KINESIS }).drain();
  assertLines(aws.lines(), later);
});

test("a later request that is answered first does not move the bookmark past an open one", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 5000, 200));
  const first = btoa(`${lines[0]}\n`);
  aws.fault = (_request, { Records }) => Records[0].Data === first && { stall: "before" };
  const agent = await site.flow({ sink: { ...KINESIS, QueueType: "memory" } }).start();
  await site.actor("sink", ({ sent }) => sent === 4500);
  await agent.kill();
  aws.fault = undefined;
  await site.drain();
  assertLines([...new Set(aws.lines())].sort(), lines);
});
