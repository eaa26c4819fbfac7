// Which files a source reads, and what it says when that is none.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { importPositions } from "#src/sources/files/import.js";
import { asLines, Logs, numbered } from "./harness.js";

const FILES = [
  "a.log",
  "app/b.log",
  "app/b-debug.log",
  "app/deep/c.log",
  "app/tmp/d.log",
  "{x}[1]/.e.log",
  "web/f.txt",
];

for (const [options, expected] of [
  [{ FileNameFilter: "app/*.log" }, "app/b-debug.log app/b.log"],
  [{ FileNameFilter: ".\\app\\b.log|*/*.txt" }, "app/b.log web/f.txt"],
  [{ FileNameFilter: "{x}[1]/*" }, "{x}[1]/.e.log"],
  [{ FileNameFilter: "**/?.log" }, "a.log app/b.log app/deep/c.log app/tmp/d.log"],
  [{ FileNameFilter: "app/**", ExcludeFilter: "*-debug.log|**/tmp/**" }, "app/b.log app/deep/c.log"],
  [{ FileNameFilter: "app/?.log", IncludeSubdirectories: true }, "app/b.log app/deep/c.log app/tmp/d.log"],
  [{ IncludeSubdirectories: true, ExcludeFilter: "app/*.log|.*" }, "a.log app/deep/c.log app/tmp/d.log"],
  [{ FileNameFilter: "**/?.log", ExcludeFilter: "deep|tmp/" }, "a.log app/b.log"],
  [{ FileNameFilter: "**/?.log", ExcludeFilter: "app\\de*|a.log/" }, "a.log app/b.log app/tmp/d.log"],
  [{ FileNameFilter: "**/?.log", ExcludeFilter: "app" }, "a.log"],
]) {
  test(`${JSON.stringify(options)} selects ${expected}`, async (t) => {
    const logs = new Logs(t, options);
    for (const name of FILES) logs.write(name, `${name}\n`);
    assert.equal((await logs.drain()).sort().join(" "), expected);
  });
}

test("a filter with a path follows folders that appear later, and keeps imported positions", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "*/app.log", InitialPosition: "Bookmark" });
  logs.write("one/app.log", "sent\nrest\n");
  const checkpoint = await importPositions(logs.options, [{ path: logs.path("one/app.log"), offset: 5 }]);
  logs.bookmarks = new Map(Object.entries(checkpoint));
  await logs.start();
  assert.deepEqual(await logs.next(1), ["rest"]);
  logs.write("two/app.log", "new\n");
  assert.deepEqual(await logs.next(1), ["new"]);
});

test("only a filter that ends in .gz selects archives, whatever they are named", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "*" });
  logs.write("a.log.gz", gzipSync("a\n"));
  logs.write("b.log", gzipSync("b\n"));
  assert.deepEqual(await logs.drain(), []);
  assert.match(logs.messages.join(), /b\.log is a gzip archive/);
  logs.options = { ...logs.options, FileNameFilter: "*.gz" };
  assert.deepEqual(await logs.drain(), ["a"]);
  logs.rename("a.log.gz", "a.log.2.gz");
  assert.deepEqual(await logs.drain(), []);
});

test("archives are resumed from any saved bookmark", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "*.gz" });
  const names = numbered("part", 6);
  for (const name of names) logs.write(`${name}.gz`, gzipSync(asLines(numbered(name, 12_000))));
  let saved;
  logs.beforePublish = () => {
    if (logs.records.length > 30_000) saved ??= { bookmarks: new Map(logs.bookmarks), count: logs.records.length };
  };
  const all = await logs.drain();
  assert.equal(new Set(all).size, 72_000);
  logs.bookmarks = saved.bookmarks;
  assert.deepEqual((await logs.drain()).sort(), all.slice(saved.count).sort());
});

for (const isRead of [true, false]) {
  test(`the archive of a plain log that is ${isRead ? "read" : "unread"} and still there adds no line twice`, async (t) => {
    const logs = new Logs(t, { FileNameFilter: "*.log|*.gz" });
    logs.write("a.log", "one\n");
    if (isRead) await logs.drain();
    logs.append("a.log", "two\n");
    logs.write("a.log.gz", gzipSync(readFileSync(logs.path("a.log"))));
    await logs.drain();
    logs.remove("a.log");
    await logs.drain();
    assert.deepEqual([logs.texts, logs.losses], [["one", "two"], []]);
  });
}

for (const drains of [true, false]) {
  const run = async (logs) => (drains ? logs.drain() : logs.start());

  test(`${drains ? "a drain" : "a source"} whose files lie one level down names IncludeSubdirectories`, async (t) => {
    const logs = new Logs(t);
    logs.write("W3SVC1/a.log", "a\n");
    await run(logs);
    assert.match(logs.notice ?? "", /matches "\*\.log", but .*a\.log would\. Fix: set IncludeSubdirectories/);
    assert.equal(logs.problem, undefined);
  });

  test(`${drains ? "a drain" : "a source"} that begins at the end of existing logs says so`, async (t) => {
    const logs = new Logs(t, { InitialPosition: "Bookmark" });
    logs.write("a.log", "old\n");
    await run(logs);
    assert.match(logs.notice ?? "", /1 existing file, as InitialPosition .* skipped 4 B\. Fix: .*tailrace rewind logs/);
    if (drains) return;
    logs.append("a.log", "new\n");
    await logs.until(() => logs.notice === undefined);
  });
}
