import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertLines, endpointFor, fanOut, IN_ORDER, KINESIS, numbered, scene } from "./scene.js";

/** More than both rings hold. */
const FLOOD = () => numbered(0, 30_000, 1000);

test("lines queued in an outage outlive a kill and their file, then arrive once, in order, before newer ones", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.outage = true;
  const agent = await site.flow({ sink: IN_ORDER }).start();
  const old = write(numbered(0, 100_000, 50));
  await site.actor("sink", ({ queue }) => queue.records === old.length);
  // The bookmark follows the queue. Until it has, the next start would have to report the file's end as missing.
  while (JSON.parse((await site.command("files", "--json")).stdout).sources[0].files[0].unreadBytes > 0);
  await agent.kill();
  rmSync(join(site.logDir, "app.log"));

  const newer = write(numbered(100_000, 101_000), "new.log");
  aws.outage = false;
  const { code, stderr } = await site.drain();
  assert.equal(code, 0, stderr);
  assertLines(aws.lines(), [...old, ...newer]);
});

test("order holds, and nothing repeats, through outages that come and go", async (t) => {
  const { aws, site, write } = await scene(t);
  const agent = await site.flow({ sink: IN_ORDER }).start();
  const lines = [];
  const more = () => lines.push(...write(numbered(lines.length, lines.length + 3000)));
  for (let round = 0; round < 2; round++) {
    aws.fault = () => ({ status: 503 });
    more();
    await site.actor("sink", ({ queue }) => queue.records === 3000);
    aws.fault = undefined;
    more();
    await site.actor("sink", ({ queue, sent }) => sent === lines.length && queue.records === 0);
  }
  await agent.stop();
  assertLines(aws.lines(), lines);
});

test("a slow reply that comes after its records went to disk causes no repeat", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 2000));
  const held = new AbortController();
  aws.fault = () => !held.signal.aborted && once(held.signal, "abort");
  const agent = await site.flow({ sink: { ...IN_ORDER, RequestTimeout: 120 } }).start();
  await site.actor("sink", ({ queue }) => queue.records === 2000);
  held.abort();
  await site.actor("sink", ({ queue }) => queue.records === 0);
  await agent.stop();
  assertLines(aws.lines(), lines);
});

test("a stop in an outage queues what was read; a stop in mid-backlog repeats nothing", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = () => ({ status: 503 });
  const lines = write(numbered(0, 3000));
  let agent = await site.flow({ sink: IN_ORDER }).start();
  await site.actor("pipe", ({ sent }) => sent === 3000);
  assert.equal((await agent.stop()).code, 0);
  rmSync(join(site.logDir, "app.log"));

  aws.fault = () => aws.received >= 1000 && { status: 503 };
  agent = await site.start();
  await site.actor("sink", ({ sent }) => sent === 1000);
  await agent.stop();
  aws.fault = undefined;
  await site.drain();
  assertLines(aws.lines(), lines);
});

test("a dead destination does not stop a healthy one, and catches up later", async (t) => {
  const { aws, site, write } = await scene(t);
  const dead = await endpointFor(t);
  dead.outage = true;
  const lines = write(FLOOD());
  const agent = await fanOut(site, { healthy: KINESIS, dead: { ...KINESIS, ServiceURL: dead.url } }).start();
  await aws.arrived(lines.length);
  dead.outage = false;
  await dead.arrived(lines.length);
  await agent.stop();
  assertLines(aws.lines().sort(), lines);
  assertLines(dead.lines().sort(), lines);
});

test("a sink that is only slow goes through its queue, so that a quick one runs on", async (t) => {
  const { aws, site, write } = await scene(t);
  const slow = await endpointFor(t);
  const lines = write(FLOOD());
  await fanOut(site, { quick: KINESIS, slow: { ...KINESIS, ServiceURL: slow.url, RecordsPerSecond: 10 } }).start();
  await aws.arrived(lines.length);
  assert.ok((await site.actor("slow")).queue.records > 0);
});

test("a full queue pushes back visibly, and the flow resumes unaided", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = () => ({ error: "ThrottlingException" });
  const lines = write(FLOOD());
  const agent = await site.flow({ sink: { ...IN_ORDER, QueueMaxBytes: 1 << 20 } }).start();
  const { queue, problem } = await site.actor("sink", ({ queue }) => queue.full && queue.records > 0);
  assert.ok(queue.bytes <= 1 << 20, `${queue.bytes} bytes`);
  assert.match(problem, /queue is full/);
  assert.ok((await site.actor("source", ({ ringFill }) => ringFill > 0.8)).sent < lines.length);

  aws.fault = undefined;
  await aws.arrived(lines.length);
  await site.status(({ healthy }) => healthy);
  await agent.stop();
  assertLines(aws.lines(), lines);
});

test("a memory queue never touches disk, and its outage repeats nothing at another sink", async (t) => {
  const { aws, site, write } = await scene(t);
  const down = await endpointFor(t);
  down.fault = () => down.received >= 500 && { status: 503 };
  const lines = write(numbered(0, 3000));
  fanOut(site, { healthy: IN_ORDER, down: { ...IN_ORDER, ServiceURL: down.url, QueueType: "memory" } });
  const agent = await site.start();
  await Promise.all([aws.arrived(3000), down.until(() => down.requests.length >= 7)]);
  await agent.stop();
  assert.deepEqual(JSON.parse((await site.command("queue", "list", "--json")).stdout).sinks, []);

  down.fault = undefined;
  await site.drain();
  assertLines(aws.lines(), lines);
  assertLines(down.lines(), lines);
});

test("a healthy flow writes only bookmarks", async (t) => {
  const { site, write } = await scene(t);
  write(numbered(0, 5000));
  await site.flow({ sink: KINESIS }).drain();
  const files = readdirSync(site.stateDir, { recursive: true });
  assert.deepEqual(
    files.filter((file) => /queue/i.test(file) && file.endsWith(".mdb")),
    [],
  );
});

test("a replay through a pipe's steps loses none of the lines that arrive meanwhile", async (t) => {
  const { aws, site, write } = await scene(t);
  const Steps = [{ Type: "Convert", Fields: ["n"], To: "number" }];
  const sink = { ...KINESIS, BufferInterval: 1 };
  write(['{"n":"x"}']);
  const agent = await site.flow({ source: { RecordParser: "SingleLineJson" }, pipe: { Steps }, sink }).start();
  await site.actor("pipe", ({ setAside }) => setAside === 1);
  const lines = [];
  const writer = setInterval(() => lines.push(...write([`{"n":${lines.length}}`])), 10);
  await site.actor("pipe", ({ sent }) => sent > 0);
  const { code } = await site.command("queue", "replay").finally(() => clearInterval(writer));
  assert.deepEqual([code, (await site.status()).state.losses], [0, 0]);
  await agent.stop();
  await site.drain();
  assert.deepEqual(aws.lines().sort(), lines.sort());
});
