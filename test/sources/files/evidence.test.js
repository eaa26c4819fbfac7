// Where a stream's rest and a log's unseen generations are found, what is never taken, and what is reported as lost.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { describe, test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Site } from "../../support/agent.js";
import { asLines, awaitFileClock, failOpening, Logs, numbered, posixOnly, replaceInFs } from "./harness.js";

const XZ = Buffer.from("\xfd7zXZ\0 packed", "latin1");

/** A source on the folder "logs", which has read the first line of `file`. */
async function following(t, { file = "logs/app.log", ...options } = {}) {
  const logs = new Logs(t, { FileNameFilter: "app.log", ...options });
  logs.options = { ...logs.options, Directory: logs.path("logs") };
  logs.write(file, "first\n");
  if (!file.startsWith("logs/")) {
    mkdirSync(logs.path("logs"));
    symlinkSync(logs.path(file), logs.path("logs/app.log"));
  }
  assert.deepEqual(await logs.drain(), ["first"]);
  awaitFileClock();
  return logs;
}

function rotate(logs, from, to, next) {
  logs.write(to, "");
  logs.rename(from, to);
  awaitFileClock();
  logs.write(from, next);
}

/** As gzip does it, or, with `bytes`, another packer. */
function pack(logs, from, to = `${from}.gz`, { keepsTime = true, bytes } = {}) {
  const { atimeMs, mtimeMs } = statSync(logs.path(from));
  awaitFileClock();
  logs.write(to, bytes ?? gzipSync(readFileSync(logs.path(from))));
  if (keepsTime) utimesSync(logs.path(to), atimeMs / 1000, mtimeMs / 1000);
  logs.remove(from);
}

async function assertSends(logs, expected) {
  assert.deepEqual((await logs.drain()).sort(), expected.toSorted());
  assert.deepEqual(await logs.drain(), []);
  assert.deepEqual(logs.losses, []);
}

describe("a link into another folder", posixOnly, () => {
  for (const isStopped of [true, false]) {
    test(`is finished beside its target, ${isStopped ? "stopped" : "running"}`, async (t) => {
      const logs = await following(t, { file: "pod/0.log" });
      if (!isStopped) await logs.start();
      logs.append("pod/0.log", asLines(numbered("rest", 10)));
      rotate(logs, "pod/0.log", "pod/0.log.20240305-101500", "unseen\n");
      rotate(logs, "pod/0.log", "pod/0.log.20240305-101600", "new\n");
      const expected = [...numbered("rest", 10), "unseen", "new"];
      if (isStopped) await assertSends(logs, expected);
      else assert.deepEqual((await logs.next(12)).sort(), expected.sort());
    });
  }

  test("that is pointed at one dated file after another misses none, and takes no neighbour's", async (t) => {
    const logs = await following(t, { file: "all/web-1-20240305.log" });
    logs.append("all/web-1-20240305.log", "rest\n");
    logs.write("all/web-1-20240306.log", "unseen\n");
    logs.write("all/web-2-20240306.log", "foreign\n");
    logs.write("all/web-1-20240307.log", "new\n");
    logs.remove("logs/app.log");
    symlinkSync(logs.path("all/web-1-20240307.log"), logs.path("logs/app.log"));
    await assertSends(logs, ["rest", "unseen", "new"]);
  });
});

for (const [older, newer] of [
  ["logs/app.log.2", "logs/app.log.1"],
  ["logs/app.log-20240305", "logs/app.log-20240306"],
  ["logs/app-28Feb2024.log", "logs/app-01Mar2024.log"],
  ["logs/app20240305.log", "logs/app20240305.1.log"],
  ["logs/old/app.log.2", "logs/old/app.log.1"],
  ["logs/archive/2024/03/app.log.05", "logs/archive/2024/03/app.log.06"],
  ["attic/app.log-20240305", "attic/app.log-20240306"],
  ["logs/@4000000065e6f1a2.s", "logs/@4000000065e7c0b9.s"],
]) {
  for (const packed of [[], [older], [older, newer]]) {
    test(`two rotations to ${older} and ${newer}, with ${packed.length} gzipped, lose nothing`, async (t) => {
      const logs = await following(t);
      logs.append("logs/app.log", "rest\n");
      rotate(logs, "logs/app.log", older, "unseen\n");
      rotate(logs, "logs/app.log", newer, "new\n");
      for (const name of packed) pack(logs, name);
      await assertSends(logs, ["rest", "unseen", "new"]);
    });
  }
}

