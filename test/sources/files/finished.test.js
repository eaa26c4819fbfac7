// CompleteAfterSeconds and AfterDelivery.
import assert from "node:assert/strict";
import {
  closeSync,
  existsSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Site, tailrace } from "../../support/agent.js";
import { tempDir } from "../../support/temp.js";
import { asLines, Logs, numbered, posixOnly } from "./harness.js";

const DELETE = { AfterDelivery: "delete", CompleteAfterSeconds: 0.05 };
const moveTo = (MoveTo) => ({ ...DELETE, AfterDelivery: "move", MoveTo });
const namesIn = (folder) => readdirSync(folder, { recursive: true }).sort();
const isMarked = (logs) => [...logs.bookmarks.values()].some((bookmark) => bookmark.finished);
const isForgotten = (logs) => ![...logs.bookmarks.values()].some((bookmark) => bookmark.path);

test("a complete file's unended line is sent, and the file stays", async (t) => {
  const logs = new Logs(t, { CompleteAfterSeconds: 0.1 });
  await logs.start();
  logs.write("a.log", '{"one":1}');
  assert.deepEqual(await logs.next(1), ['{"one":1}']);
  assert.deepEqual(namesIn(logs.dir), ["a.log"]);
});

test("a drain deletes what it has delivered, which is no loss, and the same file again is sent again", async (t) => {
  const logs = new Logs(t, { ...DELETE, FileNameFilter: "*.log|*.gz" });
  for (let round = 0; round < 2; round++) {
    logs.write("a.log", "one\ntwo");
    logs.write("b.gz", gzipSync("three\n"));
    logs.write("empty.log", "");
    logs.write("other.txt", "not selected\n");
    assert.deepEqual((await logs.drain()).sort(), ["one", "three", "two"]);
    assert.deepEqual([namesIn(logs.dir), logs.losses, logs.problem], [["other.txt"], [], undefined]);
    assert.ok(isForgotten(logs));
  }
});

test("a drain leaves a file that is not complete yet, and takes one that was written long ago", async (t) => {
  const logs = new Logs(t, { ...DELETE, CompleteAfterSeconds: 3600 });
  logs.write("new.log", "new\n");
  logs.write("old.log", "old\n");
  utimesSync(logs.path("old.log"), 1e9, 1e9);
  await logs.drain();
  assert.deepEqual(namesIn(logs.dir), ["new.log"]);
});

/** A source whose file is marked finished, while the sinks have nothing safe until `release`. */
async function withSinksBehind(t, text) {
  const logs = new Logs(t, DELETE);
  let asked = 0;
  logs.safe = {
    *[Symbol.iterator]() {
      asked++;
      yield* [];
    },
  };
  logs.write("a.log", text);
  await logs.start();
  while (asked < 2) await sleep(20);
  assert.ok(isMarked(logs) && existsSync(logs.path("a.log")));
  logs.take();
  return { logs, release: () => delete logs.safe };
}

test("a file that grows, is edited or is replaced while the sinks are behind is sent before it goes", async (t) => {
  const lines = numbered("line", 1000);
  const edit = (logs) => {
    const fd = openSync(logs.path("a.log"), "r+");
    writeSync(fd, "LINE", asLines(lines.slice(0, 500)).length);
    closeSync(fd);
  };
  const replace = (logs) => {
    logs.write("next.tmp", "replaced\n");
    logs.rename("next.tmp", "a.log");
  };
  for (const [change, line] of [
    [(logs) => logs.append("a.log", "more\n"), "more"],
    [edit, "LINE-500"],
    [replace, "replaced"],
  ]) {
    const { logs, release } = await withSinksBehind(t, asLines(lines));
    change(logs);
    release();
    await logs.until(() => !existsSync(logs.path("a.log")));
    assert.ok(logs.texts.includes(line), line);
  }
});

test("a file that is gone after it was marked is no loss at the next start", async (t) => {
  const { logs } = await withSinksBehind(t, "one\n");
  await logs.stop();
  logs.remove("a.log");
  await logs.drain();
  assert.deepEqual([logs.losses, isForgotten(logs)], [[], true]);
});

test("files that were skipped, are damaged, are binary or lie beyond a link all stay", posixOnly, async (t) => {
  const options = { InitialPosition: "Bookmark", IncludeSubdirectories: true, FileNameFilter: "*.log|*.gz" };
  const logs = new Logs(t, { ...DELETE, ...options });
  logs.write("skipped.log", "old\n");
  logs.write("skipped.gz", gzipSync("older\n"));
  await logs.drain();
  const outside = tempDir();
  mkdirSync(join(outside, "sub"));
  writeFileSync(join(outside, "target"), "linked file\n");
  writeFileSync(join(outside, "sub", "a.log"), "linked folder\n");
  symlinkSync(join(outside, "target"), logs.path("link.log"));
  symlinkSync(join(outside, "sub"), logs.path("sub"));
  logs.append("skipped.log", "new\n");
  logs.write("torn.gz", gzipSync("torn\n").subarray(0, -4));
  logs.write("zip.log", "PK\x03\x04\n");
  const before = [readdirSync(logs.dir), namesIn(outside)];
  logs.write("plain.log", "plain\n");
  assert.deepEqual((await logs.drain()).sort(), ["linked file", "linked folder", "new", "plain", "torn"]);
  assert.deepEqual([readdirSync(logs.dir), namesIn(outside)], before);
  assert.match(logs.notice, /AfterDelivery leaves \d files in place/);
});

