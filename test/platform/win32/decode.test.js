import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ansiStringAt,
  fileTimeAt,
  guidAt,
  guidBytes,
  sidAt,
  systemTimeAt,
  wideStringAt,
} from "#src/platform/win32/decode.js";
import { shortestFloat, sidJson } from "#src/platform/win32/json.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const fileTime = (ticks) => fileTimeAt(Buffer.from(BigUint64Array.of(ticks).buffer), 0, "utc");
const systemTime = (...words) => systemTimeAt(Buffer.from(Uint16Array.from(words).buffer), 0);

test("a GUID is read in its mixed byte order, and written back the same", () => {
  const bytes = hex("0f2c5949 055a 6d51 aa4b a64e02026c89");
  assert.equal(guidAt(bytes, 0), "49592c0f-5a05-516d-aa4b-a64e02026c89");
  assert.deepEqual(guidBytes("{49592C0F-5A05-516D-AA4B-A64E02026C89}"), bytes);
  assert.equal(guidBytes("System.Runtime"), undefined);
});

test("a SID is read as text", () => {
  assert.equal(sidAt(hex("ff 0102 000000000005 20000000 ffffffff"), 1), "S-1-5-32-4294967295");
});

test("a FILETIME keeps its 100 ns, from 1601 to the end of 9999", () => {
  assert.deepEqual(fileTime(116444736000012345n), { epochMs: 1, ticks: 2345, kind: "utc" });
  assert.equal(new Date(fileTime(0n).epochMs).toISOString(), "1601-01-01T00:00:00.000Z");
  assert.equal(new Date(fileTime(2n ** 63n - 1n).epochMs).toISOString(), "9999-12-31T23:59:59.999Z");
});

test("a SYSTEMTIME loses the trailing zeros of its fraction only", () => {
  assert.equal(systemTime(2024, 3, 2, 5, 9, 15, 30, 120), "2024-03-05T09:15:30.12");
  assert.equal(systemTime(2024, 3, 2, 5, 9, 15, 30, 0), "2024-03-05T09:15:30");
});

test("a string ends at its NUL or with its buffer", () => {
  const wide = Buffer.from("a\u0100\0b", "utf16le");
  assert.deepEqual([wideStringAt(wide, 0), wideStringAt(wide, 6)], ["a\u0100", "b"]);
  assert.deepEqual([ansiStringAt(hex("61e90062"), 0), ansiStringAt(hex("61e90062"), 3)], ["aé", "b"]);
});

test("nothing is read past the end of a buffer", () => {
  assert.throws(() => guidAt(Buffer.alloc(16), 1), RangeError);
  assert.throws(() => sidAt(hex("0102 000000000005 20000000"), 0), RangeError);
  assert.throws(() => fileTimeAt(Buffer.alloc(7), 0, "utc"), RangeError);
  assert.throws(() => systemTimeAt(Buffer.alloc(15), 0), RangeError);
  assert.throws(() => wideStringAt(Buffer.alloc(2), 4), RangeError);
});

test("a SID's JSON names the domain of an account", () => {
  assert.equal(sidJson("S-1-5-18"), '{"BinaryLength":12,"AccountDomainSid":null,"Value":"S-1-5-18"}');
  assert.equal(
    sidJson("S-1-5-21-1-2-3-500"),
    '{"BinaryLength":28,"AccountDomainSid":{"BinaryLength":24,"Value":"S-1-5-21-1-2-3"},"Value":"S-1-5-21-1-2-3-500"}',
  );
});

test("a 32-bit float gets no digits that it does not have", () => {
  const values = [2, 0.1, 16777216, 1.0000001, 3.4028235e38, Number.NaN];
  assert.deepEqual(values.map(Math.fround).map(shortestFloat), values);
});
