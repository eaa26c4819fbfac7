import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#src/base/errors.js";
import { compileDateFormat } from "#src/platform/dotnet/date-format.js";
import { compileDateParser, datePattern, parseFreeDate } from "#src/platform/dotnet/date-parse.js";
import { jsonTime } from "#src/platform/dotnet/json-text.js";
import { compileRegex } from "#src/platform/dotnet/regex.js";

process.env.TZ = "Europe/Berlin";

const at = (iso, kind, ticks = 0) => ({ epochMs: Date.parse(iso), ticks, kind });
const sample = at("2024-03-05T14:07:09.120+01:00", "local");
const shown = (time) => time && jsonTime(time);
const parsed = (format, text, zone) => shown(compileDateParser(format)(text, zone));

test("prints every token and standard format", () => {
  for (const [format, expected] of Object.entries({
    "yyyy yy y M MM MMM MMMM d dd ddd dddd": "2024 24 24 3 03 Mar March 5 05 Tue Tuesday",
    "H HH h hh m mm s ss t tt": "14 14 2 02 7 07 9 09 P PM",
    "f fff fffffff FFF z zz zzz K g": "1 120 1200000 12 +1 +01 +01:00 +01:00 A.D.",
    "YYYY-MM-DD'd'\"m\"\\sZ": "YYYY-03-DDdmsZ",
    "%d": "5",
    o: "2024-03-05T14:07:09.1200000+01:00",
    u: "2024-03-05 14:07:09Z",
    R: "Tue, 05 Mar 2024 14:07:09 GMT",
    U: "Tuesday, March 5, 2024 1:07:09 PM",
    "": "3/5/2024 2:07:09 PM",
  })) {
    assert.equal(compileDateFormat(format)(sample), expected);
  }
});

test("one formatter follows changes of fraction and kind within a second", () => {
  const format = compileDateFormat("HH:mm:ss.FFFFFFFK");
  assert.equal(format(at("1969-12-31T23:59:59.000Z", "utc")), "23:59:59Z");
  assert.equal(format(at("1969-12-31T23:59:59.999Z", "utc", 10)), "23:59:59.999001Z");
  assert.equal(format(at("1969-12-31T23:59:59.000Z", "local")), "00:59:59+01:00");
  assert.equal(format(at("1969-12-31T23:59:59.000Z", "unzoned")), "00:59:59");
});

test("refuses invalid formats", () => {
  for (const format of ["H", "ffffffff", "yyyy'x", "yyyy\\", "yy%", "y".repeat(1001)]) {
    assert.throws(() => compileDateFormat(format), InputError);
  }
});

test("parses exactly", () => {
  for (const [format, text, expected] of [
    ["d/M/yy", "5/3/29", "2029-03-05T00:00:00"],
    ["d/M/yy", "05/12/30", "1930-12-05T00:00:00"],
    ["ddd MMMM d yyyy", "TUE march 5 2024", "2024-03-05T00:00:00"],
    ["yyyy h:mm tt", "2024 12:05 am", "2024-01-01T00:05:00"],
    ["yyyy h:mm tt", "2024 1:05 PM", "2024-01-01T13:05:00"],
    ["yyyy hh", "2024 12", "2024-01-01T00:00:00"],
    ["yyyy ss.FFF", "2024 07", "2024-01-01T00:00:07"],
    ["yyyy ss.fffffff", "0001 07.0000019", "0001-01-01T00:00:07.0000019"],
    ["dd/MMM/yyyy:HH:mm:ss zzz", "05/Jul/2024:10:00:00 -0530", "2024-07-05T17:30:00+02:00"],
    ["yyyy HHZ", "2024 10Z", "2024-01-01T11:00:00+01:00"],
    ["yyyy HHK", "2024 10", "2024-01-01T10:00:00"],
    ["yyyy-MM-dd", "2023-02-29"],
    ["yyyy-MM-dd", "2024-3-05"],
    ["yyyy-MM-dd", "2024-03-05 "],
    ["ddd yyyy-MM-dd", "Mon 2024-03-05"],
    ["yyyy HH", "2024 24"],
    ["yyyy hh", "2024 13"],
    ["yyyy HH tt", "2024 14 AM"],
    ["yyyy dd dd", "2024 01 02"],
    ["yyyy zzz", "2024 +15:00"],
  ]) {
    assert.equal(parsed(format, text), expected, `${format} of ${text}`);
  }
});

test("a zone is assumed for text without one, and decides the kind", () => {
  const parse = compileDateParser("yyyy-MM-dd HH:mmK");
  assert.equal(shown(parse("2024-03-05 10:00", "utc")), "2024-03-05T10:00:00Z");
  assert.equal(shown(parse("2024-03-05 10:00", "local")), "2024-03-05T10:00:00+01:00");
  assert.equal(shown(parse("2024-03-05 10:00-05:00", "utc")), "2024-03-05T15:00:00Z");
});

