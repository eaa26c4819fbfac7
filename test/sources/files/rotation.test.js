import assert from "node:assert/strict";
import { closeSync, mkdirSync, openSync, renameSync, utimesSync, writeSync } from "node:fs";
import { describe, test } from "node:test";
import { factsOf } from "#src/sources/files/bookmark.js";
import { asLines, awaitFileClock, Logs, notUnderWine, numbered, posixOnly } from "./harness.js";

const BANNER = asLines(numbered("a banner that every file starts with", 100));

/** Each changes a folder in which "app.log" holds "old-0" and "old-1", already read, and lists what must follow. */
const ROTATIONS = {
  "a rename"(logs) {
    logs.append("app.log", "tail\n");
    logs.rename("app.log", "app.log.1");
    logs.write("app.log", "new\n");
    return ["tail", "new"];
  },
  "a rename that leaves an unterminated line"(logs) {
    logs.append("app.log", "no end");
    logs.rename("app.log", "app.log.1");
    logs.write("app.log", "new\n");
    return ["no end", "new"];
  },
  "two renames in quick succession"(logs) {
    logs.append("app.log", "tail\n");
    logs.rename("app.log", "app.log.1");
    logs.write("app.log", "middle\n");
    logs.rename("app.log.1", "app.log.2");
    logs.rename("app.log", "app.log.1");
    logs.write("app.log", "new\n");
    return ["tail", "middle", "new"];
  },
  "copy and truncate"(logs) {
    logs.append("app.log", "tail\n");
    logs.copyTruncate("app.log", "app.log.1");
    logs.append("app.log", "new\n");
    return ["tail", "new"];
  },
  "copy, truncate and regrowth past the old offset"(logs) {
    logs.copyTruncate("app.log", "app.log.1");
    logs.append("app.log", asLines(numbered("new", 9)));
    return numbered("new", 9);
  },
  "a rewrite to the same size"(logs) {
    logs.write("app.log", asLines(numbered("new", 2)));
    return numbered("new", 2);
  },
  "delete and recreate"(logs) {
    logs.remove("app.log");
    logs.write("app.log", asLines(numbered("new", 3)));
    return numbered("new", 3);
  },
  "a change of id alone"(logs) {
    logs.copy("app.log", "temporary");
    logs.rename("temporary", "app.log");
    logs.append("app.log", "tail\n");
    return ["tail"];
  },
  "a move into a folder below"(logs) {
    logs.append("app.log", "tail\n");
    mkdirSync(logs.path("old"));
    logs.rename("app.log", "old/app.log");
    logs.write("app.log", "new\n");
    return ["tail", "new"];
  },
};

for (const FileNameFilter of ["*.log", "*.log*"]) {
  describe(`with the filter ${FileNameFilter}`, () => {
    for (const [name, rotate] of Object.entries(ROTATIONS)) {
      for (const isStopped of [false, true]) {
        test(`every line arrives once after ${name} while ${isStopped ? "stopped" : "running"}`, async (t) => {
          const logs = new Logs(t, { FileNameFilter });
          logs.write("app.log", asLines(numbered("old", 2)));
          await logs.start();
          await logs.next(2);
          if (isStopped) await logs.stop();
          const expected = rotate(logs);
          if (isStopped) await logs.start();
          assert.deepEqual((await logs.next(expected.length)).sort(), expected.sort());
          await logs.stop();
          assert.deepEqual(await logs.drain(), []);
          assert.deepEqual(logs.messages, []);
          assert.equal(logs.problem, undefined);
        });
      }
    }
  });
}

test("a writer that keeps its handle after a rename is still followed", posixOnly, async (t) => {
  const logs = new Logs(t);
  const fd = openSync(logs.path("app.log"), "a");
  await logs.start();
  logs.rename("app.log", "app.log.1");
  logs.write("app.log", "new\n");
  assert.deepEqual(await logs.next(1), ["new"]);
  writeSync(fd, "late\n");
  closeSync(fd);
  assert.deepEqual(await logs.next(1), ["late"]);
});

test("a copy that matches the filter waits for the truncation, and is not sent again", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "*" });
  logs.write("app.log", "one\ntwo\n");
  assert.equal((await logs.drain()).length, 2);
  logs.copy("app.log", "app.log.1");
  // Its turn comes after the copy's, which has therefore been seen.
  logs.write("other.log", "other\n");
  logs.beforePublish = (batch) => batch.count > 0 && batch.text(0) === "other" && logs.write("app.log", "new\n");
  await logs.start();
  assert.deepEqual(await logs.next(2), ["other", "new"]);
  await logs.stop();
  assert.deepEqual(await logs.drain(), []);
});

test("a copy that was made before the last read is not sent again", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "*.log" });
  logs.write("app.log", "one\n");
  await logs.start();
  await logs.next(1);
  logs.copy("app.log", "copy");
  logs.append("app.log", "between\n");
  await logs.next(1);
  logs.rename("copy", "app.1.log");
  logs.write("app.log", "new\n");
  assert.deepEqual(await logs.next(1), ["new"]);
  await logs.stop();
  assert.deepEqual(await logs.drain(), []);
});

test("a file that merely equals another is sent too", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "same\n");
  await logs.start();
  await logs.next(1);
  logs.write("b.log", "same\n");
  assert.deepEqual(await logs.next(1), ["same"]);
});

test("a file that is seen to be emptied or deleted is new when the same lines come back", async (t) => {
  const logs = new Logs(t);
  logs.write("job.log", "done\n");
  await logs.drain();
  logs.write("job.log", "");
  await logs.drain();
  logs.write("job.log", "done\n");
  assert.deepEqual(await logs.drain(), ["done"]);
  logs.rename("job.log", "job.log.gz");
  await logs.drain();
  awaitFileClock();
  logs.write("job.log", "done\n");
  assert.deepEqual(await logs.drain(), ["done"]);
});

