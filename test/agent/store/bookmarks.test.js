import assert from "node:assert/strict";
import { test } from "node:test";
import { changesOf, withStore } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";

test("bookmarks are saved, replaced and deleted, each name apart", async () => {
  const dir = tempDir();
  await withStore(dir, async ({ bookmarks }) => {
    await bookmarks.save(changesOf({ a: { x: { at: 1 }, y: 2, z: 0 }, ab: { x: false } }));
    await bookmarks.save(changesOf({ a: { x: { at: 2 ** 53 - 1 }, y: null, absent: null } }));
    assert.deepEqual(Object.fromEntries(bookmarks.load("a")), { x: { at: 2 ** 53 - 1 }, z: 0 });
  });
  await withStore(dir, ({ bookmarks }, logged) => {
    assert.deepEqual(Object.fromEntries(bookmarks.load("a")), { x: { at: 2 ** 53 - 1 }, z: 0 });
    assert.deepEqual([...bookmarks.load("ab")], [["x", false]]);
    assert.equal(bookmarks.load("other").size, 0);
    assert.deepEqual(logged, []);
  });
});

test("names and keys may have any length and characters", async () => {
  const texts = ["", "\0", "a", "A", "__proto__", "\ud800", "\ud801", "日本語", "C:\\x/..", "p".repeat(40_000)];
  const changes = new Map(texts.map((name) => [name, new Map(texts.map((key) => [key, [name.length, key]]))]));
  const dir = tempDir();
  await withStore(dir, ({ bookmarks }) => bookmarks.save(changes));
  await withStore(dir, ({ bookmarks }) => {
    for (const [name, values] of changes) assert.deepEqual(bookmarks.load(name), values);
  });
});

test("a save that holds something other than JSON changes nothing", () =>
  withStore(tempDir(), async ({ bookmarks }) => {
    await assert.rejects(bookmarks.save(changesOf({ a: { good: 1, bad: 1n } })), TypeError);
    assert.equal(bookmarks.load("a").size, 0);
  }));

test("closing waits for the saves under way, which apply in order, and refuses later ones", async () => {
  const dir = tempDir();
  await withStore(dir, async (store) => {
    for (let n = 1; n <= 20; n++) store.bookmarks.save(changesOf({ a: { x: n } }));
    await store.close();
    await assert.rejects(store.bookmarks.save(changesOf({ a: { x: 0 } })), /the store is closed/);
  });
  await withStore(dir, ({ bookmarks }) => assert.equal(bookmarks.load("a").get("x"), 20));
});
