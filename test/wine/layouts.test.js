import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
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
