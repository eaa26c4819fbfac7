import assert from "node:assert/strict";
import { closeSync, openSync, writeSync } from "node:fs";
import { EOL } from "node:os";
import { test } from "node:test";
import fc from "fast-check";
import { Guard } from "#src/contracts/guard.js";
import { Batch } from "#src/transport/batch/batch.js";
import { CONTINUED, CUT, MAX_RECORD_BYTES, POISON } from "#src/transport/batch/layout.js";
import { textsOf } from "../../support/records.js";
import { asLines, Logs, numbered } from "./harness.js";

const GROUPED = { RecordParser: "Regex", Pattern: "^START" };
const NEVER_QUIET = { RecordTimeoutMs: 600_000 };
const CSV = { RecordParser: "Delimited", Delimiter: "," };
const joined = (...lines) => lines.join(EOL);

async function recordsOf(t, options, content, ...fields) {
  const logs = new Logs(t, options);
  logs.write("a.log", content);
  await logs.drain();
  return logs.records.map((record) => fields.map((field) => record[field]));
}

function overwrite(logs, name, text, offset) {
  const fd = openSync(logs.path(name), "r+");
  writeSync(fd, text, offset);
  closeSync(fd);
}

test("LF, CRLF and CR each end a line, and blank lines are kept", async (t) => {
  assert.deepEqual(await recordsOf(t, {}, "a\nb\r\n\nc\rd", "text", "line", "position"), [
    ["a", 1, 2],
    ["b", 2, 5],
    ["", 3, 6],
    ["c", 4, 8],
    ["d", 5, 9],
  ]);
});

test("lines, their numbers and their positions agree with a regular expression", async (t) => {
  const unit = fc.constantFrom("\n", "\r", "\r\n", "é", "ab", "x".repeat(30_000), "short\n".repeat(1500));
  const property = fc.asyncProperty(fc.string({ unit, maxLength: 30, size: "max" }), async (content) => {
    let position = 0;
    const expected = [...content.matchAll(/(.*)(?:\r\n?|\n)|(.+)/g)].map(([whole, ended, open], index) => {
      position += Buffer.byteLength(whole);
      return [ended ?? open, index + 1, position];
    });
    assert.deepEqual(await recordsOf(t, {}, content, "text", "line", "position"), expected);
  });
  await fc.assert(property, { seed: 3, numRuns: 40 });
});

test("half a line waits through a restart, and arrives once and whole", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "one\ntw");
  await logs.start();
  await logs.next(1);
  await logs.stop();
  logs.append("a.log", "o\n");
  assert.deepEqual(await logs.drain(), ["two"]);
});

test("the end of a line that a drain sent unterminated adds no blank record", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "one");
  assert.deepEqual(await logs.drain(), ["one"]);
  logs.append("a.log", "\r\ntwo\n");
  assert.deepEqual(await logs.drain(), ["two"]);
  assert.equal(logs.records.at(-1).line, 2);
});

for (const reserved of [100, 6 << 20]) {
  test(`${reserved} reserved zero bytes are read again when text replaces them`, async (t) => {
    const logs = new Logs(t);
    logs.write("a.log", Buffer.concat([Buffer.from("one\n"), Buffer.alloc(reserved)]));
    assert.deepEqual(await logs.drain(), ["one"]);
    await logs.start();
    overwrite(logs, "a.log", "two\nthr", 4);
    assert.deepEqual(await logs.next(1), ["two"]);
    overwrite(logs, "a.log", "ee\n", 11);
    assert.deepEqual(await logs.next(1), ["three"]);
  });
}

test("zeros that start a line are given time to be filled in", async (t) => {
  const logs = new Logs(t, NEVER_QUIET);
  logs.write("a.log", "one\n\0\0\0\0three\n");
  await logs.start();
  assert.deepEqual(await logs.next(1), ["one"]);
  overwrite(logs, "a.log", "two\n", 4);
  assert.deepEqual(await logs.next(2), ["two", "three"]);
});

test("lasting zeros stall nothing", async (t) => {
  const logs = new Logs(t);
  const wide = `a${"\0".repeat(1 << 20)}b`;
  logs.write("a.log", `a line with\0inside\n\0\0after a hole\n${wide}\nlast\n`);
  await logs.start();
  assert.deepEqual(await logs.next(4), ["a line with\0inside", "after a hole", wide, "last"]);
});

test("SkipLines drops the top of each file, once", async (t) => {
  const logs = new Logs(t, { SkipLines: 2 });
  logs.write("a.log", "1\n");
  await logs.drain();
  logs.append("a.log", "2\n3\n");
  assert.deepEqual(await logs.drain(), ["3"]);
  assert.deepEqual(await recordsOf(t, { ...GROUPED, SkipLines: 1 }, "START 1\nSTART 2\n", "text"), [["START 2"]]);
});

