// What becomes of a file that the source has met, but of which no record was safe when it stopped.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { asLines, awaitFileClock, failOpening, Logs, numbered } from "./harness.js";

const HEADER = asLines(numbered("# a header that every file starts with", 40));
const OLD = numbered("old", 3);
const NEW = numbered("new", 9);

/** Stops the source at its first batch of records, which is then not published. */
async function stopUnread(logs) {
  const blocked = logs.block();
  await logs.start();
  const release = await blocked;
  const stopped = logs.stop();
  release();
  await stopped;
  assert.deepEqual(logs.take(), []);
  awaitFileClock();
}

async function met(t, options, header = "") {
  const logs = new Logs(t, { SkipLines: header.split("\n").length - 1, ...options });
  logs.write("app.log", header + asLines(OLD));
  await stopUnread(logs);
  return logs;
}

async function assertOutcome(logs, lines, loss) {
  assert.deepEqual([(await logs.drain()).sort(), await logs.drain()], [lines.toSorted(), []]);
  assert.equal(logs.losses.length, loss ? 1 : 0, logs.losses.join());
  if (loss) assert.match(logs.losses[0], loss);
}

const TRUNCATED = /app\.log was truncated with .* unread/;

for (const header of ["", HEADER]) {
  describe(`an unread file ${header ? "with" : "without"} a header`, () => {
    test("that is emptied is a loss", async (t) => {
      const logs = await met(t, {}, header);
      logs.write("app.log", "");
      await assertOutcome(logs, [], TRUNCATED);
    });

    test("that is truncated, and grows past its old size, is a loss", async (t) => {
      const logs = await met(t, {}, header);
      logs.write("app.log", header + asLines(NEW));
      await assertOutcome(logs, NEW, TRUNCATED);
    });

    test("that is truncated is a loss although the next generation was copied", async (t) => {
      const logs = await met(t, {}, header);
      logs.write("app.log", header + asLines(NEW));
      logs.copyTruncate("app.log", "app.log.1");
      await assertOutcome(logs, NEW, TRUNCATED);
    });

    for (const FileNameFilter of ["app.log", "*"]) {
      for (const copy of ["app.log.1", "app.log.f3k9"]) {
        test(`is read from its copy ${copy}, with the filter ${FileNameFilter}`, async (t) => {
          const logs = await met(t, { FileNameFilter }, header);
          logs.copyTruncate("app.log", copy);
          logs.append("app.log", header + asLines(NEW));
          await assertOutcome(logs, [...OLD, ...NEW]);
        });
      }
    }
  });
}

test("an unread file that was empty at the first start is read from its copy", async (t) => {
  const logs = new Logs(t, { InitialPosition: "Bookmark" });
  logs.write("app.log", "");
  await logs.drain();
  logs.append("app.log", asLines(OLD));
  await stopUnread(logs);
  logs.copyTruncate("app.log", "app.log.1");
  logs.append("app.log", asLines(NEW));
  await assertOutcome(logs, [...OLD, ...NEW]);
});

test("a file that never opened is a loss when it is found shorter", async (t) => {
  const logs = new Logs(t);
  logs.write("app.log", asLines(OLD));
  const failing = failOpening(t, logs.path("app.log"), "EACCES");
  await logs.drain();
  failing.restore();
  logs.write("app.log", "new\n");
  await assertOutcome(logs, ["new"], TRUNCATED);
});

test("an unread file whose reserved space is filled and cut off is no loss", async (t) => {
  const logs = new Logs(t);
  logs.write("app.log", `one\n${"\0".repeat(4096)}`);
  await stopUnread(logs);
  logs.write("app.log", "one\ntwo\n");
  await assertOutcome(logs, ["one", "two"]);
});

test("an older generation that starts alike does not stand in for an unread file", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "app.log" });
  logs.write("app.log.1", asLines([...OLD, "ancient"]));
  awaitFileClock();
  logs.write("app.log", asLines(OLD));
  await stopUnread(logs);
  logs.write("app.log", "");
  await assertOutcome(logs, [], TRUNCATED);
});

test("nor does another log that had the same lines", async (t) => {
  const logs = new Logs(t);
  logs.write("twin.log", asLines(OLD));
  await logs.drain();
  awaitFileClock();
  logs.write("app.log", asLines(OLD));
  await stopUnread(logs);
  logs.write("app.log", "");
  await assertOutcome(logs, [], TRUNCATED);
});

test("a file of only a header is not taken to go on in the archive of a namesake elsewhere", async (t) => {
  const logs = new Logs(t, { SkipLines: 40 });
  logs.options = { ...logs.options, Directory: logs.path("shop") };
  logs.write("shop/other.log", `${HEADER}other\n`);
  await logs.start();
  await logs.next(1);
  // It waits, open and unread, as it could be a copy of the other.
  logs.write("shop/app.log", HEADER);
  await logs.until(() => logs.bookmarks.size === 3);
  await delay(200);
  logs.write("blog/app.log.1.gz", gzipSync(`${HEADER}foreign\n`));
  logs.remove("shop/app.log");
  await logs.until(() => [...logs.bookmarks.values()].some(({ lost, home }) => lost || home));
  await logs.stop();
  assert.deepEqual(await logs.drain(), []);
});

test("an unread file that was renamed does not wait at each start for the search for another", async (t) => {
  const logs = new Logs(t);
  logs.write("gone.log", "gone\n");
  await logs.drain();
  logs.write("app.log", asLines(OLD));
  await stopUnread(logs);
  logs.remove("gone.log");
  logs.rename("app.log", "app.log.1");
  let isGivenUp;
  logs.beforePublish = (batch) => {
    if (batch.count > 0) isGivenUp ??= [...logs.bookmarks.values()].some(({ lost }) => lost);
  };
  await logs.start();
  assert.deepEqual([await logs.next(3), isGivenUp], [OLD, false]);
});

test("a file that waits as a possible copy counts as still to be read", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "same\n");
  await logs.drain();
  logs.write("b.log", "same\n");
  const gauge = new Set();
  const set = logs.counters.set.bind(logs.counters);
  logs.counters.set = (name, value) => {
    if (name === "bytesToRead" && logs.records.length === 1) gauge.add(value);
    set(name, value);
  };
  await logs.start();
  await logs.next(1);
  assert.deepEqual([...gauge], [5]);
});