test("a stream is finished from its archive by a source that was behind", async (t) => {
  const logs = await following(t, { FileNameFilter: "*.log" });
  await logs.start();
  const blocked = logs.block();
  logs.write("logs/other.log", "other\n");
  const release = await blocked;
  logs.append("logs/app.log", "rest\n");
  rotate(logs, "logs/app.log", "logs/app.log.1", "new\n");
  pack(logs, "logs/app.log.1");
  release();
  assert.deepEqual((await logs.next(3)).sort(), ["new", "other", "rest"]);
});

test("neither a generation from before the first start nor a finished one is sent when it is packed later", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "app.log" });
  logs.write("app.log.1", "ancient\n");
  awaitFileClock();
  logs.write("app.log", "0\n");
  await assertSends(logs, ["0"]);
  for (const serial of [1, 2]) {
    if (serial > 1) logs.rename("app.log.2.gz", "app.log.3.gz");
    pack(logs, "app.log.1", "app.log.2.gz", { keepsTime: false });
    rotate(logs, "app.log", "app.log.1", `${serial}\n`);
    await assertSends(logs, [`${serial}`]);
  }
});

test("a log that is created and rotated while the agent is stopped is read whole", async (t) => {
  const logs = await following(t, { FileNameFilter: "*.log" });
  logs.write("logs/job.log", "unseen\n");
  rotate(logs, "logs/job.log", "logs/job.log.1", "new\n");
  await assertSends(logs, ["unseen", "new"]);
});

for (const isPacked of [false, true]) {
  test(`another log that starts alike and is rotated alike is never taken${isPacked ? ", gzipped" : ""}`, async (t) => {
    const logs = await following(t, { FileNameFilter: "site1.log", file: "logs/site1.log" });
    for (const name of ["site2.log", "site10.log", "my-site1.log", "site1-error.log", "sub/site1.log"]) {
      logs.write(`logs/${name}`, "first\nforeign\n");
      const rotated = `logs/${name.replace(/[^/]+$/, "20240305-$&")}`;
      rotate(logs, `logs/${name}`, rotated, "foreign\n");
      if (isPacked) pack(logs, rotated);
    }
    logs.append("logs/site1.log", "rest\n");
    rotate(logs, "logs/site1.log", "logs/20240305-site1.log", "new\n");
    if (isPacked) pack(logs, "logs/20240305-site1.log");
    await assertSends(logs, ["rest", "new"]);
  });
}

for (const name of ["app.log.1", "app.log.1.gz"]) {
  test(`a log rotated to ${name} that cannot be opened is tried for as long as it exists`, async (t) => {
    const logs = await following(t, { IntervalMs: 10 });
    logs.append("logs/app.log", "rest\n");
    rotate(logs, "logs/app.log", "logs/app.log.1", "new\n");
    if (name.endsWith(".gz")) pack(logs, "logs/app.log.1");
    const failing = failOpening(t, logs.path(`logs/${name}`), "EACCES");
    await logs.start();
    assert.deepEqual(await logs.next(1), ["new"]);
    await logs.until(() => logs.problem);
    assert.match(logs.problem, /app\.log\.1(\.gz)? is denied/);
    while (failing.count < 40) await delay(10);
    await logs.stop();
    await logs.start();
    failing.restore();
    assert.deepEqual(await logs.next(1), ["rest"]);
    assert.deepEqual(logs.losses, []);
  });
}

describe("a loss is reported once, with the log's name,", () => {
  const LOSSES = {
    "when a log is replaced unseen and its old content is nowhere"(logs) {
      logs.append("logs/app.log", "gone\n");
      logs.write("logs/next", "new\n");
      logs.rename("logs/next", "logs/app.log");
    },
    "when its rest is packed in another format"(logs) {
      logs.append("logs/app.log", "gone\n");
      rotate(logs, "logs/app.log", "logs/app.log.1", "new\n");
      pack(logs, "logs/app.log.1", "logs/app.log.1.xz", { bytes: XZ });
    },
    "when a later generation is"(logs) {
      rotate(logs, "logs/app.log", "logs/app.log.2", "gone\n");
      rotate(logs, "logs/app.log", "logs/app.log.1", "new\n");
      pack(logs, "logs/app.log.1", "logs/app.log.1.xz", { bytes: XZ });
    },
  };
  for (const [name, lose] of Object.entries(LOSSES)) {
    test(name, async (t) => {
      const logs = await following(t);
      lose(logs);
      assert.deepEqual([await logs.drain(), await logs.drain()], [["new"], []]);
      assert.equal(logs.losses.length, 1);
      assert.ok(logs.losses[0].startsWith(`${logs.path("logs/app.log")} `), logs.losses[0]);
    });
  }

  test("when a backlog is deleted while the agent is stopped", async (t) => {
    const logs = new Logs(t);
    logs.write("app.log", asLines(numbered("line", 40_000)));
    logs.beforePublish = () => void (logs.records.length > 0 && logs.stop());
    await logs.start();
    await logs.stop();
    logs.beforePublish = undefined;
    logs.remove("app.log");
    await logs.drain();
    await logs.drain();
    assert.equal(logs.losses.length, 1);
    assert.match(logs.losses[0], /app\.log was removed with [\d.]+ KiB unread/);
  });
});

