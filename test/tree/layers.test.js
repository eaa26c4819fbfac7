import assert from "node:assert/strict";
import { posix } from "node:path";
import { test } from "node:test";
import { filesIn, textOf } from "../support/project.js";

/** Files that import nothing above `components`, and that lower rows therefore use too. */
const SHARED_LEAVES = ["src/win32/dll.js"];

const [, table] = /^\| In `src\/` \|.*?\n(.*?)\n\n/ms.exec(textOf("docs/architecture.md"));
const rows = table.split("\n").map((row) => [...row.split("|")[1].matchAll(/`(\w+)`/g)].map(([, folder]) => folder));

/** The files directly in src/ lie below every folder. -1 for a folder that the table lacks. */
function rowOf(file) {
  const [, folder, inside] = file.split("/");
  return inside ? rows.findIndex((folders) => folders.includes(folder)) : rows.length;
}

/** What a file loads, at once or later. An import of types alone loads nothing. */
const importsOf = (file) =>
  [...textOf(file).matchAll(/(?:^(?:im|ex)port (?!type )[^;]*?from |(?<!typeof )import\()"(\.[^"]+)"/gm)].map(
    ([, path]) => posix.join(posix.dirname(file), path),
  );

const files = filesIn("src", ".ts");

test("the architecture page has a row for every folder", () => {
  assert.deepEqual(
    files.filter((file) => rowOf(file) < 0),
    [],
  );
});

test("no import runs up the architecture page's table", () => {
  assert.ok(importsOf("src/cli/main.ts").includes("src/errors.js"));
  const upward = files.flatMap((file) =>
    importsOf(file)
      .filter((target) => rowOf(target) < rowOf(file) && !SHARED_LEAVES.includes(target))
      .map((target) => `${file} imports ${target}`),
  );
  assert.deepEqual(upward, []);
});
