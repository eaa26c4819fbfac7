// Edits of the config, by reload and between runs, with the sink behind or not.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tempDir } from "../support/temp.js";
import { assertLines, IN_ORDER, numbered, scene } from "./scene.js";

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

// Each is the sources of one run after another, as [Id, FileNameFilter, Directory]. The first and the last read both logs.
const REARRANGEMENTS = {
  "split in two": [
    [["a", "*.log"]],
    [
      ["x", "x*"],
      ["y", "y*"],
    ],
  ],
  "split in two edits": [
    [["a", "*.log"]],
    [["a", "x*"]],
    [
      ["a", "x*"],
      ["b", "y*"],
    ],
  ],
  "pointed elsewhere, and brought back under another Id": [
    [["a", "*.log"]],
    [["a", "*.log", "other"]],
    [
      ["a", "*.log", "other"],
      ["b", "*.log"],
    ],
  ],
  "hidden by a pasted one with its Id": [
    [["a", "*.log"]],
    [
      ["a", "*.log"],
      ["a", "*.log", "other"],
    ],
    [
      ["a", "*.log"],
      ["b", "*.log", "other"],
    ],
  ],
  "renamed and given a link to its folder": [[["a", "*.log"]], [["b", "*.log", "link"]]],
  "made of two that are removed first": [
    [
      ["x", "x*"],
      ["y", "y*"],
    ],
    [["c", "*.log", "other"]],
    [
      ["c", "*.log", "other"],
      ["all", "link/*.log", "."],
    ],
  ],
};

for (const [how, runs] of Object.entries(REARRANGEMENTS)) {
  test(`a source that is ${how} skips nothing`, async (t) => {
    const { aws, site, write } = await scene(t);
    const root = tempDir();
    mkdirSync(join(root, "other"));
    symlinkSync(site.logDir, join(root, "link"), "junction");
    const sourceOf = ([Id, FileNameFilter, folder]) =>
      site.source({ Id, FileNameFilter, Directory: folder ? join(root, folder) : site.logDir, ...AT_END });
    const lines = [];
    for (const [run, sources] of runs.entries()) {
      for (const log of ["x", "y"]) lines.push(...write([`${log} ${run}`], `${log}.log`).filter(() => run > 0));
      const Pipes = [...new Set(sources.map(([id]) => id))].map((SourceRef) => ({ SourceRef, SinkRef: "a" }));
      await site.configure({ Sources: sources.map(sourceOf), Sinks: [sinkTo("a")], Pipes }).drain();
    }
    assert.deepEqual(
      aws
        .lines()
        .filter((line) => !line.endsWith(" 0"))
        .sort(),
      lines.sort(),
    );
  });
}

// Each is the sinks of one save after another. The first one's queue is for stream "a".
const DETOURS = {
  "a pasted sink has its Id for a time": [
    [sinkTo("a"), sinkTo("b", { Id: "a" })],
    [sinkTo("a"), sinkTo("b")],
  ],
  "a copy of its sink outlives the original": [
    [sinkTo("a"), sinkTo("a", { Id: "copy" })],
    [sinkTo("a", { Id: "copy" })],
  ],
};

for (const [how, saves] of Object.entries(DETOURS)) {
  test(`a queue reaches its own stream though ${how}`, async (t) => {
    const { aws, site, write } = await scene(t);
    const config = (Sinks) => ({ Sources: [site.source()], Sinks, Pipes: [pipeTo(Sinks[0].Id)] });
    const lines = write(numbered(0, 100));
    aws.fault = down;
    const agent = await site.configure(config([sinkTo("a")])).start();
    await site.actor("a", ({ queue }) => queue.records === 100);
    for (const sinks of saves) await APPLYING["by reload"](site, agent, config(sinks));
    aws.fault = undefined;
    await agent.stop();
    await site.drain();
    assert.deepEqual([to(aws, "a"), to(aws, "b")], [lines, []]);
  });
}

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
  const { aws, site, write } = await scene(t);
  const sections = { Sources: [site.source()], Sinks: [sinkTo("a")] };
  // The sink has a queue to send, which must not pass for work.
  aws.fault = down;
  write(["queued"]);
  const agent = await site.configure({ ...sections, Pipes: [pipeTo("a")] }).start();
  await site.actor("a", ({ queue }) => queue.records > 0);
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

test("what is held for a broken sink reaches it though its source is renamed with the mend", async (t) => {
  const { aws, site, write } = await scene(t);
  const config = (source, sink, keys) => ({
    Sources: [site.source({ Id: source }), site.source({ FileNameFilter: "*.none" })],
    Sinks: [sinkTo("a", { Id: sink, ...keys }), sinkTo("b")],
    Pipes: [{ SourceRef: source, SinkRef: sink }, pipeTo("b")],
  });
  const lines = write(["first"]);
  await site.configure(config("old", "was")).drain();
  lines.push(...write(["held"]));
  const agent = await site.configure(config("old", "is", { SinkType: "KinesisStraem" })).start();
  await site.actor("old-to-is", ({ queue }) => queue?.records === 1);
  await agent.stop();
  rmSync(join(site.logDir, "app.log"));
  assert.equal((await site.configure(config("new", "is")).drain()).code, 0);
  assertLines(aws.lines(), lines);
});