test("lines are grouped from one start line to the next, whatever their ends", async (t) => {
  for (const end of ["\n", "\r\n", "\r"]) {
    const content = ["", "stray", "START é", " a", "", " b", "START 2", ""].join(end);
    assert.deepEqual(await recordsOf(t, GROUPED, content, "text", "line"), [
      ["stray", 2],
      [joined("START é", " a", "", " b"), 3],
      ["START 2", 7],
    ]);
  }
});

test("the Timestamp parser starts a record at each time", async (t) => {
  const options = { RecordParser: "Timestamp", TimestampFormat: "MMM d HH:mm" };
  const records = await recordsOf(t, options, "Mar 5 10:15 up\nmore\nMar 15 10:16 down\n", "text");
  assert.deepEqual(records.flat(), [joined("Mar 5 10:15 up", "more"), "Mar 15 10:16 down"]);
});

test("RemoveUnmatched drops what precedes the first record, and never a record's late lines", async (t) => {
  const logs = new Logs(t, { ...GROUPED, RemoveUnmatched: true });
  logs.write("a.log", "banner\nmore banner\nSTART 1\n");
  assert.deepEqual(await logs.drain(), ["START 1"]);
  assert.match(logs.messages.join(), /dropped 2 lines/);
  logs.append("a.log", " late\n");
  assert.deepEqual(await logs.drain(), [" late"]);
});

test("a last record longer than a read is sent whole once the file is quiet", async (t) => {
  const logs = new Logs(t, GROUPED);
  const lines = ["START", ...numbered(" at some.frame", 40_000)];
  logs.write("a.log", asLines(lines));
  await logs.start();
  assert.deepEqual(await logs.next(1), [lines.join(EOL)]);
});

test("a pause in reading is not taken for a quiet file", async (t) => {
  const logs = new Logs(t, { ...GROUPED, RecordTimeoutMs: 3_600_000 });
  logs.write("a.log", "START 1\nSTART 2\n a\n");
  const blocked = logs.block();
  await logs.start();
  const release = await blocked;
  const now = performance.now.bind(performance);
  t.mock.method(performance, "now", () => now() + 2 * 3_600_000);
  logs.append("a.log", " b\n");
  logs.write("b.log", "START x\nSTART y\n");
  release();
  assert.deepEqual(await logs.next(2), ["START 1", "START x"]);
  logs.append("a.log", " c\nSTART 3\n");
  assert.deepEqual(await logs.next(1), [joined("START 2", " a", " b", " c")]);
});

test("the bookmark stays at the end of the last finished record", async (t) => {
  const logs = new Logs(t, { ...GROUPED, ...NEVER_QUIET });
  logs.write("a.log", "START 1\n a\nSTART 2\n");
  await logs.start();
  await logs.next(1);
  await logs.stop();
  assert.equal(logs.bookmarks.get(logs.records[0].stream).offset, 11);
  logs.append("a.log", " b\n");
  assert.deepEqual(await logs.drain(), [joined("START 2", " b")]);
});

test("a record that never ends comes in marked pieces, and line numbers hold", async (t) => {
  const logs = new Logs(t, GROUPED);
  const lines = ["START", ...numbered(" a frame".repeat(12), 130_000)];
  logs.write("a.log", `${lines.join(EOL)}${EOL}START next${EOL}`);
  const texts = await logs.drain();
  assert.ok(texts.slice(0, -1).join("") === lines.join(EOL));
  assert.ok(texts.every((text) => text.length <= MAX_RECORD_BYTES));
  assert.deepEqual(
    logs.records.map(({ flags }) => flags),
    [CUT, CUT | CONTINUED, CUT | CONTINUED, CONTINUED, 0],
  );
  assert.equal(logs.records.at(-1).line, lines.length + 1);
});

test("a line that the guard refuses is sent alone and marked, after a restart too", async (t) => {
  const logs = new Logs(t, GROUPED);
  logs.write("a.log", "START 1\n a\nevil\nSTART 2\n");
  let spot;
  t.mock.method(logs.guard, "enter", (...given) => {
    spot = given;
    if (given[1] === 11) throw new Error("as if terminated");
    return true;
  });
  await assert.rejects(logs.drain(), /as if terminated/);
  logs.guard = new Guard(undefined, [spot]);
  await logs.drain();
  assert.deepEqual(
    logs.records.map(({ text, flags }) => [text, flags]),
    [
      [joined("START 1", " a"), 0],
      ["evil", POISON],
      ["START 2", 0],
    ],
  );
});

test("the time spent on a backlog counts as quiet, if the file kept its size", async (t) => {
  const logs = new Logs(t, { ...GROUPED, RecordTimeoutMs: 3_600_000 });
  const lines = numbered(`START ${"x".repeat(1000)}`, 3000);
  logs.write("a.log", asLines(lines));
  const blocked = logs.block();
  await logs.start();
  const release = await blocked;
  const now = performance.now.bind(performance);
  t.mock.method(performance, "now", () => now() + 2 * 3_600_000);
  release();
  assert.deepEqual(await logs.next(lines.length), lines);
});

