import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { numbered, setAside } from "../scene.js";
import { ModuleSite, moduleSink, sinkText } from "./site.js";

const recordsSetAside = async (site) => (await setAside(site)).map(({ record }) => record);

test("a sink gets its Options as written, in its own thread, and formatted batches one at a time", async (t) => {
  const site = new ModuleSite(t).put(
    "sink.mjs",
    `import { appendFileSync } from "node:fs";
    import { isMainThread } from "node:worker_threads";
    const note = await Promise.resolve((value) => appendFileSync(new URL("sink.out", import.meta.url), JSON.stringify(value) + "\\n"));
    export default async function (options, { id }) {
      note({ options, id, isMainThread });
      let open = 0;
      return {
        async send(records) {
          open++;
          await new Promise((resolve) => setTimeout(resolve, 5));
          note([open--, ...records]);
        },
        close: () => note("closed"),
      };
    }`,
  );
  site.append(["a", "é", "c"]);
  const Options = { "x:y": [1.5, true, null, "2"], camelCase: { empty: "" } };
  const { code, stderr } = await site
    .flow({ sink: moduleSink({ Options, BufferSize: 2, TextDecoration: "<{_record}>" }) })
    .drain();
  assert.equal(code, 0, stderr);
  assert.deepEqual(
    site.lines().map((line) => JSON.parse(line)),
    [{ options: Options, id: "sink", isMainThread: false }, [1, "<a>", "<é>"], [1, "<c>"], "closed"],
  );
});

test("a rejection is retried in order, turns health bad, and its secret stays out of the log", async (t) => {
  const down = 'if (fs.existsSync(beside("down"))) throw new Error("refused " + options.Auth.Token, { cause: "why" });';
  const site = new ModuleSite(t).put("sink.mjs", sinkText(down)).put("down", "");
  const lines = site.append(numbered(0, 50));
  const Options = { Auth: { Token: "hunter2-hunter2" } };
  const agent = await site.flow({ sink: moduleSink({ Options, BufferSize: 7 }) }).start();
  const { problem } = await site.actor("sink", ({ problem }) => problem);
  assert.match(problem, /send failed: refused .*: why \(.*sink\.mjs:7\)\. Fix:/);
  rmSync(join(site.dir, "down"));
  assert.deepEqual(await site.arrived(50), lines);
  assert.equal((await site.status(({ healthy }) => healthy)).actors[2].restarts, 0);
  assert.doesNotMatch(problem + (await agent.stop()).stderr, /hunter2/);
});

test("a permanent error sets aside only the record at fault", async (t) => {
  const refuse = 'if (records.includes("bad")) throw Object.assign(new Error("malformed"), { permanent: true });';
  const site = new ModuleSite(t).put("sink.mjs", sinkText(refuse));
  const lines = numbered(0, 40);
  site.append(lines.toSpliced(13, 0, "bad"));
  assert.equal((await site.flow({ sink: moduleSink() }).drain()).code, 0);
  assert.deepEqual(site.lines().sort(), lines);
  assert.deepEqual(await recordsSetAside(site), ["bad"]);
});

test("a returned error response is no delivery", async (t) => {
  const site = new ModuleSite(t).put(
    "sink.mjs",
    sinkText("if (calls++ < 2) return new Response('', { status: 503 });", "let calls = 0;"),
  );
  const lines = site.append(numbered(0, 3));
  const { stderr } = await site.flow({ sink: moduleSink() }).drain();
  assert.match(stderr, /a response with status 503/);
  assert.deepEqual(site.lines(), lines);
});

test("a send that is late is aborted and retried, and never overlaps the next", async (t) => {
  const late = `if (calls++ === 0) {
    await new Promise((resolve) => request.signal.addEventListener("abort", () => setTimeout(resolve, 200)));
    throw new Error(calls === 1 ? "gave up" : process.exit(9));
  }`;
  const site = new ModuleSite(t).put("sink.mjs", sinkText(late, "let calls = 0;"));
  const lines = site.append(numbered(0, 3));
  const { stderr } = await site.flow({ sink: moduleSink({ RequestTimeout: 1 }) }).drain();
  assert.deepEqual(site.lines(), lines);
  assert.doesNotMatch(stderr, /restarting/);
});

