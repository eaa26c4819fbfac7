import assert from "node:assert/strict";
import { test } from "node:test";
import { openStore } from "#src/agent/store/store.js";
import { Ledger } from "#src/agent/supervisor/ledger.js";
import { logTo } from "#src/base/log/log.js";
import { tempDir } from "../../support/temp.js";

/** A ledger that has seen three batches of one stream, ending at 100, 200 and 300. */
async function threeBatches(t) {
  const store = await openStore(tempDir(), logTo(assert.fail));
  t.after(() => store.close());
  const reopen = (bookmarks = store.bookmarks) => new Ledger("default/source", bookmarks);
  const ledger = reopen();
  for (const sequence of [1, 2, 3]) ledger.record(batch(sequence, sequence * 100));
  return { store, ledger, reopen };
}

const batch = (sequence, position) => ({ sequence, stream: "file", position, checkpoint: { file: { position } } });
const ack = (link, sequence, position) => ({ link, sequence, position });

test("a restarted source goes on from what it published; a restarted process from what every sink has", async (t) => {
  const { ledger, reopen } = await threeBatches(t);
  await ledger.commit([ack("quick", 3), ack("slow", 1)]);
  assert.deepEqual(ledger.published.get("file"), { position: 300 });
  assert.deepEqual(reopen().published.get("file"), { position: 100 });
});

test("each sink's lead is saved, to the record", async (t) => {
  const { ledger, reopen } = await threeBatches(t);
  await ledger.commit([ack("quick", 2, 250), ack("middling", 1, 120), ack("slow", 0)]);
  const next = reopen();
  assert.deepEqual([...next.published], []);
  assert.deepEqual([...next.ahead], [["file", { position: 300 }]]);
  assert.deepEqual(
    ["quick", "middling", "slow"].map((link) => next.deliveredBy(link).get("file")),
    [250, 120, undefined],
  );
});

test("a lead outlives further restarts, until the bookmark has caught up with it", async (t) => {
  const { ledger, reopen } = await threeBatches(t);
  await ledger.commit([ack("quick", 3), ack("slow", 1)]);
  const second = reopen();
  second.record(batch(1, 150));
  await second.commit([ack("quick", 1), ack("slow", 1)]);
  const third = reopen();
  assert.deepEqual([...third.deliveredBy("quick")], [["file", 300]]);
  third.record(batch(1, 400));
  await third.commit([ack("quick", 1), ack("slow", 1)]);
  assert.deepEqual([...reopen().ahead], []);
});

test("a stream that its source has dropped is not offered to it again as a lead", async (t) => {
  const { ledger, reopen } = await threeBatches(t);
  await ledger.commit([ack("quick", 3), ack("slow", 0)]);
  const second = reopen();
  second.record({ sequence: 1, checkpoint: { file: null } });
  assert.deepEqual([...second.ahead], []);
  await second.commit([ack("quick", 1), ack("slow", 1)]);
  assert.deepEqual([[...second.ahead], [...reopen().ahead]], [[], []]);
});

test("a checkpoint that passes no record is saved before any sink has answered, but never ahead of records", async (t) => {
  const { reopen } = await threeBatches(t);
  const ledger = reopen();
  await ledger.commit([ack("silent", 0)]);
  ledger.record({ sequence: 1, checkpoint: { file: { position: 0 }, started: true } });
  ledger.record(batch(2, 100));
  ledger.record({ sequence: 3, checkpoint: { file: null } });
  await ledger.commit([ack("silent", 0)]);
  assert.deepEqual(Object.fromEntries(reopen().published), { file: { position: 0 }, started: true });
});

test("what a failed save left out goes with the next one", async (t) => {
  const { store, reopen } = await threeBatches(t);
  const failing = { load: (name) => store.bookmarks.load(name), save: () => Promise.reject(new Error("disk full")) };
  const ledger = reopen(failing);
  ledger.record({ sequence: 1, checkpoint: { a: 1, b: 1 } });
  await assert.rejects(ledger.commit([ack("only", 1)]), /disk full/);
  failing.save = (changes) => store.bookmarks.save(changes);
  ledger.record({ sequence: 2, checkpoint: { b: null, c: 2 } });
  await ledger.commit([ack("only", 2)]);
  assert.deepEqual(Object.fromEntries(reopen().published), { a: 1, c: 2 });
});
