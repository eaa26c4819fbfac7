import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { argumentsOf, commandLineOf } from "#src/cli/service/command-line.js";
import { RollingLogFile } from "#src/cli/service/log-file.js";
import { tailrace } from "../../support/agent.js";
import { tempDir } from "../../support/temp.js";

const filesIn = (dir) =>
  Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), "utf8")]));

test("arguments keep their spaces, quotes and final backslashes", () => {
  assert.equal(
    commandLineOf(["C:\\Program Files\\node.exe", "D:\\", 'a\\"b"', ""]),
    String.raw`"C:\Program Files\node.exe" "D:\\" "a\\\"b\"" ""`,
  );
});

test("the log rolls at its size, also across a restart, and keeps only so many files", () => {
  const dir = tempDir();
  for (const lines of ["abc", "defg"]) {
    const log = new RollingLogFile(join(dir, "x.log"), 4, 2);
    for (const line of lines) log.write(`${line}\n`);
  }
  assert.deepEqual(filesIn(dir), { "x.log": "g\n", "x.log.1": "e\nf\n", "x.log.2": "c\nd\n" });
});

test("a log that cannot be opened loses its lines until it can, and one that cannot be moved grows", () => {
  const dir = join(tempDir(), "later");
  const log = new RollingLogFile(join(dir, "x.log"), 4, 2);
  log.write("a\n");
  mkdirSync(join(dir, "x.log.0"), { recursive: true });
  for (const line of "bcd") log.write(`${line}\n`);
  assert.equal(readFileSync(log.file, "utf8"), "b\nc\nd\n");
});

test("off Windows the service commands say so", { skip: process.platform === "win32" }, async () => {
  const { code, stderr } = await tailrace(["service", "install"]);
  assert.deepEqual([code, stderr.split(". Fix")[0]], [1, "tailrace: services need Windows"]);
});

test("a command line is split into what was joined, and so is one that was written by hand", () => {
  const args = ["C:\\Program Files\\node.exe", "D:\\", 'a\\"b"', "", "\\\\server\\share name\\"];
  assert.deepEqual(argumentsOf(commandLineOf(args)), args);
  assert.deepEqual(argumentsOf(String.raw`C:\node.exe  --config "C:\a b\c.json"`), [
    "C:\\node.exe",
    "--config",
    "C:\\a b\\c.json",
  ]);
});