test("a missing date is today on the clock that the text is read in", (t) => {
  t.mock.timers.enable({ apis: ["Date"], now: Date.parse("2024-12-31T23:30:00Z") });
  assert.equal(parsed("HH:mm", "10:15", "utc"), "2024-12-31T10:15:00Z");
  assert.equal(parsed("HH:mm", "10:15"), "2025-01-01T10:15:00");
  assert.equal(parsed("MMM d", "Mar 5", "utc"), "2024-03-05T00:00:00Z");
  assert.equal(shown(parseFreeDate("3 PM", "utc")), "2024-12-31T15:00:00Z");
});

test("skipped and repeated hours keep their digits and count as standard time", () => {
  const parse = compileDateParser("s");
  for (const text of ["2024-03-31T02:30:00", "2024-10-27T02:30:00"]) {
    assert.equal(shown(parse(text)), text);
    assert.equal(parse(text).epochMs, Date.parse(`${text}+01:00`));
  }
  assert.equal(shown(parse("2024-03-31T03:30:00", "local")), "2024-03-31T03:30:00+02:00");
});

test("reads the common spellings without a format", () => {
  for (const text of [
    "2024-03-05T14:07:09",
    "2024-03-05 13:07:09.000000000Z",
    "2024-03-05T08:07:09-0500",
    "2024/3/5 2:07:09 pm",
    " 3/5/2024  14:07:09 ",
    "5 Mar 2024 14:07:09",
    "05-MAR-24 14:07:09",
    "March 5, 2024 2:07:09 PM",
    "Tue, 05 Mar 2024 13:07:09 GMT",
    "Tue Mar  5 14:07:09 2024",
  ]) {
    assert.equal(shown(parseFreeDate(text)), "2024-03-05T14:07:09+01:00", text);
  }
  assert.equal(shown(parseFreeDate("2024-03-05")), "2024-03-05T00:00:00+01:00");
  for (const text of ["", "5", "20240305", "13/5/2024", "2024-02-30", "soon"])
    assert.equal(parseFreeDate(text), undefined);
});

test("the pattern of a format finds its times at the start of a line", () => {
  for (const [format, line, expected] of [
    ["M/d/yyyy h:mm tt", "12/25/2024 1:05 PM up", "12/25/2024 1:05 PM"],
    ["[ddd MMM dd zzz]", "[Tue Mar 05 +01:00] up", "[Tue Mar 05 +01:00]"],
    ["[HH:mm]", "1 more line", undefined],
    ["\\[HH:mm\\]", "[10:15] up", "[10:15]"],
    ["HH:mm:ss.fff", "10:15:30,123 up", "10:15:30,123"],
    ["HH:mm", "at 10:15", undefined],
    ["s", "1 more line", undefined],
    ["Epoch", "1709633730000 up", "1709633730000"],
  ]) {
    assert.equal(compileRegex(datePattern(format)).match(line)?.group("Timestamp"), expected, format);
  }
});

test("what is printed parses back, and agrees with the built-in calendar", () => {
  const format = compileDateFormat("o");
  const parse = compileDateParser("o");
  const instants = fc.integer({ min: -2e12, max: 4e12 });
  const property = fc.property(instants, fc.nat(9999), fc.constantFrom("utc", "local"), (epochMs, ticks, kind) => {
    const time = { epochMs, ticks, kind };
    assert.equal(Date.parse(format(time)), epochMs);
    assert.deepEqual(parse(format(time), kind), time);
    assert.deepEqual(parseFreeDate(format(time), kind), time);
  });
  fc.assert(property, { seed: 5, numRuns: 1000 });
});

test("any format is refused or gives a pattern that finds what it prints", () => {
  const formats = fc.string({ unit: fc.constantFrom(..."yMdHhmsftzKgZ%'\\.:[( x", "yyyy", "MMM"), maxLength: 6 });
  const property = fc.property(formats, (written) => {
    // A separator keeps one-digit values from running together.
    const format = [...written].join("-").replaceAll("y-y-y-y", "yyyy").replaceAll("M-M-M", "MMM");
    try {
      const text = compileDateFormat(format)(sample);
      parseFreeDate(text);
      compileDateParser(format)(text);
      return compileRegex(datePattern(format)).test(text);
    } catch (error) {
      return error instanceof InputError && error.reason.startsWith("the date format");
    }
  });
  fc.assert(property, { seed: 6, numRuns: 1000 });
});
