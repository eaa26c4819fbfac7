import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { seededRandom } from "#src/base/random.js";
import { DONE } from "#src/transport/batch/layout.js";
import { batchOf, entriesIn, filesUnder, ROOMY, recordsIn, refused, withStore } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";

const SEGMENTS = /\d{15}\.mdb/;

const withQueue = (dir, settings, use) =>
  withStore(dir, async (store, logged) => use(await store.openQueue("sink", { ...ROOMY, ...settings }), logged));

for (const seed of [1, 2, 3]) {
  test(`random appends, settles and restarts match a plain list (seed ${seed})`, async () => {
    const random = seededRandom(seed);
    const dir = tempDir();
    let model = [];
    let made = 0;

    function append(queue) {
      const added = Array.from({ length: 1 + random.below(4) }, () => {
        const size = random.pick([1, 1, 700, 5000, 400_000]);
        const records = Array.from({ length: 1 + random.below(3) }, () => String(made++).padEnd(size, "."));
        return { records, bytes: batchOf(...records), flags: new Uint8Array(records.length) };
      });
      model.push(...added);
      return queue.append(added.map(({ bytes }) => bytes));
    }

    function settle(queue, ids) {
      const count = random.below(20) === 0 ? ids.length : Math.min(random.below(3), ids.length);
      model = model.slice(count);
      const partlyDone = ids.slice(count).flatMap((id, index) => {
        if (random.below(8) > 0) return [];
        const { flags } = model[index];
        flags[random.below(flags.length)] = DONE;
        return [{ id, flags }];
      });
      return queue.settle(ids[count - 1] ?? 0, partlyDone);
    }

    function check(queue) {
      const entries = entriesIn(queue);
      const open = model.map(({ records, flags }) => records.filter((_, index) => !flags[index]));
      assert.deepEqual(
        entries.map(({ records }) => records),
        open,
      );
      const bytes = model.reduce((sum, batch) => sum + batch.bytes.length, 0);
      assert.deepEqual(queue.status, { batches: model.length, records: open.flat().length, bytes });
      return entries.map(({ id }) => id);
    }

    for (let run = 0; run < 4; run++) {
      await withQueue(dir, {}, async (queue, logged) => {
        for (let step = 0; step < 15; step++) {
          await Promise.all([settle(queue, check(queue)), append(queue)]);
          if (random.below(10) === 0) await queue.close();
        }
        assert.deepEqual(logged, []);
      });
    }
  });
}

test("an empty queue makes no files, and a drained one leaves none, outage after outage", async () => {
  const dir = tempDir();
  await withQueue(dir, {}, async (queue) => {
    assert.deepEqual(readdirSync(join(dir, "sinks")), []);
    const batch = batchOf("x".repeat(2 << 20));
    for (let outage = 0; outage < 3; outage++) {
      for (let n = 0; n < 7; n++) await queue.append([batch]);
      assert.equal(filesUnder(dir, /\d{15}\.mdb$/).length, 3);
      const ids = entriesIn(queue).map(({ id }) => id);
      assert.equal(ids[0], outage * 7 + 1);
      await queue.settle(ids[3]);
      assert.equal(filesUnder(dir, /\d{15}\.mdb$/).length, 2);
      await queue.settle(ids[6]);
      assert.deepEqual(filesUnder(dir, SEGMENTS), []);
    }
  });
});

test("a batch cannot be read before it is flushed", () =>
  withQueue(tempDir(), {}, async (queue) => {
    const appended = queue.append([batchOf("a")]);
    assert.equal(queue.read(0), undefined);
    await appended;
    assert.deepEqual(recordsIn(queue), ["a"]);
  }));

test("an append larger than a file's map, and one of many tiny batches, come back whole", async () => {
  const dir = tempDir();
  const tiny = Array.from({ length: 20_000 }, (_, n) => String(n));
  const large = batchOf("x".repeat(6 << 20));
  await withQueue(dir, {}, async (queue) => {
    await queue.append(tiny.map((text) => batchOf(text)));
    await queue.append(Array(12).fill(large));
  });
  await withQueue(dir, {}, (queue, logged) => {
    assert.deepEqual(recordsIn(queue), [...tiny, ...Array(12).fill("x".repeat(6 << 20))]);
    assert.deepEqual(logged, []);
  });
});

test("the caps count live data, and an empty queue takes one batch of any size", async () => {
  const batch = batchOf("abc");
  await withQueue(tempDir(), { maxBatches: 3, maxBytes: 3 * batch.length + 10 }, async (queue) => {
    assert.deepEqual([queue.hasRoom(1, 1e9), queue.hasRoom(2, 1e9)], [true, false]);
    await queue.append([batch, batch]);
    const room = batch.length + 10;
    assert.deepEqual([queue.hasRoom(1, room), queue.hasRoom(1, room + 1), queue.hasRoom(2, 1)], [true, false, false]);
    await queue.settle(queue.read(0).id);
    assert.equal(queue.hasRoom(2, room + batch.length), true);
  });
});

test("an append that holds something other than a batch changes nothing", () =>
  withQueue(tempDir(), {}, async (queue) => {
    await assert.rejects(queue.append([batchOf("a"), new Uint8Array(40)]), RangeError);
    assert.deepEqual(queue.status, { batches: 0, records: 0, bytes: 0 });
  }));

