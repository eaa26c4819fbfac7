// Where a stream's rest and a log's unseen generations are found, and what is never taken.
import assert from "node:assert/strict";
import { renameSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { describe, test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Site } from "../../support/agent.js";
import { asLines, awaitFileClock, failOpening, Logs, numbered, posixOnly, replaceInFs } from "./harness.js";
import { assertSends, following, pack, rotate } from "./rotating.js";

const linuxOnly = { skip: process.platform !== "linux" };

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

test("a rotation that comes while searches rest does not wait for a long Interval", linuxOnly, async (t) => {
  const logs = await following(t, { IntervalMs: 3_600_000 });
  // A slow listing makes the first search costly. The one before it is the scan's own.
  let listings = 0;
  const restore = replaceInFs(t, "opendirSync", (open) => (...args) => {
    if (++listings === 2) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
    return open(...args);
  });
  logs.append("logs/app.log", "watched\n");
  await logs.start();
  await logs.next(1);
  restore();
  rotate(logs, "logs/app.log", "logs/app.log.1", "unseen\n");
  rotate(logs, "logs/app.log", "logs/app.log.2", "new\n");
  assert.deepEqual((await logs.next(2)).sort(), ["new", "unseen"]);
});

test("a nameless file that was left out stays so after the log is overwritten", async (t) => {
  const logs = await following(t);
  logs.append("logs/app.log", "watched\n");
  await logs.start();
  await logs.next(1);
  awaitFileClock();
  rotate(logs, "logs/app.log", "logs/85ff1012.old", "second\n");
  logs.write("logs/other.log", "foreign\n");
  rotate(logs, "logs/other.log", "logs/c84ce5c3.old", "foreign\n");
  await logs.until(() => /c84ce5c3\.old may hold unread lines/.test(logs.losses) && logs.texts.includes("second"));
  const overwritten = logs.records.at(-1).stream;
  logs.write("logs/app.log", "third\n");
  await logs.until(() => logs.texts.includes("third") && !logs.bookmarks.has(overwritten));
  logs.remove("logs/other.log");
  rotate(logs, "logs/app.log", "logs/bfb2e4ed.old", "fourth\n");
  await logs.until(() => logs.texts.includes("fourth"));
  await logs.stop();
  await logs.drain();
  assert.deepEqual(logs.texts, ["first", "watched", "second", "third", "fourth"]);
});

test("an empty log that is gone is not taken to be a namesake that has got its id", posixOnly, async (t) => {
  const logs = new Logs(t, { FileNameFilter: "app.log" });
  logs.options = { ...logs.options, Directory: logs.path("shop") };
  logs.write("shop/app.log", "");
  await logs.drain();
  awaitFileClock();
  logs.write("blog/app.log", "foreign\n");
  logs.write("shop/next", "new\n");
  logs.rename("shop/next", "shop/app.log");
  const { dev, ino } = statSync(logs.path("blog/app.log"), { bigint: true });
  for (const bookmark of logs.bookmarks.values()) if (bookmark.id) bookmark.id = `${dev}:${ino}`;
  assert.deepEqual(await logs.drain(), ["new"]);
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