describe("no loss is reported", () => {
  test("when logs that were read to their ends are deleted, or packed in another format", async (t) => {
    const logs = await following(t, { FileNameFilter: "*.log" });
    logs.write("logs/done.log", "done\n");
    rotate(logs, "logs/app.log", "logs/app.log.1", "second\n");
    await assertSends(logs, ["done", "second"]);
    logs.remove("logs/done.log");
    logs.remove("logs/app.log.1");
    rotate(logs, "logs/app.log", "logs/app.log.1", "third\n");
    pack(logs, "logs/app.log.1", "logs/app.log.1.xz", { bytes: XZ });
    await assertSends(logs, ["third"]);
  });

  test("when rotation deletes an old generation that the filter selects, and gives its name to the next", async (t) => {
    const logs = await following(t, { FileNameFilter: "app*" });
    logs.write("logs/app.log.1.old", "older\n");
    await assertSends(logs, ["older"]);
    rotate(logs, "logs/app.log", "logs/app.log.2.old", "second\n");
    rotate(logs, "logs/app.log", "logs/app.log.1.old", "third\n");
    await assertSends(logs, ["second", "third"]);
  });

  test("over a file that is no longer selected, whose position keeps for as long as it takes", async (t) => {
    const logs = await following(t, { FileNameFilter: "*.log" });
    logs.write("logs/b.log", "b\n");
    logs.write("logs/c.log", "c\n");
    await logs.drain();
    const { options } = logs;
    logs.options = { ...options, FileNameFilter: "c.log" };
    logs.append("logs/app.log", "meanwhile\n");
    logs.write("logs/b.log", "replaced\n");
    await assertSends(logs, []);
    t.mock.timers.enable({ apis: ["Date"], now: Date.now() + 3_600_000 });
    await assertSends(logs, []);
    logs.options = options;
    await assertSends(logs, ["meanwhile", "replaced"]);
  });
});

test("bookmarks of another folder's files skip nothing in files that start alike", async (t) => {
  const logs = await following(t);
  logs.write("other/app.log", "first\nsecond\n");
  logs.options = { ...logs.options, Directory: logs.path("other") };
  await assertSends(logs, ["first", "second"]);
});

test("a drain finishes a log from its archive, and fails with the log's name when there is none", async (t) => {
  const site = new Site(t).flow({ sink: { SinkType: "Console" } });
  const log = `${site.logDir}/app.log`;
  writeFileSync(log, "first\n");
  await site.drain();
  writeFileSync(`${log}.1.gz`, gzipSync("first\nrest\n"));
  writeFileSync(log, "second\n");
  const found = await site.drain();
  assert.deepEqual([found.code, found.stdout.split(/\s+/).sort()], [0, ["", "rest", "second"]]);
  writeFileSync(`${log}.new`, "third\n");
  rmSync(log);
  renameSync(`${log}.new`, log);
  const { code, stderr } = await site.drain();
  assert.equal(code, 1);
  assert.match(stderr, /app\.log was replaced/);
});

test("a generation that is renamed, copied and only then deleted is sent once", async (t) => {
  const logs = await following(t);
  logs.append("logs/app.log", "late\n");
  rotate(logs, "logs/app.log", "logs/app.log.1", "second\n");
  await assertSends(logs, ["late", "second"]);
  rotate(logs, "logs/app.log", "logs/app.log.tmp", "third\n");
  logs.rename("logs/app.log.1", "logs/app.log.2");
  logs.copy("logs/app.log.tmp", "logs/app.log.1");
  await assertSends(logs, ["third"]);
  logs.remove("logs/app.log.tmp");
  await assertSends(logs, []);
});

