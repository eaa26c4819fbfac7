// A source with more files than it follows one by one, and the gauges of what is left to read.
import assert from "node:assert/strict";
import { mkdirSync, renameSync, utimesSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { Problems } from "#src/sources/files/problems.js";
import { Folders } from "#src/sources/files/tracking/folders.js";
import { Selection } from "#src/sources/files/tracking/selection.js";
import { asLines, Logs, numbered } from "./harness.js";

const NAMES = numbered("old", 4200);

/** The first names are the oldest files. */
function crowded(t, options) {
  const logs = new Logs(t, { IntervalMs: 200, ...options });
  logs.options = { ...logs.options, Directory: logs.path("logs") };
  mkdirSync(logs.path("logs"));
  const lastHour = Date.now() / 1000 - 3600;
  for (const [index, name] of NAMES.entries()) {
    writeFileSync(logs.path(`logs/${name}.log`), `${name}\n`);
    if (index < 10) utimesSync(logs.path(`logs/${name}.log`), lastHour, lastHour);
  }
  return logs;
}

test("old files need no bookmark each, and whatever happens to one is still followed", async (t) => {
  const logs = crowded(t, { InitialPosition: "Bookmark" });
  assert.deepEqual(await logs.drain(), []);
  assert.ok(logs.bookmarks.size < 2500, `${logs.bookmarks.size} bookmarks`);
  logs.append("logs/old-0.log", "appended\n");
  logs.write("logs/old-1.log", "rewritten, and longer\n");
  logs.append("logs/old-2.log", "rotated\n");
  logs.rename("logs/old-2.log", "logs/old-2.log.1");
  logs.rename("logs/old-3.log", "logs/renamed.log");
  logs.remove("logs/old-4.log");
  assert.deepEqual((await logs.drain()).sort(), ["appended", "rewritten, and longer", "rotated"]);
  assert.equal(logs.records.find(({ text }) => text === "appended").line, 2);
  assert.equal(logs.losses.filter((loss) => !loss.includes("old-1.log")).length, 0);
  await logs.start();
  logs.append("logs/old-5.log", "live\n");
  assert.deepEqual(await logs.next(1), ["live"]);
});

test("a crowd is read once, across a stop and a move of its folder", async (t) => {
  const logs = crowded(t);
  await logs.start();
  await logs.until(() => logs.records.length >= 500);
  await logs.stop();
  await logs.drain();
  assert.deepEqual(logs.texts.sort(), NAMES.toSorted());
  renameSync(logs.path("logs"), logs.path("moved"));
  logs.options = { ...logs.options, Directory: logs.path("moved") };
  logs.append("moved/old-0.log", "appended\n");
  assert.deepEqual([await logs.drain(), logs.losses], [["appended"], []]);
});

test("more files than the limit are refused, with the count and the fix", (t) => {
  const logs = new Logs(t);
  for (const name of numbered("file", 4)) logs.write(`${name}.log`, "");
  const problems = new Problems();
  const folders = new Folders(new Selection(logs.options), problems, undefined, 3);
  folders.list();
  assert.match(problems.take().join(), /select 4 files in .*at most 3, .* Fix: .*ExcludeFilter/);
  logs.remove("file-0.log");
  folders.list();
  assert.deepEqual([folders.overflows, problems.take()], [false, []]);
});

test("bytesToRead grows while a publication waits, and leaves out a line that waits for its end", async (t) => {
  const logs = new Logs(t);
  const bytesToRead = () => logs.counters.read().bytesToRead;
  logs.write("waits.log", "whole\nunended");
  await logs.start();
  await logs.next(1);
  const blocked = logs.block();
  logs.write("app.log", "one\n");
  const release = await blocked;
  const backlog = asLines(numbered("line", 1000));
  logs.append("app.log", backlog);
  for (let tries = 0; tries < 600 && bytesToRead() !== 4 + backlog.length; tries++) await delay(50);
  const whileBlocked = bytesToRead();
  release();
  assert.equal(whileBlocked, 4 + backlog.length);
  await logs.next(1001);
  await logs.stop();
  assert.equal(bytesToRead(), 0);
});
