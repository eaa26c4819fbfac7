// Rotation by hand, step by step.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { awaitFileClock, Logs } from "./harness.js";

/** A source on the folder "logs", which has read the first line of `file`. */
export async function following(t, { file = "logs/app.log", ...options } = {}) {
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

export function rotate(logs, from, to, next) {
  logs.write(to, "");
  logs.rename(from, to);
  awaitFileClock();
  logs.write(from, next);
}

/** As gzip does it, or, with `bytes`, another packer. */
export function pack(logs, from, to = `${from}.gz`, { keepsTime = true, bytes } = {}) {
  const { atimeMs, mtimeMs } = statSync(logs.path(from));
  awaitFileClock();
  logs.write(to, bytes ?? gzipSync(readFileSync(logs.path(from))));
  if (keepsTime) utimesSync(logs.path(to), atimeMs / 1000, mtimeMs / 1000);
  logs.remove(from);
}

export async function assertSends(logs, expected) {
  assert.deepEqual((await logs.drain()).sort(), expected.toSorted());
  assert.deepEqual(await logs.drain(), []);
  assert.deepEqual(logs.losses, []);
}