test("a broken sink that has taken the Id of a quicker one is not given that one's lead", async (t) => {
  const { aws, site, write } = await scene(t);
  const config = (quick, slow, keys) => ({
    Sources: [site.source()],
    Sinks: [sinkTo("quick", { Id: quick }), sinkTo("slow", { Id: slow, QueueType: "memory", ...keys })],
    Pipes: [pipeTo(slow, { Id: "p" }), pipeTo(quick, { Id: "q" })],
  });
  const lines = write(numbered(0, 100));
  const nowhere = { ServiceURL: "http://127.0.0.1:9" };
  const first = site.configure({
    ...config("x", "y", nowhere),
    Pipes: [pipeTo("y", { Id: "q" }), pipeTo("x", { Id: "p" })],
  });
  const agent = await first.start();
  await aws.arrived(100);
  await agent.stop();
  await site.configure(config("y", "x", { StreamName: undefined })).drain();
  await site.configure(config("y", "x")).drain();
  assertLines(to(aws, "slow"), lines);
});

// Each is the pipes of one run after another. Lines for `X` come while it cannot run.
const [X, Y] = [keeping("^x"), keeping("^y")];
const BESIDE_A_MISSPELT_SINK = {
  "is removed with the mend": [[pipeTo("nowhere", X), pipeTo("a", Y)], [pipeTo("a", X)]],
  "is added with the slip": [
    [pipeTo("a", keeping("(")), pipeTo("b", Y)],
    [pipeTo("nowhere", X), pipeTo("a", Y)],
    [pipeTo("a", X), pipeTo("a", Y)],
  ],
};

for (const [how, runs] of Object.entries(BESIDE_A_MISSPELT_SINK)) {
  test(`a pipe with a misspelt SinkRef is not taken for a neighbour that ${how}`, async (t) => {
    const { aws, site, write } = await scene(t);
    write(["x", "y"]);
    for (const Pipes of runs) {
      await site.configure({ Sources: [site.source()], Sinks: [sinkTo("a"), sinkTo("b")], Pipes }).drain();
    }
    assert.ok(to(aws, "a").includes("x"));
  });
}

for (const [how, apply] of Object.entries(APPLYING)) {
  test(`a source that was broken from its first start sends what was written since, once it is mended ${how}`, async (t) => {
    const { aws, site, write } = await scene(t);
    const config = (keys) => ({
      Sources: [site.source({ ...AT_END, ...keys }), site.source({ Id: "other", FileNameFilter: "*.none" })],
      Sinks: [sinkTo("a")],
      Pipes: [pipeTo("a"), pipeTo("a", { SourceRef: "other" })],
    });
    write(["before"], "old.log");
    utimesSync(join(site.logDir, "old.log"), 1e9, 1e9);
    const agent = await site.configure(config({ RecordParser: "SingleLime" })).start();
    await site.status(({ actors }) => actors.every(({ state }) => state !== "starting"));
    write(["meanwhile"]);
    await (await apply(site, agent, config())).stop();
    await site.drain();
    assert.deepEqual(aws.lines(), ["meanwhile"]);
  });
}

for (const [ending, sinkStays] of [
  ["stop", true],
  ["kill", true],
  ["stop", false],
]) {
  const outcome = sinkStays ? "counts as a loss once" : "only warns if its sink goes too";
  test(`a pipe that is removed after a ${ending}, with records that could not be queued, ${outcome}`, async (t) => {
    const { aws, site, write } = await scene(t);
    aws.fault = (_, { StreamName }) => StreamName === "b" && down();
    const [a, b] = [sinkTo("a"), sinkTo("b", { QueueType: "memory" })];
    const config = (Sinks, ...Pipes) => ({ Sources: [site.source()], Sinks, Pipes });
    const agent = await site.configure(config([a, b], pipeTo("a"), pipeTo("b", { Id: "slow" }))).start();
    write(numbered(0, 100));
    await aws.arrived(100);
    if (ending === "kill")
      await site.status(() => readFileSync(join(site.stateDir, "bookmarks", "bookmarks.mdb")).includes("reached"));
    await agent[ending]();
    const { code, stderr } = await site.configure(config(sinkStays ? [a, b] : [a], pipeTo("a"))).drain();
    assert.match(stderr, /pipe slow was removed while the agent was stopped.*rewind/);
    assert.equal(code, sinkStays ? 1 : 0);
    assert.equal((await site.drain()).code, 0);
  });
}
