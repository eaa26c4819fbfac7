import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#src/base/errors.js";
import { jsonString, jsonTime, jsonValue, parseJsonDate } from "#src/platform/dotnet/json-text.js";
import { compileNumberFormat } from "#src/platform/dotnet/number-format.js";
import { printValue } from "#src/platform/dotnet/print-value.js";

process.env.TZ = "Europe/Berlin";

test("JSON strings escape controls and line separators, and nothing else", () => {
  assert.equal(jsonString('é/"\\\n\x1f\x85\u2028😀'), String.raw`"é/\"\\\n\u001f\u0085\u2028😀"`);
  const property = fc.property(fc.string({ unit: "binary" }), (text) => JSON.parse(jsonString(text)) === text);
  fc.assert(property, { seed: 1 });
});

test("JSON doubles are the shortest text, and never look like integers", () => {
  const values = [1.5, 2, 1e-5, 1e-4, 1e14, 1e15, -0, Number.NaN, 10n ** 30n, null, true];
  const expected = `1.5 2.0 1E-05 0.0001 100000000000000.0 1E+15 -0.0 "NaN" 1${"0".repeat(30)} null true`;
  assert.equal(values.map(jsonValue).join(" "), expected);
  const doubles = fc.double({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(doubles, (value) => Object.is(JSON.parse(jsonValue(value)), value)),
    { seed: 2, numRuns: 1000 },
  );
});

test("only whole ISO times and /Date()/ are JSON dates", () => {
  for (const [text, expected] of [
    ["2024-03-05T10:15:30.500Z", "2024-03-05T10:15:30.5Z"],
    ["2024-03-05T12:00:00-05:00", "2024-03-05T18:00:00+01:00"],
    ["2024-03-05T12:00:00.0000000", "2024-03-05T12:00:00"],
    ["/Date(-1000)/", "1969-12-31T23:59:59Z"],
    ["/Date(999999999999999)/"],
    ["2024-03-05 12:00:00"],
    ["2024-02-30T12:00:00"],
    ["2024-03-05T12:00:00.12345678"],
  ]) {
    const time = parseJsonDate(text);
    assert.equal(time && jsonTime(time), expected);
  }
});

test("values print as in .NET", () => {
  const values = [null, true, 2, 7n, { decimal: "1.50" }, { epochMs: 0, ticks: 0, kind: "utc" }];
  assert.deepEqual(values.map(printValue), ["", "True", "2", "7", "1.50", "1/1/1970 12:00:00 AM"]);
  assert.equal(
    printValue({ json: String.raw`{"2": [1.50,{ }],"1":"a\", {b}: \\"}` }),
    '{\r\n  "2": [\r\n    1.50,\r\n    {}\r\n  ],\r\n  "1": "a\\", {b}: \\\\"\r\n}',
  );
});

test("numbers print in standard and custom formats", () => {
  for (const [value, format, expected] of [
    [-7n, "D3", "-007"],
    [255n, "X4", "00FF"],
    [-1n, "x", "ffffffff"],
    [{ decimal: "9.995" }, "F2", "10.00"],
    [1.005, "F2", "1.00"],
    [1234567n, "N0", "1,234,567"],
    [0.256, "P0", "26%"],
    [1234.5, "C", "$1,234.50"],
    [12345n, "e2", "1.23e+004"],
    [12345n, "G2", "1.2E+04"],
    [{ decimal: "1.50" }, "", "1.50"],
    [-1234.5, "#,##0.00", "-1,234.50"],
    [0.5, "#.##", ".5"],
    [3n, "00.#", "03"],
    [5551234n, "###-####", "555-1234"],
    [1500000n, "0.0,,'M'", "1500000.0M"],
    [1500000n, "0,,.0\\M", "1.5M"],
    [0.125, "0.0%", "12.5%"],
    [12345n, "0.0E+00", "1.2E+04"],
    [-5n, "0;(0);none", "(5)"],
    [-0.1, "0;(0);none", "none"],
  ]) {
    assert.equal(compileNumberFormat(format)(value), expected, format);
  }
  assert.throws(() => compileNumberFormat("D")(1.5), /only for integers/);
  assert.throws(() => compileNumberFormat("F999999999"), /not a number format/);
});

test("fixed-point output agrees with the built-in one, and no format crashes", () => {
  const formats = fc.string({ unit: fc.constantFrom(..."0#.,;%E+'\\FG2"), maxLength: 8 });
  const property = fc.property(
    fc.double({ min: 0, max: 1e20, noNaN: true }),
    fc.nat(9),
    formats,
    (value, places, format) => {
      assert.equal(compileNumberFormat(`F${places}`)(value), value.toFixed(places));
      try {
        return !/undefined|NaN/.test(compileNumberFormat(format)(-value));
      } catch (error) {
        return error instanceof InputError;
      }
    },
  );
  fc.assert(property, { seed: 4, numRuns: 2000 });
});
