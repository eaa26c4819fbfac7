// Edits of the config while the disk takes nothing.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { assertLines, IN_ORDER, numbered, scene } from "./scene.js";
import { needs } from "./store/support/spawn.js";

const PRLIMIT = needs("prlimit", "--version");
const limitFiles = ({ child }, bytes) => execFileSync("prlimit", [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
const to = (aws, stream) => aws.records.filter((each) => each.stream === stream).map(({ data }) => `${data}`.trimEnd());
const sinkTo = (stream, keys) => ({ Id: stream, ...IN_ORDER, StreamName: stream, ...keys });
const pipeTo = (SinkRef, keys) => ({ SourceRef: "source", SinkRef, ...keys });
const keeping = (FilterPattern) => ({ Type: "RegexFilterPipe", FilterPattern });
const BYSTANDER = pipeTo("other", keeping("^other"));

/** An agent with these pipes, whose disk filled before it read `lines`. */
async function fullDisk(t, { pipes, sink, source }) {
  const { aws, site, write } = await scene(t);
  const configure = (Pipes, keys) =>
    site.configure({
      Sources: [site.source(source)],
      Sinks: [sinkTo("a", keys), sinkTo("b"), sinkTo("other")],
      Pipes,
    });
  const agent = await configure(pipes, sink).start();
  limitFiles(agent, 0);
  aws.fault = () => ({ status: 503 });
  const lines = write(numbered(0, 500));
  await site.actor("source", ({ sent }) => sent === lines.length);
  return { aws, site, write, agent, configure, lines };
}

test("a sink that is mended gets all that was read for it, with no need of the disk", PRLIMIT, async (t) => {
  const pipes = [pipeTo("a"), BYSTANDER];
  const { aws, site, write, agent, configure, lines } = await fullDisk(t, { pipes, sink: { BufferSize: 1000 } });
  aws.fault = undefined;
  configure(pipes);
  await agent.logged(/is applied/);
  assert.equal((await site.status()).state.losses, 0);
  lines.push(...write(numbered(500, 510)));
  await aws.arrived(lines.length);
  assertLines(to(aws, "a"), lines);
});

for (const [edit, { before = [pipeTo("a"), BYSTANDER], after, source }] of Object.entries({
  "points a pipe at another sink": { after: [pipeTo("b"), BYSTANDER] },
  "removes a pipe": { after: [BYSTANDER] },
  "removes the last pipe of a source that keeps no bookmarks": {
    before: [pipeTo("a")],
    after: [],
    source: { InitialPosition: "EOS" },
  },
  "replaces a pipe that cannot run": {
    before: [pipeTo("a", { Id: "old", ...keeping("(") }), BYSTANDER],
    after: [pipeTo("a", { Id: "new" }), BYSTANDER],
  },
})) {
  test(`an edit that ${edit} is put off until there is room, and loses nothing`, PRLIMIT, async (t) => {
    const { aws, site, write, agent, configure, lines } = await fullDisk(t, { pipes: before, source });
    configure(after);
    await agent.logged(/is put off|is applied/);
    const { problems, state } = await site.status();
    assert.equal(state.losses, 0);
    assert.match(problems.join(), /is put off, as pipe \S+ has records .*Fix: make room/);
    // The old config runs on.
    lines.push(...write(numbered(500, 510)));
    await site.actor("source", ({ sent }) => sent === lines.length);

    limitFiles(agent, "unlimited");
    await agent.logged(/is applied/);
    assert.doesNotMatch((await site.status()).problems.join(), /put off/);
    aws.fault = undefined;
    await aws.arrived(lines.length);
    assertLines(to(aws, "a"), lines);
  });
}

test("an edit that is put off can be taken back", PRLIMIT, async (t) => {
  const pipes = [pipeTo("a"), BYSTANDER];
  const { aws, site, agent, configure, lines } = await fullDisk(t, { pipes });
  configure([pipeTo("b"), BYSTANDER]);
  await agent.logged(/is put off|is applied/);
  configure(pipes);
  await site.status(({ problems }) => !/put off/.test(problems.join()));
  assert.equal((await site.status()).state.losses, 0);
  aws.fault = undefined;
  await aws.arrived(lines.length);
  assertLines(to(aws, "a"), lines);
});

test("what was held for a replaced pipe reaches its successor once there is room", PRLIMIT, async (t) => {
  const { aws, site, write } = await scene(t);
  const configure = (keys) =>
    site.configure({
      Sources: [site.source()],
      Sinks: [sinkTo("a"), sinkTo("other")],
      Pipes: [pipeTo("a", keys), BYSTANDER],
    });
  const lines = write(numbered(0, 500));
  const agent = await configure({ Id: "old", ...keeping("(") }).start();
  await site.actor("old", ({ queue }) => queue?.records === lines.length);
  limitFiles(agent, 0);
  configure({ Id: "new" });
  await agent.logged(/cannot hand on/);
  limitFiles(agent, "unlimited");
  await aws.arrived(lines.length);
  assertLines(to(aws, "a"), lines);
});

test("a stop loses only what no bookmark brings back, and counts that", PRLIMIT, async (t) => {
  for (const InitialPosition of ["0", "EOS"]) {
    const { aws, site, agent, configure, lines } = await fullDisk(t, {
      pipes: [pipeTo("a")],
      source: { InitialPosition },
    });
    configure([pipeTo("b")]);
    await agent.logged(/is put off/);
    const { stderr } = await agent.stop();
    assert.equal(/at the stop, pipe \S+ has records/.test(stderr), InitialPosition === "EOS");
    aws.fault = undefined;
    await site.drain();
    assertLines(to(aws, "b"), InitialPosition === "EOS" ? [] : lines);
  }
});
