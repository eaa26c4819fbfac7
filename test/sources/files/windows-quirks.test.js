// What some releases of Node do on Windows, played on any system.
import assert from "node:assert/strict";
import { existsSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tempDir } from "../../support/temp.js";
import { Logs, replaceInFs } from "./harness.js";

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

test("a folder is watched under its real name, as a short one would abort the process", async (t) => {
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
