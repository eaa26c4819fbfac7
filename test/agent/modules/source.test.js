import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertLines, numbered } from "../scene.js";
import { byId, ModuleSite } from "./site.js";

/** Counts on from its bookmark up to `Last`, three at a time. */
const counter = (each = "") => `
  export default async function* ({ Last, Name = "n" }, { bookmark = { next: 0 }, signal, drain }) {
    let { next } = bookmark;
    while (next < Last) {
      ${each}
      const records = [0, 1, 2].map(() => Name + next++);
      yield { records, bookmark: { next } };
    }
    if (!drain) await new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
  }`;
const counted = (from, to, name = "n") => Array.from({ length: to - from }, (_, at) => `${name}${from + at}`);

test("a source goes on from its bookmark after a stop, an edit of its Options, and a new Id", async (t) => {
  const site = new ModuleSite(t).put("source.mjs", counter());
  const agent = await site.fromModule({ Options: { Last: 6 } }).start();
  await site.arrived(6);
  site.fromModule({ Options: { Last: 9 } });
  await site.arrived(9);
  assert.doesNotMatch((await agent.stop()).stderr, /"level":"(warn|error)"/);
  await site.fromModule({ Id: "renamed", Options: { Last: 9 } }).drain();
  await site.fromModule({ Id: "renamed", Options: { Last: 12 } }).drain();
  assert.deepEqual(site.lines(), counted(0, 12));
});

test("another module, another source of the same module, and a rewind start without a bookmark", async (t) => {
  const site = new ModuleSite(t).put("source.mjs", counter()).put("other.mjs", counter());
  await site.fromModule({ Options: { Last: 3 } }).drain();
  await site.fromModule({ Path: "other.mjs", Options: { Last: 3, Name: "o" } }).drain();
  await site.fromModule({ Id: "second", Path: "other.mjs", Options: { Last: 3, Name: "s" } }).drain();
  assert.equal((await site.command("rewind", "second", "--to", "2020-01-01")).code, 2);
  assert.equal((await site.command("rewind", "second")).code, 0);
  assert.equal((await site.drain()).code, 0);
  assert.deepEqual(
    site.lines(),
    ["n", "o", "s", "s"].flatMap((name) => counted(0, 3, name)),
  );
});

test("a source that keeps throwing repeats nothing", async (t) => {
  const site = new ModuleSite(t).put(
    "source.mjs",
    counter('if (next - bookmark.next >= 6) throw new Error("enough");'),
  );
  const { stderr } = await site.fromModule({ Options: { Last: 24 } }).drain();
  assert.match(stderr, /it threw: enough \(.*source\.mjs:5\)"/);
  assert.deepEqual(site.lines(), counted(0, 24));
});

test("the bookmark on disk never passes a record that is not safe", async (t) => {
  const site = new ModuleSite(t).put("source.mjs", counter());
  const agent = await site
    .fromModule({ Options: { Last: 9 } }, { FilePath: "source.mjs/no", QueueType: "memory" })
    .start();
  await site.actor("sink", ({ recoverableErrors }) => recoverableErrors > 0);
  await agent.kill();
  await site.fromModule({ Options: { Last: 9 } }).drain();
  assert.deepEqual(site.lines(), counted(0, 9));
});

test("one yield may hold more than a ring, and a record longer than a batch", async (t) => {
  const site = new ModuleSite(t).put(
    "source.mjs",
    `export default () => [
      { records: Array.from({ length: 90_000 }, (_, at) => "line " + String(at).padStart(7, "0") + "x".repeat(100)) },
      { records: ["x" + "é".repeat(5e6)] },
    ];`,
  );
  assert.equal((await site.fromModule().drain()).code, 0);
  assertLines(site.lines().slice(0, 90_000), numbered(0, 90_000, 100));
  assert.ok(site.lines().slice(90_000).join("") === `x${"é".repeat(5e6)}`);
});

test("records get fields and a time from RecordParser", async (t) => {
  const site = new ModuleSite(t).put(
    "source.mjs",
    `export default async function* () { yield { records: ['{"at":"2020-02-03T04:05:06Z","v":7}'] }; }`,
  );
  const source = { RecordParser: "SingleLineJson", TimestampField: "at" };
  await site.fromModule(source, { TextDecoration: "{$v} {timestamp:yyyy-MM}" }).drain();
  assert.deepEqual(site.lines(), ["7 2020-02"]);
});

test("what a source yields as it stops is delivered, and one that ignores the signal holds nothing up", async (t) => {
  const site = new ModuleSite(t).put(
    "source.mjs",
    `export default async function* (_, { signal }) {
      yield { records: ["first"] };
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      yield { records: ["parting"] };
      await new Promise(() => {});
    }`,
  );
  const agent = await site.fromModule().start();
  await site.arrived(1);
  assert.equal((await agent.stop()).code, 0);
  assert.deepEqual(site.lines(), ["first", "parting"]);
});

test("each wrong value is named with its fix, and only that source is unwell", async (t) => {
  const yields = (value) => `export default async function* () { yield ${value}; }`;
  const cases = {
    plain: ["export default () => 5;", /returned a number, which is not an async iterable\. Fix: write/],
    list: [yields('["a"]'), /yielded an array with no list of records\. Fix: yield \{ records/],
    object: [yields("{ records: [{}] }"), /a record that is an object\. Fix: .*JSON\.stringify/],
    bookmark: [yields("{ records: ['a'], bookmark: 1n }"), /a bookmark that cannot be saved: .*BigInt/],
    ended: [yields("{ records: ['fine'] }")],
  };
  const site = new ModuleSite(t);
  for (const [id, [text]] of Object.entries(cases)) site.put(`${id}.mjs`, text);
  const ids = Object.keys(cases);
  await site
    .configure({
      Sources: ids.map((Id) => ({ Id, SourceType: "Module", Path: `${Id}.mjs` })),
      Sinks: [{ Id: "sink", SinkType: "FileSystem", FilePath: "sink.out" }],
      Pipes: ids.map((SourceRef) => ({ SourceRef, SinkRef: "sink" })),
    })
    .start();
  for (const id of ids.slice(0, -1))
    assert.match((await site.actor(id, ({ problem }) => problem)).problem, cases[id][1]);
  assert.deepEqual(await site.arrived(1), ["fine"]);
  const status = await site.status();
  assert.match(byId(status, "notice").ended, /has ended/);
  assert.deepEqual(
    [status.healthy, byId(status, "problem").ended, byId(status, "restarts").sink],
    [false, undefined, 0],
  );
});

test("a source that dies slowly and gets nowhere is unwell until it yields again", async (t) => {
  const wait = "await new Promise((resolve) => setTimeout(resolve, 2100));";
  const site = new ModuleSite(t).put("down", "").put(
    "source.mjs",
    `import { existsSync } from "node:fs";
    export default async function* () {
      if (existsSync(new URL("down", import.meta.url))) { ${wait} throw new Error("no answer"); }
      yield { records: ["back"] };
    }`,
  );
  await site.fromModule().start();
  const { problem } = await site.actor("source", ({ state, restarts }) => state === "running" && restarts >= 2);
  assert.match(problem, /keeps dying: it threw: no answer/);
  rmSync(join(site.dir, "down"));
  await site.arrived(1);
  assert.equal((await site.status()).healthy, true);
});