for (const [fate, befall] of Object.entries({
  "is packed": (logs) => pack(logs, "logs/app.log.1"),
  "is packed under the next number": (logs) => pack(logs, "logs/app.log.1", "logs/app.log.2.gz"),
  "gets the next number": (logs) => logs.rename("logs/app.log.1", "logs/app.log.2"),
})) {
  test(`a selected copy that ${fate} while searches rest is not sent again`, posixOnly, async (t) => {
    const logs = await following(t, { FileNameFilter: "app*", IntervalMs: 1000 });
    const isKnown = (name) => [...logs.bookmarks.values()].some(({ path, lost }) => path === logs.path(name) && !lost);
    // A slow listing makes the first search costly, and a costly search is followed by a rest.
    let onListing = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
    replaceInFs(t, "opendirSync", (open) => (...args) => {
      onListing?.();
      return open(...args);
    });
    logs.write("logs/app.log.1", "");
    await logs.start();
    await logs.until(() => isKnown("logs/app.log.1"));
    // In this order, the source opens the copy before it learns of the truncation.
    logs.append("logs/app.log.1", "first\nlate\n");
    logs.write("logs/app.log", "");
    onListing = () => {
      onListing = undefined;
      befall(logs);
    };
    // Only its handle shows that the copy had nothing of its own, so a stop before the search ends would report it.
    await logs.until(() => logs.texts.includes("late") && !isKnown("logs/app.log.1"));
    await logs.stop();
    await logs.drain();
    assert.deepEqual([logs.texts, logs.losses], [["first", "late"], []]);
  });
}

test("a log that was emptied before the source's eyes is no loss when later ones rotate unseen", async (t) => {
  const logs = await following(t);
  // An archive that is being written keeps the search open.
  logs.write("logs/app.log.9.gz", gzipSync(asLines(numbered("ancient", 999))).subarray(0, 12));
  logs.append("logs/app.log", "watched\n");
  await logs.start();
  await logs.next(1);
  awaitFileClock();
  logs.write("logs/app.log", "second\n");
  assert.deepEqual(await logs.next(1), ["second"]);
  await logs.stop();
  logs.remove("logs/app.log.9.gz");
  awaitFileClock();
  rotate(logs, "logs/app.log", "logs/app.log.2", "unseen\n");
  rotate(logs, "logs/app.log", "logs/app.log.1", "new\n");
  await assertSends(logs, ["unseen", "new"]);
});

test("a log that is copied and truncated while it is being written is shown as at risk", async (t) => {
  const logs = await following(t);
  const hourAgo = Date.now() / 1000 - 3600;
  logs.append("logs/app.log", "second\n");
  utimesSync(logs.path("logs/app.log"), hourAgo, hourAgo);
  await logs.drain();
  logs.copyTruncate("logs/app.log", "logs/app.log.1");
  logs.append("logs/app.log", "after a quiet hour\n");
  await assertSends(logs, ["after a quiet hour"]);
  assert.equal(logs.notice, undefined);
  await logs.start();
  logs.append("logs/app.log", "busy\n");
  await logs.next(1);
  logs.copyTruncate("logs/app.log", "logs/app.log.2");
  await logs.until(() => logs.notice);
  assert.match(logs.notice, /app\.log is copied and truncated while it is being written.*Fix: .*renam/);
});

for (const nameOf of [
  (n) => `logs/2026/0${n}/01/app.log`,
  (n) => `logs/arch/202${n}/12/2${n}/app.log`,
  (n) => `archive/2026/12/2${n}/app.log`,
  (n) => `logs/app-old${n + 8}.log`,
]) {
  test(`all generations are found after three rotations to names like ${nameOf(1)}`, async (t) => {
    const logs = await following(t);
    logs.append("logs/app.log", "late\n");
    for (const n of [1, 2, 3]) rotate(logs, "logs/app.log", nameOf(n), `after ${n}\n`);
    await assertSends(logs, ["late", "after 1", "after 2", "after 3"]);
  });
}

test("copies in dated folders below one of any name are the log's", async (t) => {
  const logs = await following(t);
  for (const day of [21, 22]) {
    logs.append("logs/app.log", `day ${day}\n`);
    awaitFileClock();
    logs.write(`logs/arch/2026/12/${day}/app.log`, "");
    logs.copyTruncate("logs/app.log", `logs/arch/2026/12/${day}/app.log`);
  }
  logs.append("logs/app.log", "new\n");
  await assertSends(logs, ["day 21", "day 22", "new"]);
});