test("a file stays, and that is shown, if its bookmark is from a version that did not record what it skipped", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "old\n");
  await logs.drain();
  for (const [key, value] of logs.bookmarks) {
    if (value.path) logs.bookmarks.set(key, { ...value, skipped: undefined, changed: undefined });
  }
  logs.options = { ...logs.options, ...DELETE };
  logs.append("a.log", "new\n");
  assert.deepEqual(await logs.drain(), ["new"]);
  assert.deepEqual(namesIn(logs.dir), ["a.log"]);
  assert.match(logs.notice, /leaves 1 file in place, such as .*a\.log: .*earlier version.*Fix: .*rewind/);
});

function otherFileSystem(t) {
  if (!existsSync("/dev/shm") || statSync("/dev/shm").dev === statSync(tempDir()).dev) return undefined;
  const folder = mkdtempSync("/dev/shm/tailrace-");
  t.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

for (const where of ["beside Directory", "below Directory", "on another file system"]) {
  test(`a move to a folder ${where} keeps subfolders, overwrites nothing, and is not read again`, async (t) => {
    const Directory = tempDir();
    const isBelow = where === "below Directory";
    const done = isBelow ? join(Directory, "done") : where === "beside Directory" ? tempDir() : otherFileSystem(t);
    if (!done) return t.skip("there is only one file system");
    const logs = new Logs(t, { ...moveTo(done), Directory, IncludeSubdirectories: true });
    logs.dir = Directory;
    for (const text of ["one", "two", "six"]) {
      logs.write("sub/a.log", `${text}\n`);
      utimesSync(logs.path("sub/a.log"), 1e9, 1e9);
      assert.deepEqual(await logs.drain(), [text]);
    }
    assert.deepEqual([await logs.drain(), namesIn(logs.path("sub")), logs.losses], [[], [], []]);
    const moved = namesIn(join(done, "sub")).map((name) => `${name} ${readFileSync(join(done, "sub", name))}`);
    assert.deepEqual(moved, ["a.20010909T014640Z-2.log six\n", "a.20010909T014640Z.log two\n", "a.log one\n"]);
  });
}

test("a move that was cut short is finished without a second copy", async (t) => {
  const done = tempDir();
  const logs = new Logs(t, moveTo(done));
  logs.write("a.log", "one\n");
  linkSync(logs.path("a.log"), join(done, "a.log"));
  await logs.drain();
  assert.deepEqual([namesIn(logs.dir), namesIn(done)], [[], ["a.log"]]);
});

test("a move that fails is a problem that names the file, which stays", async (t) => {
  const blocked = join(tempDir(), "file");
  writeFileSync(blocked, "");
  const logs = new Logs(t, moveTo(join(blocked, "done")));
  logs.write("a.log", "one\n");
  await logs.drain();
  assert.match(logs.problem, /a\.log cannot be moved: .*Fix: /);
  assert.deepEqual(namesIn(logs.dir), ["a.log"]);
});

test("keys that could lose a file, or read it for ever, are refused", async (t) => {
  const site = new Site(t);
  for (const [source, expected] of [
    [moveTo(undefined), /error.*no folder to move files to/],
    [moveTo(site.logDir), /error.*would be read again/],
    [{ ...DELETE, InitialPosition: "EOS" }, /error.*InitialPosition EOS/],
    [{ AfterDelivery: "delete" }, /warning.*deleted, after 60 s/],
  ]) {
    site.flow({ source, sink: { SinkType: "Console" } });
    const { stdout, stderr } = await tailrace(["validate", "--config", site.configFile]);
    assert.match(stdout + stderr, expected);
  }
});

for (const action of ["delete", "move"]) {
  test(`${action} loses no line and no file when the agent is killed as files go`, async (t) => {
    const site = new Site(t);
    const [done, out] = [otherFileSystem(t) ?? tempDir(), join(site.dir, "out.txt")];
    const source = action === "move" ? moveTo(done) : DELETE;
    site.flow({ source, sink: { SinkType: "FileSystem", FilePath: out } });
    const [names, lines] = [[], []];
    for (let round = 0; round < 3; round++) {
      for (const name of numbered(`file-${round}`, 40)) {
        names.push(`${name}.log`);
        lines.push(...numbered(name, 20));
        writeFileSync(join(site.logDir, `${name}.log`), numbered(name, 20).join("\n"));
      }
      const count = readdirSync(site.logDir).length;
      const agent = site.spawn();
      while (readdirSync(site.logDir).length > count - 1 - round * 8) await sleep(1);
      await agent.kill();
    }
    const { code, stderr } = await site.drain();
    assert.equal(code, 0, stderr);
    assert.deepEqual([...new Set(readFileSync(out, "utf8").trim().split(/\r?\n/))].sort(), lines.sort());
    assert.deepEqual([namesIn(site.logDir), namesIn(done)], [[], action === "move" ? names.sort() : []]);
  });
}
