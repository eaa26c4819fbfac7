// When a stream that cannot be found is reported as lost, and when not.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { asLines, awaitFileClock, Logs, numbered } from "./harness.js";
import { assertSends, following, pack, rotate } from "./rotating.js";

const XZ = Buffer.from("\xfd7zXZ\0 packed", "latin1");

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
