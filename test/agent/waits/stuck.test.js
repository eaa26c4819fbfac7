import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { assertLines, fanOut, IN_ORDER, numbered, scene } from "../scene.js";
import { eventually, mishapsFor, NEEDS_FIFO } from "./mishaps.js";

describe("a thread that is stuck in a system call", { ...NEEDS_FIFO, concurrency: 3, timeout: 180_000 }, () => {
  test("is replaced, does nothing when the call returns, and costs no record", async (t) => {
    const { aws, site, write } = await scene(t);
    const mishaps = mishapsFor(site);
    const agent = await site.flow({ sink: IN_ORDER }).start([], mishaps.options);
    const ids = ["source", "pipe", "sink"];
    await Promise.all(ids.map((id) => mishaps.strike(id, "block")));
    const first = write(numbered(0, 2000));
    await agent.logged(/is abandoned/, 3);
    await aws.arrived(2000);
    for (const id of ids) assert.match((await site.actor(id)).notice, /1 abandoned thread/);

    mishaps.unblock();
    const second = write(numbered(2000, 4000));
    await aws.arrived(4000);
    await site.status(({ actors }) => actors.every(({ notice }) => !/abandoned/.test(notice)));
    assert.equal((await agent.stop()).code, 0);
    assertLines(aws.lines(), [...first, ...second]);
  });

  test("does not keep a drain from ending with 0", async (t) => {
    const { aws, site, write } = await scene(t);
    const mishaps = mishapsFor(site);
    aws.fault = () => mishaps.has("pipe") && { status: 503 };
    const lines = write(numbered(0, 2000));
    mishaps.plan("pipe", "block");
    const { code, stderr } = await site.flow({ sink: IN_ORDER }).drain([], mishaps.options);
    assert.match(stderr, /is abandoned/);
    assert.equal(code, 0);
    assertLines(aws.lines(), lines);
  });

  test("is not replaced without end, and the actor's problem says so", async (t) => {
    const { site } = await scene(t);
    const mishaps = mishapsFor(site);
    mishaps.plan("source.again", "");
    mishaps.plan("source", "block");
    const agent = await site.flow({ sink: IN_ORDER }).start([], mishaps.options);
    const { problem } = await site.actor("source", ({ problem }) => problem);
    assert.match(problem, /2 abandoned thread\(s\) .* Fix: /);
    assert.equal((await agent.stop()).code, 0);
  });

  test("is replaced when it has thrown, but cannot exit", async (t) => {
    const { aws, site, write } = await scene(t);
    const mishaps = mishapsFor(site);
    const agent = await site.flow({ sink: IN_ORDER }).start([], mishaps.options);
    await mishaps.strike("sink", "block-in-pool");
    await eventually(() => mishaps.has("blocked"));
    await mishaps.strike("sink", "reject");
    await agent.logged(/is abandoned/);
    const lines = write(numbered(0, 10));
    await aws.arrived(10);
    assertLines(aws.lines(), lines);
  });

  test("is not the supervisor's, when a reload names a folder on a hung share", async (t) => {
    const { aws, site, write } = await scene(t);
    const { options } = mishapsFor(site);
    const share = join(site.dir, "share");
    mkdirSync(share);
    const agent = await site
      .flow({ sink: IN_ORDER })
      .start([], { ...options, env: { ...options.env, HUNG_FOLDER: share } });
    site.configure({
      Sources: [site.source(), site.source({ Id: "share", Directory: share })],
      Sinks: [{ Id: "sink", ...IN_ORDER }],
      Pipes: ["source", "share"].map((SourceRef) => ({ Id: `from-${SourceRef}`, SourceRef, SinkRef: "sink" })),
    });
    await agent.logged(/is abandoned/);
    const lines = write(numbered(0, 10));
    await aws.arrived(10);
    assert.equal((await agent.stop()).code, 0);
    assertLines(aws.lines(), lines);
  });

  test("leaves room in libuv's pool for other flows and the store, and lets the agent stop", async (t) => {
    const { site, write } = await scene(t);
    const mishaps = mishapsFor(site);
    const FilePath = join(site.dir, "out.txt");
    const agent = await fanOut(site, { file: { SinkType: "FileSystem", FilePath }, other: IN_ORDER }).start(
      [],
      mishaps.options,
    );
    for (let count = 0; count < 6; count++) await mishaps.strike("other", "block-in-pool");
    const lines = write(numbered(0, 10));
    const written = () => (existsSync(FilePath) ? readFileSync(FilePath, "utf8").split("\n").slice(0, -1) : []);
    await eventually(() => written().length === 10);
    assert.equal((await agent.stop()).code, 0);
    // The bookmark was saved.
    await site.drain();
    assertLines(written(), lines);
  });
});
