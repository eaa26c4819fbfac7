// What happens to records that wait, and how a run ends.
import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, renameSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tempDir } from "../support/temp.js";
import { assertLines, endpointFor, fanOut, IN_ORDER, KINESIS, numbered, scene } from "./scene.js";

/** On disk: in the actor's queue, with the bookmark saved or not. */
const hasQueued = (site, id, count) =>
  site.actor(id, ({ queue, sent }) => queue?.records > 0 && queue.records + sent >= count);

for (const [cause, sink, fault] of [
  ["the service refuses most entries", KINESIS, () => ({ delay: 200, refuse: (_, index) => index % 20 > 0 })],
  ["a rate limit holds them", { ...KINESIS, RecordsPerSecond: 20 }, undefined],
  ["BufferInterval is long", { ...KINESIS, BufferInterval: 3600 }, undefined],
]) {
  test(`records outlive their file and a kill when ${cause}`, async (t) => {
    const { aws, site, write } = await scene(t);
    aws.fault = fault;
    const lines = write(numbered(0, fault ? 20_000 : 499 + (sink.RecordsPerSecond ? 5000 : 0)));
    const agent = await site.flow({ sink }).start();
    await hasQueued(site, "sink", lines.length);
    await agent.kill();
    rmSync(join(site.logDir, "app.log"));
    aws.fault = undefined;
    await site.flow({ sink: KINESIS }).drain();
    assertLines([...new Set(aws.lines())].sort(), lines);
  });
}

test("a stop sends the records that a long BufferInterval had put on disk", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 100));
  const agent = await site.flow({ sink: { ...KINESIS, BufferInterval: 3600 } }).start();
  await hasQueued(site, "sink", 100);
  assert.equal((await site.status()).healthy, true);
  const { code, stdout } = await site.command("stop");
  assert.deepEqual([code, stdout], [0, `Stopped the agent (process ${agent.child.pid}).\n`]);
  assertLines(aws.lines(), lines);
  assert.equal((await site.drain()).code, 0);
  assert.equal((await agent.exited).code, 0);
  assert.equal(aws.requests.length, 1);
  assert.match((await site.command("stop")).stderr, /no agent is running/);
});

for (const ending of ["while the agent runs", "after a kill, with the file gone"]) {
  test(`a pipe that cannot start holds no other up, and gets every record ${ending}`, async (t) => {
    const { aws, site, write } = await scene(t);
    const MISHAPS = tempDir();
    const curse = join(MISHAPS, "to-b.cannot-start");
    writeFileSync(curse, "");
    // More than the source's ring holds.
    const lines = write(numbered(0, 12_000, 1000));
    fanOut(site, { a: { ...IN_ORDER, StreamName: "a" }, b: { ...IN_ORDER, StreamName: "b" } });
    const nodeArgs = ["--require", join(import.meta.dirname, "mishap.cjs")];
    const agent = await site.start([], { env: { ...aws.env, MISHAPS }, nodeArgs });
    await site.actor("a", ({ sent }) => sent === lines.length);
    await hasQueued(site, "to-b", lines.length);
    assert.match((await site.actor("to-b", ({ problem }) => problem)).problem, /keeps dying/);
    const to = (stream) => aws.records.filter((each) => each.stream === stream).map(({ data }) => `${data}`.trimEnd());
    if (ending === "while the agent runs") {
      rmSync(curse);
      await site.actor("to-b", ({ sent, queue }) => sent === lines.length && !queue);
      lines.push(...write(["later"]));
      await aws.arrived(2 * lines.length);
      await site.status(({ healthy }) => healthy);
      await agent.stop();
      assertLines(to("b"), lines);
    } else {
      await agent.kill();
      rmSync(join(site.logDir, "app.log"));
      await site.drain();
      assertLines([...new Set(to("b"))], lines);
    }
  });
}

test("a drain ships the rest, then fails for any part that is broken, and ends with its counts", async (t) => {
  const { aws, site, write } = await scene(t);
  const good = {
    Sources: [site.source()],
    Sinks: [{ Id: "sink", ...KINESIS }],
    Pipes: [{ SourceRef: "source", SinkRef: "sink" }],
  };
  const plus = (more) =>
    Object.fromEntries(Object.entries(good).map(([key, list]) => [key, [...list, ...(more[key] ?? [])]]));
  const extra = join(site.dir, "configs", "extra.json");
  const drain = async (code, ...flags) => {
    write(["line"]);
    const before = aws.received;
    const run = await site.drain(["--log-level", "error", ...flags]);
    assert.deepEqual([run.code, aws.received - before], [code, 1], run.stderr);
    assert.match(
      run.logs.at(-1).msg,
      code ? /^drain failed: 1 read, 1 delivered/ : /^drained: 1 read, 1 delivered, 0 filtered, .* 0 set aside/,
    );
    return run.stderr;
  };
  for (const [more, cause] of [
    [{ Sinks: [{ Id: "b", SinkType: "KinesisStream" }], Pipes: [{ SourceRef: "source", SinkRef: "b" }] }, /StreamName/],
    [
      {
        Sources: [site.source({ Id: "b", Directory: join(site.dir, "none") })],
        Pipes: [{ SourceRef: "b", SinkRef: "sink" }],
      },
      /does not exist/,
    ],
  ]) {
    site.configure(plus(more));
    assert.match(await drain(1), cause);
  }
  site.configure({ ...good, Unknown: 1 });
  await drain(0);
  assert.match(await drain(1, "--strict"), /--strict: .*Unknown/);
  mkdirSync(join(site.dir, "configs"));
  writeFileSync(extra, "{");
  assert.match(await drain(1), /extra\.json/);
});

