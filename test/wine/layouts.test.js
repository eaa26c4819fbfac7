import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { tempDir } from "../support/temp.js";
import { GCC, ROOT, STAND_INS } from "./harness/install.js";

/** C conditions that hold when a module's exports agree with the headers. */
const claimsOf = (exported) =>
  Object.entries(exported).flatMap(([name, value]) => {
    if (typeof value === "number") return [`(DWORD)(ULONG_PTR)(${name}) == ${value}u`];
    if (typeof value === "bigint") return [`(ULONG64)(${name}) == ${value}ull`];
    const { size, ...members } = value;
    const offsets = Object.entries(members).map(([member, at]) => `offsetof(${name}, ${member}) == ${at}`);
    return [`sizeof(${name}) == ${size}`, ...offsets];
  });

/** The compiler's objections. */
function objectionsTo(exported) {
  const assertions = claimsOf(exported).map((claim) => `_Static_assert(${claim}, "${claim}");`);
  const input = ['#include "headers.h"', "#include <stddef.h>", ...assertions].join("\n");
  const { stderr, error } = spawnSync(GCC, ["-fsyntax-only", "-I", STAND_INS, "-x", "c", "-"], { input });
  assert.ifError(error);
  return String(stderr).match(/(?<=error: ).*/g) ?? [];
}

const files = readdirSync(join(ROOT, "src"), { recursive: true }).filter((file) => basename(file) === "layouts.ts");

for (const file of files) {
  test(`the C compiler agrees with every size, offset and constant in ${file}`, async () => {
    assert.deepEqual(objectionsTo(await import(`#src/${file.replace(/ts$/, "js")}`)), []);
  });
}

test("the comparison notices a wrong size, offset or constant", () => {
  assert.deepEqual(objectionsTo({ GUID: { size: 15, Data2: 4, Data3: 7 }, ERROR_TIMEOUT: 1 }), [
    'static assertion failed: "sizeof(GUID) == 15"',
    'static assertion failed: "offsetof(GUID, Data3) == 7"',
    'static assertion failed: "(DWORD)(ULONG_PTR)(ERROR_TIMEOUT) == 1u"',
  ]);
});

const BINDING = /"((?:void \*|\w+ )\w+\((?:(?:const )?\w+(?: \*+)?\w*(?: \w+)?(?:, )?)*\))"/g;
const C_TYPES = { str16: "void *", uint8: "BYTE", uint16: "WORD", uint32: "DWORD", int64: "INT64", uint64: "UINT64" };

/** The result's type, the name and the parameters' types. */
function partsOf(prototype) {
  const [, result, name, list] = /^(.*?)(\w+) ?\((.*)\)$/.exec(prototype);
  return { name, types: [result.trim(), ...list.split(", ").filter((type) => type && type !== "void")] };
}

/** Where koffi's prototypes differ from the headers' in the number or width of their values. */
function mismatchesIn(prototypes) {
  const listing = join(tempDir(), "declared.txt");
  const compile = (input, ...flags) =>
    spawnSync(GCC, ["-fsyntax-only", ...flags, "-I", STAND_INS, "-x", "c", "-"], { input }).stderr;
  compile('#include "headers.h"', "-aux-info", listing);
  const declared = readFileSync(listing, "utf8");
  const claims = prototypes.map(partsOf).flatMap(({ name, types }) => {
    const theirs = partsOf(
      new RegExp(`extern (.*\\b${name} \\(.*\\));`).exec(declared)?.[1] ?? assert.fail(name),
    ).types;
    if (theirs.length !== types.length) return [`_Static_assert(0, "${name} takes ${theirs.length - 1}");`];
    return types.map((type, at) => {
      const [word] = type.split(" ");
      const ours = type.includes("*") ? "void *" : (C_TYPES[word] ?? word);
      return `_Static_assert(sizeof(${ours}) == sizeof(${theirs[at]}), "${name}: ${theirs[at]} is no ${type}");`;
    });
  });
  return String(compile(['#include "headers.h"', ...claims].join("\n"))).match(/(?<=error: ).*/g) ?? [];
}

test("the headers agree with every prototype that is bound", () => {
  const sources = readdirSync(join(ROOT, "src"), { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => readFileSync(join(ROOT, "src", file), "utf8"))
    .filter((text) => text.includes("systemDll("));
  const prototypes = sources.flatMap((text) => [...text.matchAll(BINDING)].map(([, prototype]) => prototype));
  // Those in lower case are Linux's, RtlMoveMemory is a macro in the header, and the callback is our own.
  const bound = prototypes.filter((prototype) => /^(?!RtlMoveMemory|TraceCallback)[A-Z]/.test(partsOf(prototype).name));
  assert.ok(bound.length > 80);
  assert.deepEqual(mismatchesIn(bound), []);
});

test("the comparison notices a missing parameter, or one that is too narrow", () => {
  assert.deepEqual(mismatchesIn(["int CloseHandle()", "int ResetEvent(uint32)"]), [
    'static assertion failed: "CloseHandle takes 1"',
    'static assertion failed: "ResetEvent: HANDLE is no uint32"',
  ]);
});
