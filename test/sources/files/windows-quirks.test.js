// What some releases of Node do on Windows, played on any system.
import assert from "node:assert/strict";
import { closeSync, existsSync, openSync, realpathSync, symlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { tempDir } from "../../support/temp.js";
import { failOpening, Logs, notUnderWine, numbered, replaceInFs } from "./harness.js";

/** Elsewhere a file stays open between reads. */
const closesHandles = { skip: process.platform !== "win32" };

/** As Node 22.12 to 22.16 on Windows Server 2025. */
function giveHandlesAnotherDevice(t) {
  replaceInFs(t, "fstatSync", (fstat) => (...args) => {
    const stats = fstat(...args);
    return Object.assign(stats, { dev: typeof stats.dev === "bigint" ? stats.dev + 1n : stats.dev + 1 });
  });
}

test("a log is read and followed through a rotation when its path and its handle give different devices", async (t) => {
  giveHandlesAnotherDevice(t);
  const logs = new Logs(t);
  logs.write("app.log", "one\n");
  assert.deepEqual(await logs.drain(), ["one"]);
  logs.append("app.log", "two\n");
  logs.rename("app.log", "app.log.1");
  logs.write("app.log", "three\n");
  assert.deepEqual([(await logs.drain()).sort(), logs.losses], [["three", "two"], []]);
});

test("a finished file is deleted when its path and its handle give different devices", async (t) => {
  giveHandlesAnotherDevice(t);
  const logs = new Logs(t, { AfterDelivery: "delete", CompleteAfterSeconds: 1 });
  logs.write("batch.log", "one\n");
  assert.deepEqual([await logs.drain(), existsSync(logs.path("batch.log"))], [["one"], false]);
});

test("a folder is watched under its real name, as a short one would abort the process", notUnderWine, async (t) => {
  const watched = [];
  replaceInFs(t, "watch", (watch) => (folder, ...rest) => {
    watched.push(folder);
    return watch(folder, ...rest);
  });
  const [real, alias] = [tempDir(), join(tempDir(), "LOGFIL~1")];
  symlinkSync(real, alias, "junction");
  await new Logs(t, { Directory: alias }).start();
  assert.deepEqual(watched, [realpathSync.native(real)]);
});

test(
  "a file that its writer has been seen to lock is opened seldom, and still read whole",
  closesHandles,
  async (t) => {
    const logs = new Logs(t, { IntervalMs: 1000 });
    const writer = openSync(logs.path("app.log"), "a");
    t.after(() => closeSync(writer));
    writeSync(writer, "first\n");
    const locked = failOpening(t, logs.path("app.log"), "EBUSY");
    await logs.start();
    while (locked.count === 0) await sleep(10);
    locked.restore();
    await logs.until(() => logs.texts.length === 1);

    let opens = 0;
    replaceInFs(t, "openSync", (open) => (...args) => {
      opens++;
      return open(...args);
    });
    const began = performance.now();
    const lines = numbered("line", 100);
    for (const line of lines) {
      writeSync(writer, `${line}\n`);
      await sleep(15);
    }
    await logs.until(() => logs.texts.length === 101);
    const seconds = Math.ceil((performance.now() - began) / 1000);
    assert.deepEqual(logs.texts.slice(1), lines);
    assert.ok(opens <= 3 * seconds, `${opens} opens in ${seconds} s`);
  },
);