test("a set-aside record fails only a strict drain, unless all are set aside", async (t) => {
  const { site, write } = await scene(t);
  site.flow({ source: { RecordParser: "SingleLineJson" }, sink: { ...KINESIS, Format: "json" } });
  const exitCode = async (lines, ...flags) => write(lines) && (await site.drain(flags)).code;
  assert.equal(await exitCode(['{"a":1}'], "--strict"), 0);
  assert.equal(await exitCode(['{"a":1}', "{"]), 0);
  assert.equal(await exitCode(['{"a":1}', "{"], "--strict"), 1);
  assert.equal(await exitCode(["{", "{", "{"]), 1);
});

test("a flow that stands still is not healthy, though nothing reports an error", async (t) => {
  const { aws, site, write } = await scene(t);
  const resume = {};
  aws.fault = () => new Promise((resolve) => Object.assign(resume, { resolve }));
  write(["line"]);
  await site.flow({ sink: { ...IN_ORDER, RequestTimeout: 3600 } }).start();
  const { actors, healthy } = await site.status((status) => !status.healthy, { everyMs: 500 });
  assert.deepEqual([healthy, actors.map(({ problem }) => problem !== undefined)], [false, [false, false, true]]);
  assert.match(actors[2].problem, /no progress for 2\d.* 1 record waiting.* Fix: /);
  resume.resolve();
  const [, pipe, sink] = (await site.status((status) => status.healthy && status.actors[2].waiting === 0)).actors;
  assert.deepEqual([pipe.sent, sink.received, sink.sent], [1, 1, 1]);
});

test("rewind reads a source again, from its start or from a time, with the agent running or stopped", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write([1, 2, 3].map((day) => `2024-03-0${day} 10:00:00 day ${day}`));
  const old = write(["2024-03-03 10:00:00 in a file that was last written earlier"], "old.log");
  utimesSync(join(site.logDir, "old.log"), 1e9, 1e9);
  const source = { InitialPosition: "Bookmark", RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss" };
  await site.flow({ source, sink: IN_ORDER }).drain();
  assert.equal(aws.received, 0);

  assert.match((await site.command("rewind", "sorce")).stderr, /did you mean "source"/);
  assert.equal((await site.command("rewind", "source", "--to", "soon")).code, 2);
  assert.equal((await site.command("rewind", "source", "--to", "2024-03-02T10:00:00Z")).code, 0);
  const agent = await site.start();
  await aws.arrived(2);
  assert.deepEqual(aws.lines(), lines.slice(1));
  assert.equal((await site.command("rewind", "source")).code, 0);
  await aws.arrived(6);
  await agent.stop();
  assert.deepEqual(aws.lines().slice(2).sort(), [...lines, ...old].sort());

  // A rewind to a time after the position skips nothing that is unread.
  const unread = write(["2024-03-04 10:00:00 day 4"]);
  await site.command("rewind", "source", "--to", "2024-03-09");
  await site.drain();
  assert.deepEqual(aws.lines().slice(6), unread);
});

for (const [by, header] of [
  ["copying", ""],
  ["copying", "#header\n"],
  ["renaming", ""],
]) {
  const how = `rotated by ${by}, ${header ? "with" : "without"} a header`;
  test(`a sink that is behind at a kill gets the generation that another had finished, ${how}`, async (t) => {
    const { aws, site, write } = await scene(t);
    const behind = await endpointFor(t);
    const log = join(site.logDir, "app.log");
    const recordsAt = (endpoint) => endpoint.lines().filter((line) => line !== "#header");
    writeFileSync(log, header);
    fanOut(site, { ahead: KINESIS, behind: { ...KINESIS, ServiceURL: behind.url, QueueType: "memory" } });
    await site.drain();
    behind.fault = () => ({ status: 503 });
    const agent = await site.start();
    const lines = write(numbered(0, 200));
    await site.status(() => recordsAt(aws).length >= 200);
    (by === "copying" ? copyFileSync : renameSync)(log, `${log}.1`);
    writeFileSync(log, header);
    lines.push(...write(numbered(200, 300)));
    // The lead of the other sink is saved within a second.
    const { now: deliveredAt } = await site.status(() => recordsAt(aws).length >= 300);
    await site.status(({ now }) => now > deliveredAt + 1200);
    await agent.kill();
    behind.fault = undefined;
    assert.equal((await site.drain()).code, 0);
    assertLines(recordsAt(behind).sort(), lines);
  });
}

test("a log that was copied away unread, and then renamed empty, is no loss when that is deleted", async (t) => {
  const { aws, site, write } = await scene(t);
  const log = join(site.logDir, "app.log");
  const lines = write(numbered(0, 100));
  aws.fault = () => ({ status: 503 });
  const first = await site.flow({ sink: { ...KINESIS, QueueType: "memory" } }).start();
  await site.actor("sink", ({ waiting }) => waiting === 100);
  await first.stop();
  copyFileSync(log, `${log}.1`);
  writeFileSync(log, "");
  renameSync(log, `${log}.2`);
  lines.push(...write(numbered(100, 110)));
  aws.fault = undefined;
  const second = await site.start();
  await aws.arrived(110);
  await second.stop();
  for (const number of [1, 2]) rmSync(`${log}.${number}`);
  const { code, stderr } = await site.drain();
  assert.equal(code, 0, stderr);
  assertLines(aws.lines().sort(), lines);
});
