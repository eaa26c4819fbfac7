import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmdirSync, writeFileSync } from "node:fs";
import { open as openFile } from "node:fs/promises";
import { EOL } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { fileSystem } from "#src/sinks/file-system/index.js";
import { Intent } from "#src/sinks/file-system/intent.js";
import { readOptions } from "../support/options.js";
import { contextOf, deliver } from "../support/records.js";
import { tempDir } from "../support/temp.js";

const posixOnly = { skip: process.platform === "win32" };
const newFile = () => join(tempDir(), "out.txt");
const open = (FilePath) => fileSystem.create(readOptions(fileSystem, { FilePath }), contextOf());
const lines = (...texts) => texts.map((text) => text + EOL).join("");
const read = (file) => readFileSync(file, "utf8");

test("creates the folder, appends across restarts, and leaves nothing else behind", async () => {
  const file = join(tempDir(), "a", "b", "out.txt");
  await deliver(await open(file), ["one", "two\nlines"]);
  await deliver(await open(file), ["três"]);
  assert.equal(read(file), lines("one", "two\nlines", "três"));
  assert.deepEqual(readdirSync(dirname(file)), ["out.txt"]);
});

test("writes to a file system that cannot flush, however it says so, but not to one that fails to", async (t) => {
  const file = newFile();
  const handle = await openFile(file, "w");
  await handle.close();
  const flush = t.mock.method(Object.getPrototypeOf(handle), "datasync");
  const answer = (code) =>
    flush.mock.mockImplementation(() => Promise.reject(Object.assign(new Error(code), { code })));
  const sink = await open(file);
  for (const code of ["EINVAL", "EISDIR"]) {
    answer(code);
    await deliver(sink, [code]);
  }
  answer("EIO");
  await assert.rejects(deliver(sink, ["lost"]), /EIO/);
  assert.equal(read(file), lines("EINVAL", "EISDIR"));
});

test("starts a new file when the old one is moved away", async () => {
  const file = newFile();
  const sink = await open(file);
  await deliver(sink, ["old"]);
  renameSync(file, `${file}.1`);
  await deliver(sink, ["new"]);
  assert.deepEqual([read(`${file}.1`), read(file)], [lines("old"), lines("new")]);
});

test("keeps and ends an unterminated line that someone else wrote", async () => {
  const file = newFile();
  writeFileSync(file, "theirs");
  await deliver(await open(file), ["ours"]);
  assert.equal(read(file), lines("theirs", "ours"));
});

test("cuts off a write that a kill tore at any byte", async () => {
  const records = ["first", "has\ntwo lines"];
  const body = Buffer.from(lines(...records));
  for (let torn = 0; torn < body.length; torn++) {
    const file = newFile();
    writeFileSync(file, lines("kept"));
    await new Intent(file, contextOf().key).declare(lines("kept").length, body);
    appendFileSync(file, body.subarray(0, torn));
    await deliver(await open(file), records);
    assert.equal(read(file), lines("kept", ...records));
    assert.deepEqual(readdirSync(dirname(file)), ["out.txt"]);
  }
});

test("cuts nothing from a file that was replaced after the kill", async () => {
  const file = newFile();
  await new Intent(file, contextOf().key).declare(0, Buffer.from(lines("a long interrupted write")));
  writeFileSync(file, lines("other"));
  await deliver(await open(file), ["next"]);
  assert.equal(read(file), lines("other", "next"));
});

test("takes back a write that runs out of room", posixOnly, () => {
  const file = newFile();
  const script = `
    import { fileSystem } from "#src/sinks/file-system/index.js";
    import { readOptions } from "./test/support/options.js";
    import { contextOf, deliver } from "./test/support/records.js";
    process.on("SIGXFSZ", () => {});
    const sink = await fileSystem.create(readOptions(fileSystem, { FilePath: process.argv[1] }), contextOf());
    await deliver(sink, ["before"]);
    await deliver(sink, ["fits", "x".repeat(5000)]).catch((error) => console.log(error.kind, error.message));
    await deliver(sink, ["after"]);`;
  const command = ["-c", 'ulimit -f 2; exec "$@"', "sh", process.execPath, "--input-type=module", "-e", script, file];
  assert.match(execFileSync("sh", command).toString(), /^fix cannot write .*out\.txt: EFBIG.*Fix: make room/);
  assert.equal(read(file), lines("before", "after"));
});

test("names a path that cannot be written, and goes on once it can", async () => {
  const file = newFile();
  const diagnose = async () => (await fileSystem.diagnose({ FilePath: file }, contextOf()))[0].outcome;
  mkdirSync(file);
  const sink = await open(file);
  await assert.rejects(deliver(sink, ["a"]), { kind: "fix", message: /out\.txt.*Fix: correct FilePath/ });
  assert.equal(await diagnose(), "error");
  rmdirSync(file);
  assert.equal(await diagnose(), "ok");
  await deliver(sink, ["a"]);
  assert.equal(read(file), lines("a"));
});

test("writes to a device, and does not hang on a named pipe without a reader", posixOnly, async () => {
  assert.deepEqual(await deliver(await open("/dev/null"), ["a"]), []);
  const pipe = newFile();
  execFileSync("mkfifo", [pipe]);
  await assert.rejects(deliver(await open(pipe), ["a"]), { kind: "fix", message: /ENXIO/ });
});
