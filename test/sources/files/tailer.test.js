import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { linkSync, readdirSync, readlinkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as delay, setTimeout as sleep } from "node:timers/promises";
import { Selection } from "#src/sources/files/tracking/selection.js";
import { TARGET_BATCH_RECORDS } from "#src/transport/batch/layout.js";
import { asLines, failOpening, Logs, numbered, posixOnly, replaceInFs } from "./harness.js";

const linuxOnly = { skip: process.platform !== "linux" };

const handlesIn = (folder) =>
  readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(folder);
    } catch {
      return false;
    }
  }).length;

function findingsOf({ declaration, options }, changes) {
  const found = [];
  const note = (key, reason) => found.push(`${key}: ${reason}`);
  declaration.check({ ...options, ...changes }, { warn: note, error: assert.fail });
  return found;
}

test("names are matched by wildcards, and archives never", (t) => {
  const { options } = new Logs(t);
  const names = ["a.log", "A.LOG", "ab.log", "a.logs", "plain", "a.log.gz", "b.ZIP", "(x).txt"];
  const matching = (FileNameFilter, ignoreCase) =>
    names.filter(new Selection({ ...options, FileNameFilter }, ignoreCase).namesIn(options.Directory));
  assert.deepEqual(matching("?.log|(x).*", false), ["a.log", "(x).txt"]);
  assert.deepEqual(matching("?.log", true), ["a.log", "A.LOG"]);
  assert.deepEqual(matching("*a*l*s", false), ["a.logs"]);
  assert.deepEqual(matching("*.*", false), ["a.log", "A.LOG", "ab.log", "a.logs", "plain", "(x).txt"]);
});

test("folders are chosen by the start of their path", async (t) => {
  const read = async (options) => {
    const logs = new Logs(t, options);
    for (const folder of [".", "web", "web2", "web/deep", "jobs", "jobs/night"])
      logs.write(`${folder}/a.log`, `${folder}\n`);
    return (await logs.drain()).sort();
  };
  assert.deepEqual(await read({}), ["."]);
  assert.equal((await read({ IncludeSubdirectories: true })).length, 6);
  assert.deepEqual(await read({ IncludeSubdirectories: true, IncludeDirectoryFilter: "web;jobs\\night" }), [
    "jobs/night",
    "web",
    "web/deep",
    "web2",
  ]);
});

test("FIFOs, loops of links and second names neither hang the source nor repeat lines", posixOnly, async (t) => {
  const logs = new Logs(t, { IncludeSubdirectories: true });
  logs.write("real.log", "once\n");
  execFileSync("mkfifo", [logs.path("pipe.log")]);
  symlinkSync("real.log", logs.path("current.log"));
  linkSync(logs.path("real.log"), logs.path("hard.log"));
  symlinkSync(".", logs.path("again"));
  symlinkSync("nowhere", logs.path("dangling.log"));
  symlinkSync("loop.log", logs.path("loop.log"));
  assert.deepEqual(await logs.drain(), ["once"]);
  assert.match(logs.problem, /loop\.log is a loop of symbolic links\. Fix: mend or remove the link$/);
  logs.write("next.log", "next\n");
  logs.append("real.log", "tail\n");
  logs.remove("current.log");
  symlinkSync("next.log", logs.path("current.log"));
  assert.deepEqual((await logs.drain()).sort(), ["next", "tail"]);
});

for (const [code, words] of [
  ["EBUSY", "is locked"],
  ["EACCES", "is denied"],
]) {
  test(`a file that fails with ${code} is reported and retried, and others go on`, async (t) => {
    const logs = new Logs(t);
    logs.write("a.log", "a\n");
    logs.write("b.log", "b\n");
    const { restore } = failOpening(t, logs.path("a.log"), code);
    await logs.start();
    await logs.until(() => logs.problem);
    assert.match(logs.problem, new RegExp(`a\\.log ${words}`));
    assert.deepEqual(await logs.next(1), ["b"]);
    restore();
    assert.deepEqual(await logs.next(1), ["a"]);
    await logs.until(() => !logs.problem);
  });
}

test("a file that is locked at the first start still begins where it ended then", async (t) => {
  const logs = new Logs(t, { InitialPosition: "Bookmark" });
  logs.write("a.log", "old\n");
  const { restore } = failOpening(t, logs.path("a.log"), "EBUSY");
  await logs.drain();
  restore();
  logs.append("a.log", "new\n");
  assert.deepEqual(await logs.drain(), ["new"]);
});

