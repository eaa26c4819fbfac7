import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import iconv from "iconv-lite";
import { encodingNamed } from "#src/sources/files/reading/encodings.js";
import { Lines } from "#src/sources/files/reading/lines.js";
import { CONTINUED, CUT, MAX_RECORD_BYTES, TARGET_BATCH_BYTES } from "#src/transport/batch/layout.js";
import { asLines, awaitFileClock, Logs } from "./harness.js";

const UNICODE = ["utf-8", "utf-16le", "utf-16be", "utf-32le", "utf-32be"];
// In UTF-16, "上" and "不" hold the bytes of LF and CR, and "一" ends in a zero.
const TEXTS = ["plain", "é 上不 😀", "", "\u0a0d\u0d0a一", "last"];
const encode = (text, name, addBOM = false) => iconv.encode(text, name, { addBOM });

for (const name of UNICODE) {
  for (const hasMark of [true, false]) {
    test(`${name} ${hasMark ? "with" : "without"} a mark is read with exact positions, across a restart`, async (t) => {
      const logs = new Logs(t);
      const upTo = (count) => encode(TEXTS.slice(0, count).join("\r\n").concat("\r\n"), name, hasMark);
      logs.write("a.log", upTo(2));
      await logs.drain();
      logs.append("a.log", upTo(5).subarray(upTo(2).length));
      await logs.drain();
      assert.deepEqual(
        logs.records.map(({ text, position, line }) => [text, position, line]),
        TEXTS.map((text, index) => [text, upTo(index + 1).length, index + 1]),
      );
      assert.deepEqual(logs.messages, []);
    });
  }

  test(`${name} gives the same records wherever the writer pauses`, async (t) => {
    const logs = new Logs(t, { RecordTimeoutMs: 0 });
    const bytes = encode(`${TEXTS.join("\r\n")}\r\n`, name, true);
    const splits = [...bytes.keys()];
    for (const at of splits) logs.write(`${at}.log`, bytes.subarray(0, at));
    // Read last, so every first half has been seen by the time that it arrives.
    awaitFileClock();
    logs.write("z.log", "seen\n");
    await logs.start();
    await logs.until(() => logs.texts.includes("seen"));
    await logs.stop();
    for (const at of splits) logs.append(`${at}.log`, bytes.subarray(at));
    await logs.drain();
    for (const at of splits) {
      const records = logs.records.filter(({ file }) => file === `${at}.log`);
      assert.deepEqual(
        records.map(({ text, line }) => [text, line]),
        TEXTS.map((text, index) => [text, index + 1]),
        `at ${at}`,
      );
    }
  });

  test(`${name} gives the same records wherever a read ends`, async (t) => {
    const logs = new Logs(t);
    const bytesOf = (text) => encode(text, name).length;
    const ending = "😀\r\n上\r\n";
    for (let back = 0; back <= bytesOf(ending); back += bytesOf("x")) {
      const filler = "x".repeat((TARGET_BATCH_BYTES - back - bytesOf("\ufeff")) / bytesOf("x"));
      logs.write(`${back}.log`, encode(filler + ending, name, true));
      assert.deepEqual(await logs.drain(), [`${filler}😀`, "上"]);
      assert.equal(logs.records.at(-2).position, bytesOf(`\ufeff${filler}😀\r\n`));
    }
  });
}

test("UTF-16 without a mark is recognised in scripts that have few zero bytes", async (t) => {
  for (const name of ["utf-16le", "utf-16be"]) {
    for (const texts of [
      ["日本語のログです", "二行目です"],
      ["ошибка сервера", "повтор"],
    ]) {
      const logs = new Logs(t);
      logs.write("a.log", encode(asLines(texts), name));
      assert.deepEqual(await logs.drain(), texts);
    }
  }
});

test("a mark wins over Encoding, and is not part of the first record", async (t) => {
  const logs = new Logs(t, { Encoding: "windows-1252" });
  logs.write("a.log", '\ufeff{"name":"é"}\n');
  assert.deepEqual(await logs.drain(), ['{"name":"é"}']);
});

test("code pages are read by name or number", async (t) => {
  const samples = { "Windows-1251": "ошибка", shift_jis: "ログ表示", 936: "日志", IBM437: "╬ñ" };
  for (const [Encoding, text] of Object.entries(samples)) {
    const logs = new Logs(t, { Encoding });
    logs.write("a.log", encode(`${text}\n`, Encoding));
    assert.deepEqual(await logs.drain(), [text]);
  }
});

test("every code page reads any bytes as iconv-lite does", () => {
  const names = ["windows-1252", "windows-1251", "latin1", "cp864", "viscii", "shift_jis", "gb18030", "big5"];
  names.push("cesu8", "unicode-1-1-utf-8");
  const piece = fc.oneof(fc.string().map(Buffer.from), fc.constant(Buffer.from("é")), fc.uint8Array({ maxLength: 4 }));
  const check = (name, pieces, times) => {
    const bytes = Buffer.concat(Array(times).fill(pieces).flat());
    assert.equal(encodingNamed(name).decode(bytes), iconv.decode(bytes, name, { stripBOM: false }));
  };
  const property = fc.property(fc.constantFrom(...names), fc.array(piece), fc.constantFrom(1, 1, 1, 300), check);
  fc.assert(property, { seed: 5, numRuns: 2000 });
});

