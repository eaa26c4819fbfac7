import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, test } from "node:test";
import { numbered, setAside } from "../scene.js";
import { byId, fileSink, ModuleSite, moduleSink, sinkText } from "./site.js";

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
  const all = site.write(lines.toSpliced(25, 0, "poison"));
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
  }
});

test("a run of records that kill a sink is set aside, even at the very start and one to a request", async (t) => {
  const site = new ModuleSite(t).put(
    "sink.mjs",
    sinkText('if (records.some((record) => record.startsWith("poison"))) process.exit(1);'),
  );
  const [poison, lines] = [["poison 1", "poison 2", "poison 3"], numbered(0, 10)];
  site.write([...poison, ...lines]);
  assert.equal((await site.flow({ sink: moduleSink({ BufferSize: 1 }) }).drain()).code, 0);
  assert.deepEqual(site.lines().sort(), lines);
  assert.deepEqual((await setAside(site)).map(({ record }) => record).sort(), poison);
});