test("polling alone finds new files and new lines", async (t) => {
  replaceInFs(t, "watch", () => () => assert.fail("no notices here"));
  const logs = new Logs(t, { InitialPosition: "Bookmark" });
  logs.write("a.log", "old\n");
  await logs.start();
  logs.append("a.log", "a\n");
  assert.deepEqual(await logs.next(1), ["a"]);
  logs.write("b.log", "b\n");
  assert.deepEqual(await logs.next(1), ["b"]);
});

test("notices find new files and new lines without waiting for the interval", linuxOnly, async (t) => {
  const logs = new Logs(t, { IntervalMs: 3_600_000, InitialPosition: "Bookmark", IncludeSubdirectories: true });
  logs.write("a.log", "old\n");
  await logs.start();
  logs.append("a.log", "a\n");
  assert.deepEqual(await logs.next(1), ["a"]);
  logs.write("new/b.log", "b\n");
  assert.deepEqual(await logs.next(1), ["b"]);
});

test("few handles are open at once, and none when the files are idle or deleted", linuxOnly, async (t) => {
  const logs = new Logs(t);
  for (const name of numbered("file", 500)) logs.write(`${name}.log`, `${name}\n`);
  let most = 0;
  logs.beforePublish = () => {
    if (logs.records.length % 50 === 0) most = Math.max(most, handlesIn(logs.dir));
  };
  await logs.start();
  await logs.next(500);
  assert.ok(most > 0 && most <= 64, `${most} handles`);
  logs.remove("file-0.log");
  while (handlesIn(logs.dir) > 0) await delay(50);
});

test("a backlog takes turns with other files, and shows in the counters", async (t) => {
  const logs = new Logs(t);
  const backlog = asLines(numbered("big", 40_000));
  logs.write("a.log", backlog);
  logs.write("b.log", "small\n");
  const blocked = logs.block();
  const drained = logs.drain();
  const release = await blocked;
  const figures = () => ["filesToRead", "bytesToRead"].map((name) => logs.counters.read()[name]);
  assert.deepEqual(figures(), [2, backlog.length + 6]);
  release();
  assert.ok((await drained).indexOf("small") <= TARGET_BATCH_RECORDS);
  assert.deepEqual([...figures(), logs.counters.read().bytesRead], [0, 0, backlog.length + 6]);
});

test("a drain ends while a writer keeps appending, and cuts no line in two", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", `${asLines(numbered("old", 10_000))}ha`);
  logs.beforePublish = () => logs.append("a.log", "lf\nha");
  await logs.drain();
  logs.beforePublish = undefined;
  logs.append("a.log", "lf\n");
  await logs.drain();
  assert.deepEqual(
    logs.texts.filter((text) => text !== "half"),
    numbered("old", 10_000),
  );
});

test("a check warns of what this machine lacks and of filters that cannot match", (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "");
  assert.deepEqual(findingsOf(logs, {}), []);
  assert.deepEqual(findingsOf(logs, { Directory: "Q:\\no\\logs" }), ["Directory: Q:\\no\\logs does not exist"]);
  assert.deepEqual(findingsOf(logs, { Directory: logs.path("a.log") }), [
    `Directory: ${logs.path("a.log")} is not a folder`,
  ]);
  assert.match(findingsOf(logs, { FileNameFilter: "*.log | *.txt" }).join(), /^FileNameFilter: /);
  assert.match(findingsOf(logs, { IncludeDirectoryFilter: "web" }).join(), /^IncludeDirectoryFilter: /);
});

test("a diagnosis says what can be read", async (t) => {
  const logs = new Logs(t);
  const diagnose = (Directory = logs.dir) => logs.declaration.diagnose({ ...logs.options, Directory });
  assert.equal((await diagnose())[0].outcome, "warning");
  assert.equal((await diagnose(join(logs.dir, "none")))[0].outcome, "error");
  logs.write("a.log", "12345");
  assert.deepEqual(await diagnose(), [{ outcome: "ok", message: `can read 1 file (5 B) in ${logs.dir}` }]);
});

test("a source that has freed its buffer after a backlog reads on as before", async (t) => {
  const logs = new Logs(t, { RecordParser: "Regex", Pattern: "^start" });
  const backlog = numbered(`start ${"x".repeat(1000)}`, 2000);
  logs.write("app.log", asLines(backlog));
  await logs.start();
  assert.deepEqual(await logs.next(backlog.length), backlog);
  await sleep(2500);
  logs.append("app.log", asLines(backlog));
  assert.deepEqual(await logs.next(backlog.length), backlog);
});