test("among long runs of IIS rows, each directive, mark and # is still seen", async (t) => {
  const rows = fc.tuple(fc.constantFrom(1, 31, 33, 2100), fc.constantFrom("\n", "\r\n", "\r"));
  const odd = fc.constantFrom("#Fields: a", "#Fields: b", "#Remark", "1 /page#top", "\ufeff1 2", "\0\x001 2");
  const property = fc.asyncProperty(fc.array(fc.tuple(rows, odd), { maxLength: 6 }), async (parts) => {
    const lines = parts.flatMap(([[count, end], last]) => [...numbered("row", count), last].map((text) => [text, end]));
    let [header, position] = [undefined, 0];
    const expected = lines.flatMap(([text, end], index) => {
      position += Buffer.byteLength(text + end);
      if (text.startsWith("#Fields: ")) header = text.slice(-1);
      return text.startsWith("#") ? [] : [[text.replace(/^[\ufeff\0]+/, ""), header, index + 1, position]];
    });
    const fields = ["text", "header", "line", "position"];
    assert.deepEqual(await recordsOf(t, { type: "W3SVCLogSource" }, lines.flat().join(""), ...fields), expected);
  });
  await fc.assert(property, { seed: 4, numRuns: 40 });
});

test("IIS records carry the latest header and date, after a restart too", async (t) => {
  const logs = new Logs(t, { type: "W3SVCLogSource" });
  logs.write("a.log", "early\n#Date: day 1\n#Fields: a b\n1 2\n#Software: x\n#Date: day 2\n#Fields: a b c\n1 2 3\n");
  await logs.drain();
  logs.append("a.log", "4 5 6\n");
  await logs.drain();
  assert.deepEqual(
    logs.records.map(({ text, header, date, line }) => [text, header, date, line]),
    [
      ["early", undefined, undefined, 1],
      ["1 2", "a b", "day 1", 4],
      ["1 2 3", "a b c", "day 2", 8],
      ["4 5 6", "a b c", "day 2", 9],
    ],
  );
});

const COLUMN_CASES = {
  "Exchange comments and bare column lines are skipped": [
    { type: "ExchangeLogSource" },
    "DateTime,a\n#Fields: DateTime,b\n#x\nDa,1\n",
    [["Da,1", "DateTime,b"]],
  ],
  "a ULS header is any line that starts with Timestamp": [
    { type: "ULSSource" },
    "TIMESTAMP \tA\nthen\t1\n",
    [["then\t1", "TIMESTAMP \tA"]],
  ],
  "a banner before a matching header is skipped": [
    { ...CSV, HeaderPattern: "^ID,", RecordPattern: "^\\d" },
    "Banner\n\nID,A\n1,2\n",
    [["1,2", "ID,A"]],
  ],
  "the group Headers holds the names": [
    { ...CSV, HeaderPattern: "^#F (?<Headers>.*)", CommentPattern: "^#" },
    "#x\n#F a,b\n1,2\n",
    [["1,2", "a,b"]],
  ],
  "an unmatched first CSV line is the header": [{ ...CSV, HeaderPattern: "^zzz" }, "a,b\n1,2\n", [["1,2", "a,b"]]],
  "a first line that RecordPattern accepts is a record": [
    { ...CSV, HeaderPattern: "^ID,", RecordPattern: "^\\d" },
    "1,2\n",
    [["1,2", undefined]],
  ],
  "with Headers, the first line is data": [{ ...CSV, Headers: "a,b" }, "1,2\n", [["1,2", undefined]]],
  "with Headers, a first line that repeats them is skipped": [
    { ...CSV, Headers: "a,b" },
    '"a","b"\na,b\n',
    [["a,b", undefined]],
  ],
  "a header among skipped lines still counts": [
    { ...CSV, HeaderPattern: "^a,", SkipLines: 2 },
    "a,b\nx\n1,2\n",
    [["1,2", "a,b"]],
  ],
  "a line too long for a header is data": [
    { type: "ULSSource" },
    `Timestamp${"x".repeat(70_000)}\n`,
    [[`Timestamp${"x".repeat(70_000)}`, undefined]],
  ],
};
for (const [name, [options, content, expected]] of Object.entries(COLUMN_CASES)) {
  test(name, async (t) => assert.deepEqual(await recordsOf(t, options, content, "text", "header"), expected));
}

test("preview gives what a drain gives, and explains a wrong path", async (t) => {
  const logs = new Logs(t, GROUPED);
  logs.write("a.log", `${asLines(numbered("START", 9000))} no end`);
  const preview = async (path) => {
    const texts = [];
    for await (const packed of logs.declaration.preview(logs.options, path, logs))
      texts.push(...textsOf(Batch.from(packed)));
    return texts;
  };
  const texts = await preview(logs.path("a.log"));
  assert.equal(texts.length, 9000);
  assert.deepEqual(texts, await logs.drain());
  await assert.rejects(preview(logs.path("b.log")), /b\.log does not exist/);
});
