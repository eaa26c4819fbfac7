import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tempDir } from "../support/temp.js";
import { assertLines, endpointFor, fanOut, IN_ORDER, KINESIS, numbered, scene, setAside } from "./scene.js";

const restartsIn = ({ actors }) => Object.fromEntries(actors.map(({ id, restarts }) => [id, restarts]));
const allRunning = ({ actors }) => actors.every(({ state }) => state === "running");

function withMishaps() {
  const dir = tempDir();
  const nodeArgs = ["--require", join(import.meta.dirname, "mishap.cjs")];
  return { dir, nodeArgs, befall: (id, mishap) => writeFileSync(join(dir, id), mishap) };
}

async function startWithMishaps(site, mishaps) {
  return site.start([], { env: { ...site.env, MISHAPS: mishaps.dir }, nodeArgs: mishaps.nodeArgs, cwd: mishaps.dir });
}

for (const [mode, cause] of [
  ["kill", /killed/],
  ["throw", /threw: a fault injected/],
  ["hang", /hung/],
  ["oom", /ran out of memory/],
]) {
  test(`--chaos ${mode} restarts only the actor that it strikes`, async (t) => {
    const { aws, site, write } = await scene(t);
    const flags = ["--chaos", `${mode}:700`, "--chaos-only", "pipe", "--heap-limit", "48"];
    await site.flow({ sink: IN_ORDER }).start(flags);
    const before = write(numbered(0, 1000));
    assert.match((await site.actor("pipe", ({ restarts }) => restarts > 0)).lastCause, cause);
    const after = write(numbered(1000, 2000));
    await aws.arrived(2000);
    assertLines(aws.lines(), [...before, ...after]);
    const { source, sink } = restartsIn(await site.status());
    assert.deepEqual({ source, sink }, { source: 0, sink: 0 });
  });
}

test("an exit with code 0 and an unhandled rejection are crashes too", async (t) => {
  const { aws, site, write } = await scene(t);
  const mishaps = withMishaps();
  await startWithMishaps(site.flow({ sink: IN_ORDER }), mishaps);
  mishaps.befall("source", "exit");
  mishaps.befall("sink", "reject");
  assert.match((await site.actor("source", ({ restarts }) => restarts === 1)).lastCause, /exited with code 0/);
  assert.match((await site.actor("sink", ({ restarts }) => restarts === 1)).lastCause, /nobody handles this/);
  const lines = write(numbered(0, 10));
  await aws.arrived(10);
  assertLines(aws.lines(), lines);
});

test("a pipe that is restarted while its sink pushes back counts each record once", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = () => ({ status: 503 });
  const lines = write(numbered(0, 30_000, 1000));
  const pipe = { Type: "RegexFilterPipe", FilterPattern: "[1-9]x" };
  await site.flow({ pipe, sink: { ...KINESIS, QueueType: "memory" } }).start();
  await site.status(({ actors }) => actors.every(({ ringFill }) => ringFill > 0.8));
  assert.equal((await site.command("restart", "pipe")).code, 0);
  aws.fault = undefined;
  await aws.arrived(27_000);
  const { received, sent, filtered } = await site.actor("pipe");
  assert.deepEqual({ received, sent, filtered }, { received: lines.length, sent: 27_000, filtered: 3000 });
});

test("actors that are idle or pushed back are not taken for hung", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = () => ({ stall: "before" });
  write(numbered(0, 30_000, 1000));
  await site.flow({ sink: { ...KINESIS, QueueType: "memory" } }).start();
  const status = await site.status(({ actors }) => actors[0].ringFill > 0.8 && actors[0].lagMs > 5000);
  assert.deepEqual(restartsIn(status), { source: 0, pipe: 0, sink: 0 });
});

