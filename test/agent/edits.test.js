// Edits of the config, by reload and between runs, with the sink behind or not.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertLines, IN_ORDER, KINESIS, numbered, scene } from "./scene.js";

const to = (aws, stream) => aws.records.filter((each) => each.stream === stream).map(({ data }) => `${data}`.trimEnd());
const sinkTo = (stream, keys) => ({ Id: stream, ...IN_ORDER, StreamName: stream, ...keys });
const pipeTo = (SinkRef, keys) => ({ SourceRef: "source", SinkRef, ...keys });
const keeping = (FilterPattern) => ({ Type: "RegexFilterPipe", FilterPattern });
const down = () => ({ status: 503 });
const AT_END = { InitialPosition: "Bookmark" };

/** Writes the config, and has it take effect in one of the two ways. Returns the agent that then runs. */
const APPLYING = {
  async "by reload"(site, agent, config) {
    const applied = agent.logs.filter(({ msg }) => /is applied/.test(msg)).length;
    site.configure(config);
    await agent.logged(/is applied/, applied + 1);
    return agent;
  },
  async "between runs"(site, agent, config) {
    await agent.stop();
    return site.configure(config).start();
  },
};

for (const [how, apply] of Object.entries(APPLYING)) {
  test(`a pipe added above one that is behind takes nothing from it, ${how}`, async (t) => {
    const { aws, site, write } = await scene(t);
    // More than the rings hold, so that the pipe itself is behind.
    const lines = write(numbered(0, 30_000, 1000));
    aws.fault = () => aws.received >= 1000 && down();
    const config = (...Pipes) => ({ Sources: [site.source()], Sinks: [sinkTo("a", { QueueType: "memory" })], Pipes });
    let agent = await site.configure(config(pipeTo("a"))).start();
    await site.actor("source", ({ ringFill }) => ringFill > 0.8);
    agent = await apply(site, agent, config(pipeTo("a", keeping("^never")), pipeTo("a")));
    aws.fault = undefined;
    await site.status(
      ({ actors }) => actors.every(({ ringFill, bytesToRead }) => ringFill + bytesToRead === 0) && aws.received > 1000,
    );
    await agent.stop();
    assert.equal((await site.drain()).code, 0);
    assertLines(aws.lines(), lines);
  });

  test(`a renamed source keeps its position, and a renamed sink its queue, ${how}`, async (t) => {
    const { aws, site, write } = await scene(t);
    write(["before the first start"]);
    const config = (source, sink) => ({
      Sources: [site.source({ Id: source, ...AT_END })],
      Sinks: [sinkTo("a", { Id: sink })],
      Pipes: [{ SourceRef: source, SinkRef: sink }],
    });
    aws.fault = down;
    const agent = await site.configure(config("old", "was")).start();
    await site.status(
      ({ actors }) => actors.every(({ state }) => state === "running") && write(["probe"]) && actors[0].sent > 0,
    );
    const lines = write(numbered(0, 1000));
    await site.actor("was", ({ queue }) => queue.records > 1000);
    // These are written while neither name runs.
    const away = await apply(site, agent, {});
    lines.push(...write(numbered(1000, 1100)));
    const renamed = await apply(site, away, config("new", "is"));
    assert.match((await site.command("queue", "list")).stdout, /^is /m);
    aws.fault = undefined;
    await renamed.stop();
    await site.drain();
    assertLines(
      aws.lines().filter((line) => line !== "probe"),
      lines,
    );
  });

  for (const [mistake, sink, pipe] of [
    ["its sink is wrong", { BufferSize: 1000 }, {}],
    ["its pattern is wrong", {}, keeping("(")],
    ["its SinkRef is misspelt", {}, { SinkRef: "bee" }],
    ["its SourceRef is misspelt", {}, { SourceRef: "sorce" }],
  ].slice(...(how === "by reload" ? [0, 2] : [2]))) {
    test(`a pipe gets all that was read while ${mistake}, and its neighbour nothing twice, ${how}`, async (t) => {
      const { aws, site, write } = await scene(t);
      const config = (b, second) => ({
        Sources: [site.source()],
        Sinks: [sinkTo("a"), sinkTo("b", b)],
        Pipes: [pipeTo("a"), pipeTo("b", second)],
      });
      const lines = write(numbered(0, 100));
      let agent = await site.configure(config(sink, pipe)).start();
      await aws.arrived(100);
      assert.equal((await site.status()).healthy, false);
      agent = await apply(site, agent, config());
      lines.push(...write(numbered(100, 110)));
      await agent.stop();
      assert.equal((await site.drain()).code, 0);
      assertLines(to(aws, "b"), lines);
      assertLines(to(aws, "a"), lines);
    });
  }
}

test("a removed pipe still delivers what was read for it, though its sink is down and keeps no queue", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = down;
  const lines = write([...numbered(0, 500), "other"]);
  const config = (...Pipes) => ({ Sources: [site.source()], Sinks: [sinkTo("a", { QueueType: "memory" })], Pipes });
  const other = pipeTo("a", keeping("^other"));
  const agent = await site.configure(config(pipeTo("a", keeping("^line")), other)).start();
  await site.actor("a", ({ received }) => received === lines.length);
  await APPLYING["by reload"](site, agent, config(other));
  aws.fault = undefined;
  await agent.stop();
  await site.drain();
  assertLines(aws.lines().sort(), lines);
});