test("a backlog stays first, in order, however QueuePath changes", async () => {
  const dir = tempDir();
  const elsewhere = tempDir();
  const paths = [undefined, elsewhere, "relative", elsewhere, undefined];
  for (const [n, path] of paths.entries()) await withQueue(dir, { path }, (queue) => queue.append([batchOf(`${n}`)]));
  assert.deepEqual(
    [elsewhere, join(dir, "relative")].map((folder) => filesUnder(folder, /\.mdb$/).length),
    [2, 1],
  );
  await withStore(dir, async (store) => {
    await (await store.openQueue("sink", ROOMY)).append([batchOf("5")]);
    const queue = await store.openQueue("sink", { ...ROOMY, path: "reloaded" });
    await queue.append([batchOf("6")]);
    assert.equal(filesUnder(join(dir, "reloaded"), /\.mdb$/).length, 1);
    assert.deepEqual(recordsIn(queue), [..."0123456"]);
  });
});

test("a QueuePath that is out of reach is reported, and drained when it is back", async () => {
  const dir = tempDir();
  const path = join(tempDir(), "disk");
  await withQueue(dir, { path }, (queue) => queue.append([batchOf("old")]));
  renameSync(path, `${path}.away`);
  await withQueue(dir, {}, async (queue, logged) => {
    assert.match(logged.join(), /sink sink may have queued records that are out of reach: .*disk.* is gone/);
    await queue.append([batchOf("new")]);
  });
  renameSync(`${path}.away`, path);
  await withQueue(dir, {}, (queue) => assert.deepEqual(recordsIn(queue), ["old", "new"]));
});

test("a QueuePath that has drained can be removed without a warning", async () => {
  const [dir, first, second] = [tempDir(), tempDir(), tempDir()];
  await withQueue(dir, { path: first }, (queue) => queue.append([batchOf("a")]));
  await withQueue(dir, { path: second }, async (queue) => {
    await queue.append([batchOf("b")]);
    for (const { id } of entriesIn(queue)) await queue.settle(id);
  });
  for (const path of [first, second]) rmSync(path, { recursive: true });
  await withQueue(dir, {}, (_queue, logged) => assert.deepEqual(logged, []));
});

test("a queue under a QueuePath outlives its state directory", async () => {
  const [dir, path] = [tempDir(), tempDir()];
  await withQueue(dir, { path }, (queue) => queue.append([batchOf("kept")]));
  rmSync(dir, { recursive: true });
  await withQueue(dir, { path }, (queue) => assert.deepEqual(recordsIn(queue), ["kept"]));
});

test("sinks share a QueuePath, and leave the other files there alone", async () => {
  const [dir, path] = [tempDir(), tempDir()];
  const keys = ["default/a", "default/A", "default_a", `../${"long".repeat(200)}\0`];
  const theirs = ["0000000001", "Index", "000000000000001.mdb"].map((name) => join(path, name));
  for (const file of theirs) writeFileSync(file, "theirs");
  await withStore(dir, async (store) => {
    for (const key of keys) await (await store.openQueue(key, { ...ROOMY, path })).append([batchOf(key)]);
  });
  await withStore(dir, async (store) => {
    for (const key of keys) {
      const queue = await store.openQueue(key, { ...ROOMY, path });
      assert.deepEqual(recordsIn(queue), [key]);
      await queue.settle(queue.read(0).id);
    }
  });
  for (const file of theirs) assert.equal(readFileSync(file, "utf8"), "theirs");
});

test("a QueuePath that another agent uses for the same sink, or that is no folder, is refused", async () => {
  const path = tempDir();
  await withQueue(tempDir(), { path }, () =>
    assert.rejects(
      withQueue(tempDir(), { path }),
      /in use by a running agent .* Fix: give each agent its own QueuePath/,
    ),
  );
  writeFileSync(join(path, "file"), "");
  await assert.rejects(withQueue(tempDir(), { path: join(path, "file") }), /Fix: name a writable local folder/);
});

test("appends go on after someone deletes the queue's folder", async () => {
  const path = join(tempDir(), "queues");
  mkdirSync(path);
  const dir = tempDir();
  await withQueue(dir, { path }, async (queue) => {
    await queue.append([batchOf("deleted")]);
    rmSync(path, { recursive: true });
    await queue.append([batchOf("kept")]);
  });
  await withQueue(dir, { path }, (queue) => assert.deepEqual(recordsIn(queue), ["kept"]));
});

test("set-aside records past the cap are counted and logged, across restarts and for each sink apart", async () => {
  const dir = tempDir();
  const options = { maxSetAsideBytes: 1000 };
  const records = [refused("a".repeat(300)), refused("b".repeat(300))];
  const keep = (key) => async (store, logged) => {
    await store.setAside(key, records);
    return logged;
  };
  const logs = [];
  for (const key of ["one", "one", "one", "one", "two"]) logs.push(await withStore(dir, keep(key), options));
  assert.deepEqual(
    logs.map((lines) => lines.length),
    [0, 0, 1, 1, 0],
  );
  assert.match(logs[3][0], /^sink one has no room for more set-aside records, so 2 were discarded \(4 in all\)\. Fix/);
  const counts = await withStore(dir, async (store) =>
    (await store.sinks()).map((sink) => [sink.key, sink.setAside.weight.records, sink.overflow]),
  );
  assert.deepEqual(counts, [
    ["one", 4, 4],
    ["two", 2, 0],
  ]);
});