test("a sink that dies of every record has none blamed", async (t) => {
  const site = new ModuleSite(t).put("sink.mjs", sinkText('if (fs.existsSync(beside("down"))) process.exit(1);'));
  await site.flow({ sink: moduleSink() }).start();
  const lines = site.append(["first"]);
  await site.arrived(1);
  lines.push(...site.put("down", "").append(numbered(0, 3)));
  assert.match((await site.actor("sink", ({ restarts, problem }) => restarts >= 7 && problem)).problem, /keeps dying/);
  rmSync(join(site.dir, "down"));
  assert.deepEqual((await site.arrived(4)).sort(), lines);
  assert.equal((await site.actor("sink")).setAside, 0);
});

test("a rejection that each send leaves unhandled repeats nothing and blames nobody", async (t) => {
  const site = new ModuleSite(t).put("sink.mjs", sinkText('Promise.reject(new Error("stray"));'));
  const lines = site.append(numbered(0, 8));
  const { stderr } = await site.flow({ sink: moduleSink({ BufferSize: 2 }) }).drain();
  assert.match(stderr, /it threw: stray \(.*sink\.mjs:7\)/);
  assert.deepEqual(site.lines(), lines);
});

test("what a module prints goes to the log, and not among a Console sink's records", async (t) => {
  const print =
    'console.log("said %d", 1); process.stdout.write("raw"); console.error("complaint"); context.log.warn({ an: "object" });';
  const site = new ModuleSite(t).put("sink.mjs", sinkText(print, 'console.log("at the top");'));
  site.append(["only this"]);
  const { stdout, stderr, logs } = await site
    .configure({
      Sources: [site.source()],
      Sinks: [
        { Id: "sink", ...moduleSink() },
        { Id: "console", SinkType: "Console" },
      ],
      Pipes: ["sink", "console"].map((SinkRef) => ({ SourceRef: "source", SinkRef })),
    })
    .drain();
  assert.equal(stdout, "only this\n");
  assert.equal(logs.length, stderr.trimEnd().split("\n").length);
  assert.deepEqual(
    logs.filter(({ actor }) => actor === "sink").map(({ level, msg }) => `${level} ${msg}`),
    ["info at the top", "info said 1", "info raw", "warn complaint", "warn { an: 'object' }"],
  );
});

test("a sink keeps its queue when its Id changes, and when its Options do", async (t) => {
  const site = new ModuleSite(t).put("sink.mjs", sinkText('if (options.Down) throw new Error("down");'));
  const lines = site.append(numbered(0, 20));
  const configure = (Id, Down) => site.flow({ sink: moduleSink({ Id, Options: { Down } }), pipe: { SinkRef: Id } });
  const agent = await configure("sink", true).start();
  await site.actor("sink", ({ queue }) => queue.records === 20);
  await agent.stop();
  const renamed = await configure("renamed", true).start();
  await site.actor("renamed", ({ queue }) => queue.records === 20);
  await renamed.stop();
  await configure("renamed", false).drain();
  assert.deepEqual(site.lines("renamed"), lines);
});

test("a module that floods the log does not crowd out the report of its death", async (t) => {
  const flood =
    'for (let at = 0; at < 1e4; at++) console.log("chatter", at); if (!fs.existsSync(beside("died"))) { fs.writeFileSync(beside("died"), ""); process.exit(7); }';
  const site = new ModuleSite(t).put("sink.mjs", sinkText(flood));
  site.append(["one"]);
  const { stderr, logs } = await site.flow({ sink: moduleSink() }).drain();
  assert.match(stderr, /exited with code 7/);
  assert.ok(logs.length < 200, `${logs.length}`);
});
