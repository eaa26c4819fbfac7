import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { ROOMY, recordsIn, withStore } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";
import { needs, play } from "./support/spawn.js";

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);
const queuedIn = async (store) => recordsIn(await store.openQueue("sink", ROOMY)).map(Number);
/** Runs a command with an 8 MiB file system, which only it sees, at `folder`. */
const onSmallDisk = (folder) => [
  ...["unshare", "--map-root-user", "--mount", "sh", "-c"],
  ...['mount -t tmpfs -o size=8m none "$0" && exec "$@"', folder],
];

test("after a kill, every write that resolved is there, and no write is there in part", async (t) => {
  const dir = tempDir();
  for (const writes of [1, 4, 9, 3]) {
    const writer = play(t, "churn", dir);
    let confirmed;
    for (let n = 0; n < writes; n++) confirmed = await writer.next();
    await writer.kill();
    await withStore(dir, async (store) => {
      const queued = await queuedIn(store);
      const { a, b } = Object.fromEntries(store.bookmarks.load("source"));
      assert.deepEqual(queued, range(1, queued.length));
      assert.deepEqual([queued.length % 2, a], [0, b]);
      assert.ok(confirmed <= a && a <= queued.length, `${confirmed} <= ${a} <= ${queued.length}`);
    });
  }
});

test("exiting with writes under way neither hangs nor crashes", async (t) => {
  const dir = tempDir();
  assert.deepEqual(await play(t, "exitWhileWriting", dir).exited, [7, null]);
  assert.match((await withStore(dir, queuedIn)).join(""), /^1(2{20})?$/);
});

test("writes that the disk refuses change nothing, and work again later", needs("prlimit", "--version"), async (t) => {
  const dir = tempDir();
  const writer = play(t, "fileSizeLimit", dir);
  const during = await writer.next();
  assert.deepEqual(await writer.exited, [0, null]);
  assert.equal(during.accepted, 3);
  assert.match(during.failure, /^cannot write to .*\.mdb: /);
  assert.match(during.bookmark, /^cannot write to .*bookmarks\.mdb: /);
  assert.match(during.append, /EFBIG/);
  assert.match(during.setAside, /EFBIG/);
  assert.deepEqual([during.bookmarks, during.queued], [0, [1, 2]]);
  await withStore(dir, async (store, logged) => {
    assert.deepEqual(await queuedIn(store), [1, 2, 3]);
    assert.equal(store.bookmarks.load("source").size, 2);
    assert.equal((await store.sinks())[0].setAside.weight.records, 1);
    assert.deepEqual(logged, []);
  });
});

test("on a full disk the store starts and drains", needs(...onSmallDisk(tempDir()), "true"), async (t) => {
  const disk = tempDir();
  const { accepted, failure, fresh, drained, after } = await play(
    t,
    "fullDisk",
    join(disk, "state"),
    onSmallDisk(disk),
  ).next();
  assert.match(failure, /^the disk that holds .* is full$/);
  assert.match(fresh, /^cannot use the state directory .*no space left.* Fix: /);
  assert.ok(accepted > 15);
  assert.deepEqual([drained, after], [range(0, accepted - 1), [-1]]);
});
