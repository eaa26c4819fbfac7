// Bytes that are not what the file's start promised give the right lines, and a counted warning where there is doubt.
import assert from "node:assert/strict";
import { closeSync, openSync, writeFileSync, writeSync } from "node:fs";
import { EOL } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import iconv from "iconv-lite";
import { Site, tailrace } from "../../support/agent.js";
import { asLines, Logs, numbered } from "./harness.js";

const wide = (text) => Buffer.from(text, "utf16le");
const bytesOf = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const warningsOf = (logs) => logs.counters.read().warnings;
const GROUPED = { RecordParser: "Regex", Pattern: "^START" };

for (const encoding of ["utf8", "utf16le"]) {
  test(`a page of ${encoding} that reads as zeros from inside a line is waited for`, async (t) => {
    const logs = new Logs(t, { RecordTimeoutMs: 600_000 });
    const lines = numbered("a line on a share", 600);
    const bytes = Buffer.from(asLines(lines), encoding);
    logs.write("a.log", Buffer.from(bytes).fill(0, 4097, 8192));
    await logs.start();
    await logs.until(() => logs.records.length > 0);
    const fd = openSync(logs.path("a.log"), "r+");
    writeSync(fd, bytes, 4096, 4096, 4096);
    closeSync(fd);
    logs.append("a.log", Buffer.from("last\n", encoding));
    await logs.until(() => logs.texts.includes("last"));
    assert.deepEqual(logs.texts, [...lines, "last"]);
  });
}

for (const [name, parts, expected] of [
  ["8 bits in UTF-16", [wide("\ufeffone\r\n"), "plain\r\n", wide("two\r\n")], ["one", "plain", "two"]],
  ["an even number of bytes", [wide("\ufeffone\r\n"), "even\r\n", wide("日本\r\n")], ["one", "even", "日本"]],
  [
    "bare LFs",
    [wide("\ufeffone\n"), "odd!\n", wide("two\n"), "plain\n", wide("3\n")],
    ["one", "odd!", "two", "plain", "3"],
  ],
  ["no line end", [wide("\ufeffone\r\nab"), "plain", wide("two\r\n3\r\n")], ["one", "ab", "plain", "two", "3"]],
  ["big-endian", [wide("\ufeffone\r\n").swap16(), "plain\r\n", wide("two\r\n").swap16()], ["one", "plain", "two"]],
  ["UTF-16 in 8 bits", ["one\r\n", wide("以上\r\nwide é\r\n\r\n"), "two\r\n"], ["one", "以上", "wide é", "", "two"]],
  ["UTF-16 with a mark in 8 bits", ["\ufeffone\n", wide("\ufeff日本\n"), "two é\n"], ["one", "日本", "two é"]],
]) {
  test(`a change of encoding is followed, at once or across restarts: ${name}`, async (t) => {
    const whole = new Logs(t);
    whole.write("a.log", bytesOf(...parts));
    assert.deepEqual(await whole.drain(), expected);
    assert.match(whole.messages[0], /a\.log:\d: the encoding changes inside the file.*Encoding/);
    assert.ok(warningsOf(whole) > 0);
    if (name === "no line end") return;
    const stepwise = new Logs(t);
    for (const part of parts) {
      stepwise.append("a.log", part);
      await stepwise.drain();
    }
    assert.deepEqual(stepwise.texts, expected);
  });
}

test("lines in either width come out right in any order, and UTF-16 alone raises no warning", async (t) => {
  // These scripts have the bytes of CR, LF and zero inside their characters.
  const scripts = ["a 1é之上不一以日《", "a 1ਕਾਊગુ", "a 1കയšош"];
  const wideText = fc.oneof(...scripts.map((script) => fc.string({ unit: fc.constantFrom(...script), maxLength: 8 })));
  const narrowText = fc.string({ unit: fc.constantFrom(..."abc 12é"), minLength: 2, maxLength: 8 });
  const line = fc.oneof(fc.tuple(wideText, fc.constant("utf16le")), fc.tuple(narrowText, fc.constant("utf8")));
  const property = fc.asyncProperty(fc.array(line, { maxLength: 8 }), async (lines) => {
    const logs = new Logs(t);
    logs.write("a.log", bytesOf(wide("\ufeff"), ...lines.map(([text, name]) => Buffer.from(`${text}\r\n`, name))));
    assert.deepEqual(
      await logs.drain(),
      lines.map(([text]) => text),
    );
    assert.equal(
      warningsOf(logs) > 0,
      lines.some(([, name]) => name === "utf8"),
    );
  });
  await fc.assert(property, { seed: 3, numRuns: 150 });
});