const EVIL = "a line that hangs";
/** Its backreference keeps it to RegExp, which the mishap has hang. */
const ON_STRINGS = String.raw`^(?<c>.)\k<c>?ine`;
for (const [place, keys] of [
  ["a filter", { pipe: { Type: "RegexFilterPipe", FilterPattern: ON_STRINGS } }],
  ["a filter in a pool thread", { pipe: { Type: "RegexFilterPipe", FilterPattern: ON_STRINGS, MinThreads: 2 } }],
  ["a source's record pattern", { source: { RecordParser: "Regex", Pattern: ON_STRINGS } }],
]) {
  test(`a line on which ${place} never returns is set aside, and its neighbours arrive once`, async (t) => {
    const { aws, site, write } = await scene(t);
    const lines = numbered(0, 40_000, 100);
    write(lines.toSpliced(35_000, 0, EVIL));
    const { dir, nodeArgs } = withMishaps();
    const env = { ...site.env, MISHAPS: dir, HANG_ON: EVIL };
    assert.equal((await site.flow({ ...keys, sink: IN_ORDER }).drain([], { env, nodeArgs })).code, 0);
    assertLines(aws.lines(), lines);
    assert.deepEqual(
      (await setAside(site)).map(({ record }) => record),
      [EVIL],
    );
  });
}

test("a sink that cannot even start has its records queued, and holds no other sink back", async (t) => {
  const { aws, site, write } = await scene(t);
  const other = await endpointFor(t);
  const mishaps = withMishaps();
  mishaps.befall("broken.cannot-start", "");
  const lines = write(numbered(0, 30_000, 1000));
  fanOut(site, { healthy: KINESIS, broken: { ...IN_ORDER, ServiceURL: other.url } });
  await startWithMishaps(site, mishaps);
  await aws.arrived(lines.length);
  const { problem } = await site.actor("broken", ({ queue, problem }) => queue.records === lines.length && problem);
  assert.match(problem, /keeps dying: it threw: this actor cannot start/);

  rmSync(join(mishaps.dir, "broken.cannot-start"));
  await other.arrived(lines.length);
  assertLines(other.lines(), lines);
});

test("a native abort ends the process with a failure, and the next run loses nothing", async (t) => {
  const { aws, site, write } = await scene(t);
  const mishaps = withMishaps();
  aws.fault = () => aws.received >= 1000 && { status: 503 };
  const lines = write(numbered(0, 5000));
  const agent = await startWithMishaps(site.flow({ sink: IN_ORDER }), mishaps);
  await aws.arrived(1000);
  mishaps.befall("pipe", "abort");
  assert.notEqual((await agent.exited).code, 0);

  aws.fault = undefined;
  await site.drain();
  assertLines([...new Set(aws.lines())], lines);
});

test("restart ID restarts that actor alone, in mid-flow, with no repeat", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 6000));
  aws.fault = () => ({ delay: 20 });
  const agent = await site.flow({ sink: { ...IN_ORDER, BufferSize: 50 } }).start();
  await site.status(allRunning);
  assert.equal((await site.command("restart", "sink")).code, 0);
  assert.deepEqual(restartsIn(await site.status()), { source: 0, pipe: 0, sink: 1 });
  for (const id of ["source", "pipe"]) await site.command("restart", id);
  const unknown = await site.command("restart", "snk");
  assert.equal(unknown.code, 2);
  assert.match(unknown.stderr, /use one of: source, pipe, sink/);
  await aws.arrived(lines.length);
  await agent.stop();
  assertLines(aws.lines(), lines);
});

test("twenty actors write whole lines to one log, each with its id", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.settings.streams = [];
  write(["one"]);
  const ids = Array.from({ length: 10 }, (_, at) => `sink${at}`);
  const agent = await fanOut(site, Object.fromEntries(ids.map((id) => [id, KINESIS]))).start();
  await agent.logged(/ResourceNotFoundException/, ids.length);
  const { stderr, logs } = await agent.stop();
  assert.equal(logs.length, stderr.trimEnd().split("\n").length);
  assert.deepEqual([...new Set(logs.filter(({ level }) => level === "error").map(({ actor }) => actor))].sort(), ids);
});
