import assert from "node:assert/strict";
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { EOL } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileSystem } from "#src/sinks/file-system/index.js";
import { Intent } from "#src/sinks/file-system/intent.js";
import { Site } from "../support/agent.js";
import { readOptions } from "../support/options.js";
import { contextOf, deliver } from "../support/records.js";
import { tempDir } from "../support/temp.js";

const line = (text) => `${text}${EOL}`;
const contentsOf = (dir) =>
  Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), "utf8")]));

async function open(given, files = {}) {
  const dir = tempDir();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text);
  const context = contextOf();
  const file = join(dir, "out");
  const sink = await fileSystem.create(readOptions(fileSystem, { FilePath: file, ...given }), context);
  return { dir, file, context, write: (text) => deliver(sink, [text]) };
}

test("rotates before a file would pass its size, and keeps MaxFiles", async () => {
  const { dir, write } = await open({ MaxFileBytes: 2 * line("a").length, MaxFiles: 3 });
  for (const text of ["a", "b", "c", "d", "too long\nfor any file", "e"]) await write(text);
  const long = line("too long\nfor any file");
  assert.deepEqual(contentsOf(dir), { out: line("e"), "out.1": long, "out.2": line("c") + line("d") });
});

test("a rotation that was cut short is finished without deleting another file", async () => {
  const files = { out: line("c"), "out.1": line("b"), "out.3": line("a") };
  const { dir, write } = await open({ MaxFileBytes: 3, MaxFiles: 4 }, files);
  await write("d");
  assert.deepEqual(contentsOf(dir), { out: line("d"), "out.1": line("c"), "out.2": line("b"), "out.3": line("a") });
});

test("a torn write is cut off before its file is rotated", async () => {
  const { dir, file, context, write } = await open({ MaxFileBytes: 12 }, { out: line("whole") });
  await new Intent(file, context.key).declare(line("whole").length, Buffer.from(line("interrupted")));
  appendFileSync(file, "inter");
  await write("interrupted");
  assert.deepEqual(contentsOf(dir), { out: line("interrupted"), "out.1": line("whole") });
});

test("a file that cannot be rotated grows, with a warning", async () => {
  const { file, context, write } = await open({ MaxFileBytes: 3, MaxFiles: 2 }, { out: line("a") });
  mkdirSync(`${file}.1`);
  await write("b");
  assert.equal(readFileSync(file, "utf8"), line("a") + line("b"));
  assert.match(context.logged[0], /^cannot rotate .* grows past MaxFileBytes/);
});

test("killed again and again while it rotates, the agent loses and tears no record", async (t) => {
  const dir = tempDir();
  const MaxFileBytes = 100_000;
  const site = new Site(t).flow({ sink: { SinkType: "FileSystem", FilePath: join(dir, "out"), MaxFileBytes } });
  const lines = site.append(Array.from({ length: 12_000 }, (_, at) => `${at} ${"x".repeat(at % 300)} end`));
  for (const files of [2, 6, 10]) {
    const agent = await site.start();
    await site.status(() => existsSync(join(dir, `out.${files}`)), { everyMs: 1 });
    await agent.kill();
  }
  await site.drained();
  const texts = Object.values(contentsOf(dir));
  assert.ok(texts.every((text) => text.endsWith(EOL) && text.length <= MaxFileBytes));
  assert.deepEqual(new Set(texts.flatMap((text) => text.split(EOL).slice(0, -1))), new Set(lines));
});