test("long stretches of both widths are followed across the ends of reads", async (t) => {
  const logs = new Logs(t);
  const stretches = [0, 1, 2, 3].map((n) => numbered(`stretch ${n} of a long log`, 45_001));
  const encode = (lines, n) => Buffer.from(`${lines.join("\r\n")}\r\n`, n % 2 ? "utf16le" : "utf8");
  logs.write("a.log", bytesOf(...stretches.map(encode)));
  assert.ok((await logs.drain()).join() === stretches.flat().join());
});

for (const name of ["utf-8", "utf-16le", "utf-16be"]) {
  test(`a ${name} byte-order mark before each appended line is dropped`, async (t) => {
    const read = async (options, ...lines) => {
      const logs = new Logs(t, options);
      logs.write("a.log", iconv.encode(lines.map((line) => `\ufeff${line}`).join(EOL), name));
      return [await logs.drain(), logs.messages];
    };
    assert.deepEqual(await read({}, "a", "", "\ufeffb", "！", ""), [["a", "", "b", "！"], []]);
    assert.deepEqual(await read(GROUPED, "START 1", " at x", "START 2", ""), [[`START 1${EOL} at x`, "START 2"], []]);
    const iis = await read({ type: "W3SVCLogSource" }, "#Fields: a", "1", "#Fields: b", "2");
    assert.deepEqual(iis, [["1", "2"], []]);
  });
}

test("a start pattern that matches no line is a counted warning, and a banner is none", async (t) => {
  for (const [options, text, expected] of [
    [GROUPED, "banner\nSTART\n more\n", undefined],
    [GROUPED, "\nbegin 1\nbegin 2\n", /a\.log:2: no line starts a record.*make Pattern match/],
    [
      { RecordParser: "Timestamp", TimestampFormat: "yyyy/MM/dd" },
      "2024-03-05 a\n",
      /:1: no line starts.*TimestampFormat/,
    ],
    [{ ...GROUPED, RemoveUnmatched: true }, "begin 1\n", /:1: RemoveUnmatched dropped 1 line, as no line starts/],
  ]) {
    const logs = new Logs(t, options);
    logs.write("a.log", text);
    await logs.drain();
    assert.equal(warningsOf(logs), expected ? 1 : 0);
    assert.match(logs.messages.join(), expected ?? /^$/);
  }
});

test("each record that does not fit the encoding is counted, and the first is named", async (t) => {
  const latin = Buffer.from("ok\ncaf\xe9\nna\xefve\n", "latin1");
  for (const [Encoding, bytes, expected] of [
    [undefined, latin, /a\.log:2: lines that are not UTF-8 are read as .*set Encoding/],
    ["utf-8", latin, /a\.log:2: bytes that are not valid utf-8 are replaced.*set Encoding/],
    [undefined, "ok\nhole\0\0\0 in it\nand\0here\n", /a\.log:2: a record holds zero bytes/],
    [undefined, wide("\ufeffok\nhalf \ud83d\n\ude00 half\n"), /a\.log:2: bytes that are not valid utf-16le/],
    ["us-ascii", latin, /a\.log:2: bytes that are not valid us-ascii/],
    ["windows-1252", "ok\ncafé\nnaïve\n", /a\.log:2: lines that look like UTF-8 are read as windows-1252/],
  ]) {
    const logs = new Logs(t, { Encoding });
    logs.write("a.log", bytes);
    await logs.drain();
    assert.deepEqual([warningsOf(logs), logs.messages.length], [2, 1]);
    assert.match(logs.messages[0], expected);
  }
});

test("a first start between a CR and its LF does not repeat that line", async (t) => {
  const logs = new Logs(t, { InitialPosition: "Bookmark" });
  logs.write("a.log", "old\r");
  await logs.drain();
  logs.append("a.log", "\nnew\r\n");
  assert.deepEqual(await logs.drain(), ["new"]);
});

test("preview warns that no line starts a record", async (t) => {
  const site = new Site(t).flow({ source: GROUPED, sink: { SinkType: "Console" } });
  const file = join(site.logDir, "app.log");
  writeFileSync(file, "begin 1\nbegin 2\n");
  const { stdout, stderr } = await tailrace(["preview", "--config", site.configFile, "--source", "source", file]);
  assert.match(stdout + stderr, /app\.log:1: no line starts a record/);
});
