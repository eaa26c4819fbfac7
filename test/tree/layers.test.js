import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { filesIn, ROOT, textOf } from "../support/project.js";

const [, table] = /^\| In `src\/` \|.*?\n.*?\n(.*?)\n\n/ms.exec(textOf("docs/architecture.md"));
const rows = table.split("\n").map((row) => [...row.split("|")[1].matchAll(/`(\w+)`/g)].map(([, folder]) => folder));

const folderOf = (file) => file.split("/")[1];
const rowOf = (file) => rows.findIndex((folders) => folders.includes(folderOf(file)));

/** Every file of ours that a text names: for values or types, at once or later. */
const importsOf = (file, text) =>
  [...text.matchAll(/\b(?:from|import)\s*\(?\s*"(\.[^"]+|#src\/[^"]+)"/g)]
    .map(([, path]) => (path.startsWith("#") ? path.slice(1) : posix.join(posix.dirname(file), path)))
    .map((target) => (texts.has(target) ? target : target.replace(/\.js$/, ".ts")));

const texts = new Map([...filesIn("src", ".ts"), ...filesIn("src", ".js")].map((file) => [file, textOf(file)]));

/** The import graph of src/, with `seeded` lines added to the files that it names. */
const graphWith = (seeded = {}) =>
  new Map([...texts].map(([file, text]) => [file, importsOf(file, `${text}\n${seeded[file] ?? ""}`)]));

/** Imports that run up the table, or sideways within a row. */
const strays = (graph) =>
  [...graph].flatMap(([file, targets]) =>
    targets
      .filter((target) => folderOf(target) !== folderOf(file) && rowOf(target) <= rowOf(file))
      .map((target) => `${file} imports ${target}`),
  );

function circles(graph) {
  const found = [];
  const cleared = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) found.push([...path.slice(path.indexOf(file)), file].join(" > "));
    else if (!cleared.has(file)) {
      for (const target of graph.get(file) ?? []) visit(target, [...path, file]);
      cleared.add(file);
    }
  };
  for (const file of graph.keys()) visit(file, []);
  return found;
}

test("src/ holds the folders of the architecture page's table, and nothing else", () => {
  assert.deepEqual(readdirSync(join(ROOT, "src")).sort(), rows.flat().sort());
});

test("every import runs down the table", () => {
  assert.ok(graphWith().get("src/cli/main.ts").includes("src/base/errors.ts"));
  assert.deepEqual(strays(graphWith()), []);
});

test("no file imports itself by way of others", () => {
  assert.deepEqual(circles(graphWith()), []);
});

for (const [kind, file, line, target] of [
  ["a value", "src/base/units.ts", 'import { x } from "../cli/exit.js";', "src/cli/exit.ts"],
  ["a type", "src/contracts/sink.ts", 'import type {\n  X,\n} from "../sinks/names.js";', "src/sinks/names.ts"],
  ["a later import", "src/base/units.ts", 'await import("../pipes/pipe.js");', "src/pipes/pipe.ts"],
  ["a re-export", "src/base/units.ts", 'export * from "#src/pipes/pipe.js";', "src/pipes/pipe.ts"],
  ["a neighbour in the row", "src/pipes/pipe.ts", 'import "../sinks/names.js";', "src/sinks/names.ts"],
]) {
  test(`a stray import is noticed: ${kind}`, () => {
    assert.deepEqual(strays(graphWith({ [file]: line })), [`${file} imports ${target}`]);
  });
}

test("a circle within one folder is noticed", () => {
  const found = circles(graphWith({ "src/pipes/pipe.ts": 'import type { X } from "./index.js";' }));
  assert.ok(found.some((circle) => circle.includes("src/pipes/pipe.ts > src/pipes/index.ts")));
});