test("a source that is split in two skips nothing in either half", async (t) => {
  const { aws, site, write } = await scene(t);
  const config = (...filters) => ({
    Sources: filters.map((FileNameFilter) => site.source({ Id: FileNameFilter, FileNameFilter, ...AT_END })),
    Sinks: [sinkTo("a")],
    Pipes: filters.map((SourceRef) => ({ SourceRef, SinkRef: "a" })),
  });
  for (const name of ["x.log", "y.log"]) write(["old"], name);
  await site.configure(config("*.log")).drain();
  const lines = [...write(["x"], "x.log"), ...write(["y"], "y.log")];
  await site.configure(config("x*", "y*")).drain();
  assert.deepEqual(aws.lines().sort(), lines);
});

for (const running of [true, false]) {
  test(`a queue that no sink owns is shown, and queue move hands it over to a ${running ? "running" : "stopped"} agent's`, async (t) => {
    const { aws, site, write } = await scene(t);
    aws.settings.streams = ["right"];
    const lines = write(numbered(0, 300));
    const config = (stream) => ({ Sources: [site.source()], Sinks: [sinkTo(stream)], Pipes: [pipeTo(stream)] });
    const agent = await site.configure(config("wrong")).start();
    await site.actor("wrong", ({ queue }) => queue.records === 300);
    const fix = /sink wrong is in no config.*tailrace queue move wrong SINK/;
    if (running) {
      await APPLYING["by reload"](site, agent, config("right"));
      assert.match((await site.command("status")).stdout, fix);
      assert.deepEqual((await site.status()).orphans, [{ kind: "sink", name: "wrong", queued: 300, setAside: 0 }]);
    } else {
      await agent.stop();
      site.configure(config("right"));
    }
    assert.match((await site.command("doctor", "--config", site.configFile)).stdout, fix);

    const mistyped = await site.command("queue", "move", "wrong", "rihgt");
    assert.deepEqual([mistyped.code, /use one of: right/.test(mistyped.stderr)], [2, true]);
    assert.match((await site.command("queue", "move", "wrong", "right")).stdout, /moved 300 queued records to right/);
    if (running) assert.deepEqual((await site.status(() => aws.received >= 300)).orphans, []);
    else await site.drain();
    assertLines(to(aws, "right"), lines);
  });
}

test("a reload to a config that runs nothing is not healthy, and says why", async (t) => {
  const { site } = await scene(t);
  const sections = { Sources: [site.source()], Sinks: [sinkTo("a")] };
  const agent = await site.configure({ ...sections, Pipes: [pipeTo("a")] }).start();
  for (const [config, cause] of [
    [{ ...sections, Pipe: [pipeTo("a")] }, /Pipes/],
    [{}, /nothing/],
  ]) {
    await APPLYING["by reload"](site, agent, config);
    const { stdout } = await site.command("status");
    assert.match(stdout, /NOT HEALTHY/);
    assert.match(stdout.split("Problems")[1], cause);
  }
});

for (const [harm, damage] of [
  ["zeroed", (file) => writeFileSync(file, Buffer.alloc(statSync(file).size))],
  ["deleted", (file) => rmSync(file)],
]) {
  test(`with its bookmarks ${harm}, a source reads again and does not jump to the end`, async (t) => {
    const { aws, site, write } = await scene(t);
    write(["first"]);
    await site.flow({ source: AT_END, sink: KINESIS }).drain();
    write(["second"]);
    damage(join(site.stateDir, "bookmarks", "bookmarks.mdb"));
    const agent = await site.start();
    assert.match((await site.command("status")).stdout, /bookmarks.*damaged/);
    await agent.stop();
    await site.drain();
    assert.deepEqual(aws.lines(), ["first", "second"]);
  });
}

test("a state directory that is deleted under the agent is made again, with its lock and its bookmarks", async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 100));
  const agent = await site.flow({ sink: IN_ORDER }).start();
  await aws.arrived(100);
  rmSync(site.stateDir, { recursive: true, force: true, maxRetries: 5 });
  await agent.logged(/state directory .* was deleted/);
  assert.match((await site.drain()).stderr, /in use by a running agent/);
  assert.match((await site.command("status")).stdout, /was deleted/);
  await agent.stop();
  lines.push(...write(numbered(100, 110)));
  await site.drain();
  assertLines(aws.lines(), lines);
});

test("an agent whose state directory another has taken ends, and says why", {
  skip: process.platform === "win32",
}, async (t) => {
  const { site } = await scene(t);
  const first = await site.flow({ sink: KINESIS }).start();
  first.child.kill("SIGSTOP");
  rmSync(site.stateDir, { recursive: true });
  mkdirSync(site.stateDir);
  const second = await site.start();
  first.child.kill("SIGCONT");
  await first.logged(/was deleted or replaced, and cannot be made again: it is in use/);
  assert.equal((await first.exited).code, 1);
  assert.ok(existsSync(join(site.stateDir, "identities.json")));
  assert.equal((await site.status()).pid, second.child.pid);
});