test("encodings in which lines cannot be found are refused", () => {
  for (const name of ["utf-7", "base64", "hex", "ucs4", "klingon", "constructor"]) {
    assert.throws(() => encodingNamed(name), { message: new RegExp(`^"${name}" is not a supported encoding`) });
  }
});

test("without Encoding, lines that are not UTF-8 are read in the code page, with one warning", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", Buffer.concat([Buffer.from("café\n"), Buffer.from("caf\xe9 \x80\n", "latin1")]));
  await logs.start();
  assert.deepEqual(await logs.next(2), ["café", "café €"]);
  logs.append("a.log", Buffer.from("na\xefve\n", "latin1"));
  assert.deepEqual(await logs.next(1), ["naïve"]);
  assert.equal(logs.messages.length, 1);
  assert.match(logs.messages[0], /a\.log:2: lines that are not UTF-8.*set Encoding/);
});

test("with Encoding set, bytes that do not fit it are replaced", async (t) => {
  for (const [Encoding, expected] of [
    ["utf-8", "caf\ufffd"],
    ["us-ascii", "caf?"],
  ]) {
    const logs = new Logs(t, { Encoding });
    logs.write("a.log", Buffer.from("caf\xe9\n", "latin1"));
    assert.deepEqual(await logs.drain(), [expected]);
  }
});

for (const [Encoding, unit] of [
  ["utf-8", "€😀"],
  ["utf-16le", "a😀"],
  ["shift_jis", "表"],
  ["windows-1252", "€"],
]) {
  test(`an overlong ${Encoding} line comes in marked pieces of whole characters`, async (t) => {
    const logs = new Logs(t, { Encoding });
    const long = `x${unit.repeat(Math.ceil((9 << 20) / Buffer.byteLength(unit)))}`;
    const bytes = encode(`first\n${long}\nnext\n`, Encoding);
    logs.write("a.log", bytes);
    const texts = await logs.drain();
    const pieces = logs.records.slice(1, -1);
    assert.ok(texts.slice(1, -1).join("") === long);
    assert.ok(pieces.every(({ text, line }) => Buffer.byteLength(text) <= MAX_RECORD_BYTES && line === 2));
    assert.deepEqual(
      pieces.map(({ flags }) => flags),
      [CUT, ...pieces.slice(2).map(() => CUT | CONTINUED), CONTINUED],
    );
    const { text, line, position, flags } = logs.records.at(-1);
    assert.deepEqual([text, line, position, flags], ["next", 3, bytes.length, 0]);
    assert.deepEqual(await logs.drain(), []);
  });
}

test("the line finder agrees with a regular expression", () => {
  const lines = new Lines(1 << 16);
  const unit = fc.constantFrom("\r", "\n", "\r\n", "a", "上", "\u0d0a", "\u0a00", "a".repeat(31));
  const property = fc.property(
    fc.string({ unit, maxLength: 1500, size: "max" }),
    fc.constantFrom(...UNICODE),
    fc.nat(40),
    (text, name, from) => {
      const encoding = encodingNamed(name);
      lines.bytes.fill(10);
      lines.open(from, from + encode(text, name).copy(lines.bytes, from), encoding);
      const found = [];
      for (let ended = true; ended; ) {
        const start = lines.next;
        ended = lines.advance();
        found.push(encoding.decode(lines.bytes.subarray(start, lines.end)));
      }
      assert.deepEqual(found, text.split(/\r\n|\r|\n/));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("random bytes never stall a source or break a batch", async (t) => {
  const byte = fc.oneof(fc.constantFrom(0, 0, 10, 13, 35, 0xff, 0xfe, 0xd8), fc.nat(255));
  const kinds = [{}, { type: "W3SVCLogSource" }, { RecordParser: "Regex", Pattern: "^#" }, { Encoding: "utf-32" }];
  const property = fc.asyncProperty(
    fc.array(byte, { maxLength: 60, size: "max" }),
    fc.constantFrom(...kinds),
    async (bytes, kind) => {
      const logs = new Logs(t, kind);
      logs.write("a.log", Buffer.from(bytes));
      await logs.drain();
      const positions = logs.records.map(({ position }) => position);
      assert.deepEqual(
        positions,
        [...new Set(positions)].sort((a, b) => a - b),
      );
      const { offset } = [...logs.bookmarks.values()].find((each) => each.path);
      assert.ok(
        bytes.slice(offset + 4).every((each) => each === 0),
        "all but a part of a character is read",
      );
      assert.deepEqual(await logs.drain(), []);
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 120 });
});
