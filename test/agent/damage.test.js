// The state directory, damaged or deleted behind the agent's back.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertLines, IN_ORDER, KINESIS, numbered, scene } from "./scene.js";

const AT_END = { InitialPosition: "Bookmark" };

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

const queueFilesOf = ({ stateDir }) =>
  readdirSync(join(stateDir, "sinks"), { recursive: true })
    .filter((name) => name.endsWith(".mdb"))
    .map((name) => join(stateDir, "sinks", name));

async function withQueue(t) {
  const { aws, site, write } = await scene(t);
  write(numbered(0, 100));
  aws.fault = () => ({ status: 503 });
  const agent = await site.flow({ sink: KINESIS }).start();
  await site.actor("sink", ({ queue }) => queue.records === 100);
  return { aws, site, agent };
}

test("a queue that is deleted under the agent is counted as lost", async (t) => {
  const { site } = await withQueue(t);
  rmSync(join(site.stateDir, "sinks"), { recursive: true });
  const { healthy, state } = await site.status(({ state }) => state.losses > 0);
  assert.deepEqual([healthy, state.losses], [false, 1]);
  assert.match(state.lastLoss.message, /^100 records were deleted with .* Fix: /);
});

for (const [harm, damage, message] of [
  ["deleted", (file) => rmSync(file), /were deleted while no agent ran/],
  ["zeroed", (file) => writeFileSync(file, Buffer.alloc(statSync(file).size)), /damaged/],
]) {
  test(`a queue file that is ${harm} between runs fails the next drain, though a command saw it first`, async (t) => {
    const { aws, site, agent } = await withQueue(t);
    await agent.stop();
    aws.fault = undefined;
    queueFilesOf(site).forEach(damage);
    assert.match((await site.command("queue", "list")).stderr, message);
    const { code, stderr } = await site.drain();
    assert.equal(code, 1);
    assert.match(stderr, message);
    assert.equal((await site.drain()).code, 0);
  });
}
