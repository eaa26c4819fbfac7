import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, test } from "node:test";
import { assertLines, numbered, setAside } from "../scene.js";
import { byId, fileSink, ModuleSite, moduleSink, moduleStep, sinkText, stepText } from "./site.js";

const HARMS = {
  exits: ["process.exit(0)", /exited with code 0/],
  "throws from a timer": ['await new Promise(() => setTimeout(() => { throw new Error("late"); }))', /threw: late/],
  loops: ["for (;;);", /hung/],
  "blocks in a system call": ['fs.readFileSync(beside("fifo"))', /hung/],
  "never settles": ["await new Promise(() => {})", /twice its RequestTimeout/],
  // V8 would abort the process over each of these.
  "grows an array": ["for (const all = []; ; ) all.push(1.5)", /out of memory/],
  "grows a map between turns": [
    "for (const all = new Map(); ; await new Promise(setImmediate)) for (let at = 0; at < 1e4; at++) all.set(all.size, [at])",
    /out of memory/,
  ],
  "hoards buffers": ["for (const all = []; ; ) all.push(Buffer.alloc(1e6, 1))", /out of memory/],
};

/** The harmful flow ends in "sink"; another from the same source ends in "bystander". */
async function endure(t, { sink, pipe }, files, cause, victim) {
  const site = new ModuleSite(t);
  for (const [name, text] of Object.entries(files)) site.put(name, text);
  if (process.platform !== "win32") execFileSync("mkfifo", [join(site.dir, "fifo")]);
  const lines = numbered(0, 60);
  const all = site.append(lines.toSpliced(25, 0, "poison"));
  const agent = await site
    .configure({
      Sources: [site.source()],
      Sinks: [
        { Id: "sink", ...sink },
        { Id: "bystander", ...fileSink("bystander") },
      ],
      Pipes: [
        { Id: "pipe", SourceRef: "source", SinkRef: "sink", ...pipe },
        { SourceRef: "source", SinkRef: "bystander" },
      ],
    })
    .start(["--heap-limit", "48"]);
  await site.arrived(lines.length);
  await site.actor(victim, ({ setAside }) => setAside === 1);
  const status = await site.status();
  assert.match(byId(status, "lastCause")[victim], cause);
  assert.deepEqual(
    status.actors.filter(({ restarts }) => restarts > 0).map(({ id }) => id),
    [victim],
  );
  assert.deepEqual(
    (await setAside(site)).map(({ record }) => record),
    ["poison"],
  );
  assert.equal((await agent.stop()).code, 0);
  assert.deepEqual([site.lines(), site.lines("bystander")], [lines, all]);
}

describe("a record is set aside, its neighbours arrive once and no other actor is harmed", { concurrency: 3 }, () => {
  for (const [name, [harm, cause]] of Object.entries(HARMS)) {
    const skip = harm.includes("fifo") && process.platform === "win32";
    test(`when on it a sink ${name}`, { skip }, (t) => {
      const sink = moduleSink(name === "never settles" ? { RequestTimeout: 0.5 } : {});
      return endure(t, { sink }, { "sink.mjs": sinkText(`if (records.includes("poison")) ${harm};`) }, cause, "sink");
    });
    if (harm.includes("await")) continue;
    test(`when on it a step ${name}`, { skip }, (t) => {
      const files = { "step.mjs": stepText(`if (record.text === "poison") ${harm};`) };
      return endure(t, { sink: fileSink(), pipe: { Steps: [moduleStep()] } }, files, cause, "pipe");
    });
  }
});

test("a run of records that kill a sink is set aside, even at the very start and one to a request", async (t) => {
  const site = new ModuleSite(t).put(
    "sink.mjs",
    sinkText('if (records.some((record) => record.startsWith("poison"))) process.exit(1);'),
  );
  const [poison, lines] = [["poison 1", "poison 2", "poison 3"], numbered(0, 10)];
  site.append([...poison, ...lines]);
  assert.equal((await site.flow({ sink: moduleSink({ BufferSize: 1 }) }).drain()).code, 0);
  assert.deepEqual(site.lines().sort(), lines);
  assert.deepEqual((await setAside(site)).map(({ record }) => record).sort(), poison);
});

test("a source that does each of these in turn goes on from its bookmark, and no other actor is harmed", async (t) => {
  const harms = Object.values(HARMS).filter(([harm]) => !/fifo|new Promise\(\(\) => \{\}\)/.test(harm));
  const lives = harms.map(([harm], at) => `if (bookmark === ${at}) ${harm};`);
  const site = new ModuleSite(t).put(
    "source.mjs",
    `export default async function* (_, { bookmark = 0 }) {
      yield { records: ["life " + bookmark], bookmark: bookmark + 1 };
      ${lives.join("\n")}
    }`,
  );
  const { code, logs } = await site.fromModule().drain(["--heap-limit", "48"]);
  assert.deepEqual([code, site.lines()], [0, [...harms, "last"].map((_, at) => `life ${at}`)]);
  assert.deepEqual(
    [...new Set(logs.filter(({ msg }) => /^restarting/.test(msg)).map(({ actor }) => actor))],
    ["source"],
  );
});

test("a rejection that a step leaves unhandled restarts its pipe, and repeats nothing", async (t) => {
  const site = new ModuleSite(t).put(
    "step.mjs",
    stepText('if (record.text.endsWith("5000")) Promise.reject(new Error("stray"));'),
  );
  const lines = site.append(numbered(0, 30_000));
  const { stderr } = await site.flow({ pipe: { Steps: [moduleStep()] }, sink: fileSink() }).drain();
  assert.match(stderr, /restarting .* it threw: stray \(.*step\.mjs/);
  assertLines(site.lines(), lines);
});

test("a drain gives up on modules that never work, fails with their causes, and finishes the other flows", async (t) => {
  const site = new ModuleSite(t)
    .put("broken.mjs", 'export default (_, { id }) => { throw new Error(id + " cannot start"); };')
    .put("source.mjs", 'export default async function* () { throw new Error("no server"); }');
  const lines = site.append(numbered(0, 10));
  const broken = { Path: "broken.mjs" };
  const { code, logs } = await site
    .configure({
      Sources: [site.source(), { Id: "polled", SourceType: "Module", Path: "source.mjs" }],
      Sinks: [
        { Id: "sink", ...fileSink() },
        { Id: "hook", ...moduleSink(broken) },
      ],
      Pipes: [
        { SourceRef: "source", SinkRef: "sink" },
        { SourceRef: "source", SinkRef: "hook" },
        { SourceRef: "polled", SinkRef: "sink" },
        { Id: "stepped", SourceRef: "source", SinkRef: "sink", Steps: [{ Type: "Module", ...broken }] },
      ],
    })
    .drain();
  const failures = logs
    .map(({ msg }) => msg)
    .filter((msg) => msg.startsWith("the drain fails"))
    .join();
  for (const cause of [/no server/, /hook cannot start/, /stepped cannot start/]) assert.match(failures, cause);
  assert.deepEqual([code, site.lines()], [1, lines]);

  site
    .put("broken.mjs", sinkText().replace("=> ({", "=> Object.assign((record) => record, {"))
    .put("source.mjs", "export default () => [];");
  assert.equal((await site.drain()).code, 0);
  assert.deepEqual([site.lines(), site.lines("hook")], [[...lines, ...lines], lines]);
});
