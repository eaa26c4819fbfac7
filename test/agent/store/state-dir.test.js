import assert from "node:assert/strict";
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { batchOf, filesUnder, ROOMY, refused, withStore } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";
import { needs, play } from "./support/spawn.js";

const POSIX = { skip: process.platform === "win32" && "needs POSIX permissions" };
const OWN_PIDS = ["unshare", "--map-root-user", "--pid", "--net", "--fork", "--kill-child"];
const modeOf = (path) => statSync(path).mode & 0o777;

/** Starts processes that all try for the store at the same moment. */
async function contend(t, dir, count, wrapper) {
  const players = Array.from({ length: count }, () => play(t, "hold", dir, wrapper));
  await Promise.all(players.map((player) => player.next()));
  for (const { child } of players) child.stdin.write("go\n");
  return Promise.all(players.map(async (player) => ({ ...player, said: await player.next() })));
}

for (const [kind, subfolder] of [
  ["short", "state"],
  ["long", join("é".repeat(100), "x".repeat(200))],
]) {
  test(`a second process is told who has a ${kind} state directory, until that one is killed`, async (t) => {
    const dir = join(tempDir(), subfolder);
    const [holder] = await contend(t, dir, 1);
    assert.equal(holder.said, "held");
    const start = `cannot use the state directory ${dir}: it is in use by a running agent (process ${holder.child.pid} on ${hostname()}, since `;
    await assert.rejects(withStore(dir), ({ message }) => message.startsWith(start));
    await holder.kill();
    await withStore(dir);
    assert.deepEqual(filesUnder(join(dir, "run"), /\.lock|holder/), []);
  });
}

test("of several simultaneous starts exactly one wins, also over a dead holder's lock", async (t) => {
  const dir = tempDir();
  for (let round = 0; round < 2; round++) {
    const players = await contend(t, dir, 5);
    const winners = players.filter(({ said }) => said === "held");
    assert.equal(winners.length, 1);
    for (const { said } of players) assert.match(said, new RegExp(`^held$|process ${winners[0].child.pid} `));
    await Promise.all(players.map((player) => player.kill()));
  }
});

test(
  "containers that share the directory are kept apart, though each is process 1",
  needs(...OWN_PIDS, "true"),
  async (t) => {
    const dir = tempDir();
    const [first] = await contend(t, dir, 1, OWN_PIDS);
    const [second] = await contend(t, dir, 1, OWN_PIDS);
    assert.match(second.said, /in use by a running agent \(process 1 on /);
    await first.kill();
    const [third] = await contend(t, dir, 1, OWN_PIDS);
    assert.equal(third.said, "held");
  },
);

test("a holder that is frozen still holds", POSIX, async (t) => {
  const dir = tempDir();
  const [holder] = await contend(t, dir, 1);
  holder.child.kill("SIGSTOP");
  await assert.rejects(withStore(dir), /in use by a running agent/);
});

test("a newer format is refused and left untouched", async () => {
  const dir = tempDir();
  writeFileSync(join(dir, "format"), "tailrace state 3\n");
  await assert.rejects(withStore(dir), /a newer Tailrace wrote it in format 3, .* up to format 2\. Fix: upgrade/);
  assert.deepEqual(readdirSync(dir), ["format"]);
  assert.equal(readFileSync(join(dir, "format"), "utf8"), "tailrace state 3\n");
});

test("a state directory that cannot be made fails with a plain message", async () => {
  const file = join(tempDir(), "file");
  writeFileSync(file, "");
  await assert.rejects(withStore(file), /^Error: cannot use the state directory .*file: .* Fix: choose a --state-dir/);
});

test("only the owner can read anything in the store", POSIX, async () => {
  const [dir, path] = [tempDir(), tempDir()];
  chmodSync(dir, 0o755);
  await withStore(dir, async (store) => {
    await (await store.openQueue("a", ROOMY)).append([batchOf("x")]);
    await (await store.openQueue("b", { ...ROOMY, path })).append([batchOf("x")]);
    await store.setAside("a", [refused("x")]);
  });
  const all = [dir, ...filesUnder(dir, /./), ...filesUnder(path, /./)];
  assert.deepEqual(new Set(all.map(modeOf)), new Set([0o700, 0o600]));
});

test("a directory that also holds other things keeps its permissions", POSIX, async () => {
  const dir = tempDir();
  chmodSync(dir, 0o755);
  writeFileSync(join(dir, "notes.txt"), "");
  await withStore(dir);
  assert.deepEqual(
    ["", "run", "bookmarks", "sinks"].map((name) => modeOf(join(dir, name))),
    [0o755, 0o700, 0o700, 0o700],
  );
});
