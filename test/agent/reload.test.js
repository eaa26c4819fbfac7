import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertLines, endpointFor, fanOut, IN_ORDER, numbered, scene } from "./scene.js";

const threadsIn = ({ actors }) => Object.fromEntries(actors.map(({ id, startedAt }) => [id, startedAt]));
const allRunning =
  (count) =>
  ({ actors }) =>
    actors.length === count && actors.every(({ state }) => state === "running");

/** Keeps appending lines until `stop` is called, which returns them all. */
function keepWriting(write) {
  const lines = [];
  const timer = setInterval(() => lines.push(...write(numbered(lines.length, lines.length + 20))), 5).unref();
  return () => {
    clearInterval(timer);
    return lines;
  };
}

test("changes to the sink, the pipe and the source in mid-flow lose and repeat nothing, and restart only what they touch", async (t) => {
  const { aws, site, write } = await scene(t);
  const flow = { sink: IN_ORDER };
  const agent = await site.flow(flow).start();
  const stopWriting = keepWriting(write);
  let before = threadsIn(await site.status(allRunning(3)));
  let applied = 0;

  for (const [change, restarted] of [
    [{ sink: { ...IN_ORDER, StreamName: "other" } }, ["pipe", "sink"]],
    [{ pipe: { Type: "RegexFilterPipe", FilterPattern: "line" } }, ["pipe"]],
    [{ source: { FileNameFilter: "app.*" } }, ["source", "pipe"]],
  ]) {
    site.flow(Object.assign(flow, change));
    await agent.logged(/configuration is applied/, ++applied);
    const after = threadsIn(await site.status(allRunning(3)));
    assert.deepEqual(
      Object.keys(after).filter((id) => after[id] !== before[id]),
      restarted,
    );
    before = after;
  }
  const lines = stopWriting();
  await aws.arrived(lines.length);
  await agent.stop();
  assertLines(aws.lines(), lines);
  assert.equal(aws.records.at(-1).stream, "other");
});

test("when a pipe is pointed at another sink, every line goes to exactly one of the two", async (t) => {
  const { aws, site, write } = await scene(t);
  const agent = await fanOut(site, { old: { ...IN_ORDER, StreamName: "old" } }).start();
  const stopWriting = keepWriting(write);
  await aws.arrived(1);
  fanOut(site, { new: { ...IN_ORDER, StreamName: "new" } });
  await aws.until(() => aws.records.at(-1).stream === "new");
  const lines = stopWriting();
  await aws.arrived(lines.length);
  await agent.stop();
  assertLines(aws.lines(), lines);
});

test("a sink is added and removed beside one that runs on undisturbed", async (t) => {
  const { aws, site, write } = await scene(t);
  const added = await endpointFor(t);
  const agent = await fanOut(site, { kept: IN_ORDER }).start();
  const before = threadsIn(await site.status(allRunning(3)));
  const stopWriting = keepWriting(write);
  fanOut(site, { kept: IN_ORDER, added: { ...IN_ORDER, ServiceURL: added.url } });
  await added.arrived(100);
  fanOut(site, { kept: IN_ORDER });
  assert.deepEqual(threadsIn(await site.status(allRunning(3))), before);
  const lines = stopWriting();
  await aws.arrived(lines.length);
  await agent.stop();
  assertLines(aws.lines(), lines);
  const first = lines.indexOf(added.lines()[0]);
  assertLines(added.lines(), lines.slice(first, first + added.received));
});

test("a broken edit is reported and the old config runs on, until a valid one applies", async (t) => {
  const { aws, site, write } = await scene(t);
  const agent = await site.flow({ sink: IN_ORDER }).start();
  let refusals = 0;
  for (const breakIt of [
    () => site.configure('{\n  "Sources": ['),
    () => site.flow({ sink: { SinkType: "KinesisStream" } }),
  ]) {
    breakIt();
    await agent.logged(/last good version keeps running/, ++refusals);
    assert.match((await site.status()).configs[0].problem, /appsettings.json:\d+:\d+: error: .*Fix/);
    write([`while broken ${refusals}`]);
    await aws.arrived(refusals);
  }
  site.flow({ sink: { ...IN_ORDER, TextDecoration: "mended {_record}" } });
  await agent.logged(/configuration is applied/);
  write(["line"]);
  await aws.arrived(3);
  assert.deepEqual(aws.lines(), ["while broken 1", "while broken 2", "mended line"]);
  assert.equal((await site.status()).healthy, true);
  assert.doesNotMatch((await agent.stop()).stderr, /is not read/);
});

test("mending a stream's name sends the records that were waiting for it", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.settings.streams = ["logs"];
  const lines = write(numbered(0, 1000));
  await site.flow({ sink: { ...IN_ORDER, StreamName: "lgos" } }).start();
  await site.actor("sink", ({ queue }) => queue.records === 1000);
  site.flow({ sink: IN_ORDER });
  await aws.arrived(1000);
  assertLines(aws.lines(), lines);
});

test("an extra config starts when its file appears and stops when it goes, keeping its place", async (t) => {
  const { aws, site, write } = await scene(t);
  const agent = await site.configure({}).start();
  const extra = join(site.dir, "configs", "extra.json");
  const text = JSON.stringify({
    Sources: [site.source()],
    Sinks: [{ Id: "sink", ...IN_ORDER }],
    Pipes: [{ SourceRef: "source", SinkRef: "sink" }],
  });
  write(["one"]);
  mkdirSync(join(site.dir, "configs"));
  writeFileSync(extra, text);
  await aws.arrived(1);
  rmSync(join(site.dir, "configs"), { recursive: true });
  await site.status(({ actors }) => actors.length === 0);
  write(["two"]);
  mkdirSync(join(site.dir, "configs"));
  writeFileSync(extra, text);
  await aws.arrived(2);
  await agent.stop();
  assert.deepEqual(aws.lines(), ["one", "two"]);
});
