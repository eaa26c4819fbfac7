import assert from "node:assert/strict";
import { mkdirSync, renameSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ConfigWatcher, watchConfigs } from "#src/agent/config/watch.js";
import { put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";

/** The results of some polls, as "x" for a change and "." for none. */
const polls = (watcher, count) => Array.from({ length: count }, () => (watcher.poll() ? "x" : ".")).join("");

function watched() {
  const dir = tempDir();
  const main = put(join(dir, "appsettings.json"), { Name: "a" });
  utimesSync(main, 1000, 1000);
  return { dir, main, watcher: new ConfigWatcher(main) };
}

test("new content is announced once, even with the same size and modified time", () => {
  const { main, watcher } = watched();
  utimesSync(put(main, { Name: "b" }), 1000, 1000);
  assert.equal(polls(watcher, 6), ".x....");
});

test("the same content saved again, and other files, are no change", () => {
  const { dir, main, watcher } = watched();
  put(main, { Name: "a" });
  put(join(dir, "configs", "notes.txt"), "");
  assert.equal(polls(watcher, 6), "......");
});

test("a file that is half written, or briefly gone, is waited for", () => {
  const { main, watcher } = watched();
  rmSync(main);
  assert.equal(polls(watcher, 3), "...");
  put(main, '{"Name":');
  assert.equal(polls(watcher, 3), "...");
  put(main, { Name: "b" });
  assert.equal(polls(watcher, 3), ".x.");
});

test("a file that stays broken is announced in the end", () => {
  const { main, watcher } = watched();
  put(main, "{");
  assert.equal(polls(watcher, 6), "...x..");
});

test("extra configs are seen to appear, and to go with their folder", () => {
  const { dir, watcher } = watched();
  put(join(dir, "configs", "web.json"), {});
  assert.equal(polls(watcher, 3), ".x.");
  rmSync(join(dir, "configs"), { recursive: true });
  assert.equal(polls(watcher, 6), "...x..");
});

test("a swapped link is a change", { skip: process.platform === "win32" }, () => {
  const dir = tempDir();
  mkdirSync(join(dir, "mount"));
  const link = join(dir, "mount", "appsettings.json");
  symlinkSync(put(join(dir, "one"), { Name: "a" }), link);
  const watcher = new ConfigWatcher(link);
  symlinkSync(put(join(dir, "two"), { Name: "b" }), `${link}.new`);
  renameSync(`${link}.new`, link);
  assert.equal(polls(watcher, 3), ".x.");
});

test("the callback comes within two seconds, and not after an abort", (t) => {
  t.mock.timers.enable({ apis: ["setInterval"] });
  const { main } = watched();
  const stop = new AbortController();
  const onChange = t.mock.fn();
  watchConfigs(main, onChange, stop.signal);
  put(main, "{");
  t.mock.timers.tick(2000);
  stop.abort();
  put(main, {});
  t.mock.timers.tick(10_000);
  assert.equal(onChange.mock.callCount(), 1);
});
