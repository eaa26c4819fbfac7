import assert from "node:assert/strict";
import { test } from "node:test";
import { guidAt } from "#src/platform/win32/decode.js";
import { windowsEtwEventSource } from "#src/sources/etw/index.js";
import { keywordsOf, levelOf } from "#src/sources/etw/options.js";
import { hashedGuid } from "#src/sources/etw/provider.js";
import { traceNameOf } from "#src/sources/etw/trace.js";
import { readOptions } from "../../support/options.js";

const ALL = 2n ** 64n - 1n;
const read = (keys) => readOptions(windowsEtwEventSource, { ProviderName: "Acme", ...keys });

test("keywords are ORed in all 64 bits, and an empty item or none means all", () => {
  const masks = ["0x00008000, 0X400", "9223372036854775809", "1,,2", undefined, "0"].map((text) => keywordsOf(text));
  assert.deepEqual(masks, [0x8400n, 2n ** 63n + 1n, ALL, ALL, 0n]);
  assert.equal(keywordsOf(read({ MatchAnyKeyword: 1024 }).MatchAnyKeyword), 1024n);
});

test("a level is a name or a number", () => {
  assert.deepEqual([read().TraceLevel, "Always", "warning", "17"].map(levelOf), [5, 0, 3, 17]);
});

test("a level or a mask that means nothing is refused when the config loads", () => {
  assert.deepEqual(["256", "-1"].map(levelOf), [255, 255]);
  assert.throws(() => read({ TraceLevel: "Loud" }), /is not a trace level/);
  for (const MatchAnyKeyword of ["0x", "GC", "-1", "1.5", `${ALL + 1n}`]) {
    assert.throws(() => read({ MatchAnyKeyword }), /is not a mask of 64 bits/);
  }
});

test("a name in any case gives the GUID of the EventSource", () => {
  assert.equal(guidAt(hashedGuid("system.Runtime"), 0), "49592c0f-5a05-516d-aa4b-a64e02026c89");
});

test("a trace's name stays from run to run, and differs for another source or state directory", () => {
  const nameOf = (key, stateDir) => traceNameOf({ key, stateDir }).toLowerCase();
  assert.match(nameOf("default/clr", "C:\\state"), /^tailrace-default-clr-[\da-f]{12}$/);
  assert.equal(nameOf("default/clr", "C:\\state"), nameOf("default/clr", "c:\\STATE"));
  const long = "x".repeat(2000);
  const names = [
    nameOf("a/b", "C:\\1"),
    nameOf("a/b", "C:\\2"),
    nameOf("a-b", "C:\\1"),
    nameOf(long, ""),
    nameOf(`${long}y`, ""),
  ];
  assert.equal(new Set(names).size, 5);
  assert.ok(names.every((name) => name.length < 1024));
});