test("files that share a long header stay apart, and empty ones make no noise", async (t) => {
  const logs = new Logs(t, { SkipLines: 100 });
  for (const name of numbered("empty", 300)) logs.write(`${name}.log`, "");
  logs.write("a.log", `${BANNER}a1\n`);
  logs.write("b.log", BANNER);
  assert.deepEqual(await logs.drain(), ["a1"]);
  logs.append("a.log", "a2\n");
  logs.append("b.log", "b1\n");
  logs.rename("a.log", "a.log.1");
  logs.write("a.log", `${BANNER}c1\nc2\n`);
  assert.deepEqual((await logs.drain()).sort(), ["a2", "b1", "c1", "c2"]);
  logs.write("a.log", `${BANNER}d1\nd2\nd3\n`);
  assert.deepEqual(await logs.drain(), ["d1", "d2", "d3"]);
  assert.deepEqual(logs.messages, []);
});

test("two files that swap names keep their positions", notUnderWine, async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "a1\n");
  logs.write("b.log", "b1\nb2\n");
  await logs.drain();
  logs.rename("a.log", "swap");
  logs.rename("b.log", "a.log");
  logs.rename("swap", "b.log");
  logs.append("a.log", "b3\n");
  assert.deepEqual(await logs.drain(), ["b3"]);
  assert.equal(logs.records.at(-1).line, 3);
});

test("a file that was empty at the last look is finished after a rename", notUnderWine, async (t) => {
  const logs = new Logs(t);
  logs.write("app.log", "");
  await logs.drain();
  logs.append("app.log", "unread\n");
  logs.rename("app.log", "app-old.txt");
  assert.deepEqual(await logs.drain(), ["unread"]);
});

for (const [after, text] of [
  ["stays empty", ""],
  ["grows again", "three\n"],
]) {
  test(`a log that was empty, and while stopped is written, copied, truncated and ${after}, is read from its copy`, async (t) => {
    const logs = new Logs(t, { FileNameFilter: "app.log" });
    const lastHour = new Date(Date.now() - 3_600_000);
    for (const name of ["app.log.2", "app.log"]) {
      logs.write(name, name === "app.log" ? "" : "ancient\n");
      utimesSync(logs.path(name), lastHour, lastHour);
    }
    assert.deepEqual(await logs.drain(), []);
    logs.write("app.log", "one\ntwo\n");
    logs.copyTruncate("app.log", "app.log.1");
    logs.write("app.log", text);
    assert.deepEqual((await logs.drain()).sort(), text ? ["one", "three", "two"] : ["one", "two"]);
    assert.deepEqual(await logs.drain(), []);
  });
}

test("rotation draws in neither older generations nor other logs that the filter leaves out", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "app1.log" });
  logs.write("app1.log.5", "ancient\n");
  awaitFileClock();
  logs.write("app1.log", "one\n");
  await logs.drain();
  logs.rename("app1.log", "app1.log.1");
  logs.write("app2.log.1", "one\nanother program's\n");
  assert.deepEqual(await logs.drain(), []);
});

test("a backlog is finished from the open handle when its file is deleted", posixOnly, async (t) => {
  const logs = new Logs(t);
  const lines = numbered("line", 20_000);
  logs.write("app.log", asLines(lines));
  const blocked = logs.block();
  await logs.start();
  const release = await blocked;
  logs.remove("app.log");
  release();
  assert.deepEqual(await logs.next(lines.length), lines);
});

test("the hole that truncation leaves under a writer that does not append is skipped", async (t) => {
  const logs = new Logs(t);
  logs.write("app.log", "old\n");
  await logs.drain();
  logs.write("app.log", "");
  const fd = openSync(logs.path("app.log"), "r+");
  writeSync(fd, "new\n", 9 << 20);
  closeSync(fd);
  await logs.start();
  assert.deepEqual(await logs.next(1), ["new"]);
  assert.equal(logs.records.at(-1).position, (9 << 20) + 4);
});

test("positions survive an outage of the folder", async (t) => {
  const logs = new Logs(t);
  logs.options = { ...logs.options, Directory: logs.path("share") };
  logs.write("share/app.log", "one\n");
  await logs.start();
  await logs.next(1);
  logs.rename("share", "away");
  await logs.until(() => logs.problem);
  assert.match(logs.problem, /share does not exist\. Fix: /);
  await logs.stop();
  assert.deepEqual(await logs.drain(), []);
  await logs.start();
  logs.append("away/app.log", "two\n");
  renameSync(logs.path("away"), logs.path("share"));
  assert.deepEqual(await logs.next(1), ["two"]);
});

test("the bookmark of a deleted file is dropped in the end", async (t) => {
  const logs = new Logs(t);
  logs.write("kept.log", "kept\n");
  logs.write("gone.log", "gone\n");
  await logs.drain();
  logs.remove("gone.log");
  await logs.drain();
  assert.equal(logs.bookmarks.size, 3);
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() + 11 * 60_000 });
  await logs.drain();
  assert.deepEqual([...logs.bookmarks.values()].map((each) => each.path ?? each).sort(), [logs.path("kept.log"), true]);
});

test("file ids that a number would round together stay apart", () => {
  const idOf = (ino) => factsOf({ dev: 7n, ino, birthtimeNs: 0n, mtimeNs: 0n }).id;
  assert.deepEqual([idOf(2n ** 60n), idOf(2n ** 60n + 1n)], ["7:1152921504606846976", "7:1152921504606846977"]);
});
