import assert from "node:assert/strict";
import { cpSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { seededRandom } from "#src/base/random.js";
import { batchOf, changesOf, entriesIn, filesUnder, ROOMY, recordsIn, withStore } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";

const PAGE = 4096;
const RECORDS = Array.from({ length: 60 }, (_, n) => `record-${n}-`.padEnd(n % 6 === 5 ? 9000 : 200, "."));
const BOOKMARKS = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`file-${n}`, `position-${n}-`]));
const original = tempDir();

before(() =>
  withStore(original, async (store) => {
    const queue = await store.openQueue("sink", ROOMY);
    for (let n = 0; n < 60; n += 10) await queue.append(RECORDS.slice(n, n + 10).map((record) => batchOf(record)));
    await store.bookmarks.save(changesOf({ source: BOOKMARKS }));
  }),
);

const bookmarksFile = (dir) => join(dir, "bookmarks", "bookmarks.mdb");
const queueFile = (dir) => filesUnder(dir, /\d\.mdb$/)[0];

function edit(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

/** Damages a copy of the store. Checks that it then works, and is whole at the next start. Returns what survived. */
async function survivorsOf(damage) {
  const dir = tempDir();
  cpSync(original, dir, { recursive: true });
  damage(dir);
  const survivors = await withStore(dir, async (store, logged) => {
    const queue = await store.openQueue("sink", ROOMY);
    const records = recordsIn(queue);
    const bookmarks = Object.fromEntries(store.bookmarks.load("source"));
    assert.deepEqual([queue.status.batches, queue.status.records], [records.length, records.length]);
    await queue.append([batchOf("new")]);
    await store.bookmarks.save(changesOf({ source: { new: 1 } }));
    return { records, bookmarks, logged, aside: filesUnder(dir, /\.damaged-/) };
  });
  await withStore(dir, async (store, logged) => {
    const queue = await store.openQueue("sink", ROOMY);
    assert.deepEqual(recordsIn(queue), [...survivors.records, "new"]);
    assert.deepEqual(Object.fromEntries(store.bookmarks.load("source")), { ...survivors.bookmarks, new: 1 });
    await queue.settle(entriesIn(queue).at(-1).id);
    assert.deepEqual([queue.status, logged], [{ batches: 0, records: 0, bytes: 0 }, []]);
  });
  return survivors;
}

const RUINS = {
  "zero-filled": (file) => edit(file, (bytes) => bytes.fill(0)),
  emptied: (file) => truncateSync(file, 0),
  "cut short in its header": (file) => truncateSync(file, 100),
  "cut short after its header": (file) => truncateSync(file, 2 * PAGE),
  "garbage after its header": (file) => edit(file, (bytes) => bytes.fill("garbage", 2 * PAGE)),
};

for (const [how, ruin] of Object.entries(RUINS)) {
  test(`a bookmark file that is ${how} is moved aside, and the queue is kept`, async () => {
    const { records, bookmarks, logged, aside } = await survivorsOf((dir) => ruin(bookmarksFile(dir)));
    assert.deepEqual([records, bookmarks, aside.length, logged.length], [RECORDS, {}, 1, 1]);
    assert.ok(logged[0].includes(`Moved it to ${aside[0]}`), logged[0]);
  });

  test(`a queue file that is ${how} is moved aside, and the bookmarks are kept`, async () => {
    const { records, bookmarks, logged, aside } = await survivorsOf((dir) => ruin(queueFile(dir)));
    assert.deepEqual([records, bookmarks, aside.length], [[], BOOKMARKS, 1]);
    assert.ok(logged[0].includes(`Moved it to ${aside[0]}`), logged[0]);
  });
}

/** Changes a byte in every copy of the text: earlier transactions leave stale ones. */
const spoil = (file, text) =>
  edit(file, (bytes) => {
    for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text)) bytes[at] ^= 1;
  });

for (const n of [0, 23, 59]) {
  test(`a changed byte in batch ${n} costs only that batch, of which a copy is kept`, async () => {
    const { records, logged, aside } = await survivorsOf((dir) => spoil(queueFile(dir), `record-${n}-`));
    assert.deepEqual(records, RECORDS.toSpliced(n, 1));
    assert.ok(readFileSync(aside[0]).includes(RECORDS[n].slice(1)));
    assert.match(logged.join("\n"), /^an entry of .* is damaged\. Moved it to .*\n.* has cost 1 queued records$/);
  });
}

test("a changed byte in a bookmark costs only that bookmark", async () => {
  const { bookmarks, aside } = await survivorsOf((dir) => spoil(bookmarksFile(dir), "position-7-"));
  const { "file-7": _, ...others } = BOOKMARKS;
  assert.deepEqual([bookmarks, aside.length], [others, 1]);
});

test("a false transaction number, which would make LMDB go back in time, is reported", async () => {
  const { logged } = await survivorsOf((dir) => edit(queueFile(dir), (bytes) => bytes.writeUInt32LE(1000, PAGE + 152)));
  assert.match(logged[0], /is damaged: its header is missing or overwritten/);
});

test("an overwritten page costs only what it held", async () => {
  const { records } = await survivorsOf((dir) =>
    edit(queueFile(dir), (bytes) => {
      const page = Math.floor(bytes.indexOf("record-11-") / PAGE) * PAGE;
      bytes.fill(0, page, page + PAGE);
    }),
  );
  assert.deepEqual(records, RECORDS.toSpliced(11, 1));
});

for (const [what, damage] of Object.entries({
  "a queue file's summary": (dir) => spoil(queueFile(dir), '"settled"'),
  "a page's layout": (dir) =>
    edit(bookmarksFile(dir), (bytes) => {
      // Moves the mark where the page's entries start, so that their sizes no longer add up.
      const page = Math.floor(bytes.indexOf("position-7-") / PAGE) * PAGE;
      bytes.writeUInt16LE(bytes.readUInt16LE(page + 22) - 2, page + 22);
    }),
  "the format file": (dir) => writeFileSync(join(dir, "format"), Buffer.alloc(17)),
  "a sink's note": (dir) => writeFileSync(filesUnder(dir, /sink\.json$/)[0], "{}"),
})) {
  test(`damage to ${what} is reported and costs nothing`, async () => {
    const { records, bookmarks, aside, logged } = await survivorsOf(damage);
    assert.deepEqual([records, bookmarks, aside.length, logged.length], [RECORDS, BOOKMARKS, 1, 1]);
  });
}

test("random garbage never crashes the process, and never yields a record or bookmark that was not stored", async () => {
  const random = seededRandom(4);
  for (let round = 0; round < 40; round++) {
    const { records, bookmarks, logged } = await survivorsOf((dir) => {
      for (const file of [bookmarksFile(dir), queueFile(dir)]) {
        edit(file, (bytes) => {
          const start =
            random.below(bytes.length / PAGE) * PAGE + random.pick([0, random.below(200), random.below(PAGE)]);
          const end = Math.min(bytes.length, start + random.pick([1, 8, 512, PAGE]));
          for (let at = start; at < end; at++) bytes[at] = random.below(256);
        });
      }
    });
    assert.deepEqual(
      records,
      RECORDS.filter((record) => records.includes(record)),
    );
    assert.deepEqual({ ...BOOKMARKS, ...bookmarks }, BOOKMARKS);
    if (records.length < 60 || Object.keys(bookmarks).length < 200) assert.match(logged.join(), /damage/);
  }
});
