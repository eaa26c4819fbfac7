import assert from "node:assert/strict";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import iconv from "iconv-lite";
import { loadConfig, parseConfig } from "#src/agent/config/load.js";
import { flowConfig, load, messagesOf, put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";

// "‸" marks where the error must point.
const MISTAKES = [
  ["a backslash before the closing quote", '{\n "a": "C:\\\\logs‸\\",\n "b": 1\n}', /escapes the closing quote/],
  ["the same on one line", '{ "a": "C:\\\\logs‸\\", "b": 1 }', /escapes the closing quote/],
  ["the same at the last key", '{ "a": "C:\\\\logs‸\\" }', /escapes the closing quote/],
  ["the same before a comment", '{ "a": "C:\\\\logs‸\\", // here\n}', /escapes the closing quote/],
  ["a single backslash", '{ "a": "C:\\\\x‸\\logs" }', /write every backslash twice/],
  ["a backslash before u", '{ "a": "C:‸\\users" }', /write every backslash twice/],
  ["smart quotes", "{ ‸“a”: 1 }", /smart/],
  ["a smart closing quote", '{\n "a": "x‸”,\n "b": 1 }', /smart/],
  ["a smart closing quote on one line", '{ "a": "x‸”, "b": 1 }', /smart/],
  ["single quotes", "{ ‸'a': 1 }", /single quotes/],
  ["a bare key", "{ ‸a: 1 }", /no quotes/],
  ["a missing comma between keys", '{\r\n "a": 1‸ // one\r\n "b": 2 }', /comma is missing/],
  ["a missing comma between entries", '{ "a": [{}‸\n{}] }', /comma is missing/],
  ["a missing comma in a compact file", '{"a":"x"‸"b":1}', /comma is missing/],
  ["two commas", '{ "a": 1,‸, "b": 2 }', /remove the comma/],
  ["a missing colon", '{ "a"‸ 1 }', /colon is missing/],
  ["a missing value", '{ "a": ‸}', /value is missing/],
  ["an equals sign", '{ "a"‸=1 }', /no =/],
  ["a semicolon", '{ "a": "x"‸; }', /no ;/],
  ["a quote inside a text", '{ "Query": "*[@Name=‸"x"]" }', /ends the text early/],
  ["a missing closing quote", '{\n "a": ‸"x,\n "b": 1 }', /not closed on its line/],
  ["a missing closing quote on one line", '{ "a": ‸"x, "b": 1 }', /lacks its closing quote/],
  ["a raw tab", '{ "a": "x‸\ty" }', /control character/],
  ["a no-break space", '{‸\u00a0"a": 1 }', /no-break space \(U\+00A0\)/],
  ["PowerShell's True", '{ "a": ‸True }', /write true/],
  ["a # comment", "{\n‸# note\n}", /start it with \/\//],
  ["an endless comment", "{ ‸/* note }", /never ends/],
  ["a leading zero", '{ "a": 0‸10 }', /not a JSON number/],
  ["a cut-off file", '{\n "a": [\n 1‸\n', /the \[ on line 2 is not closed/],
  ["a missing brace before the next entry", '{ "a": [\n{ "b": 1,\n‸{ "b": 2 }] }', /the \{ on line 2 is not closed/],
  ["a missing bracket before the next key", '{ "a": [{},\n‸"b": [] }', /the \[ on line 1 is not closed/],
  ["the wrong bracket", '{ "a": [1‸} }', /the \[ on line 1 is not closed/],
  ["text after the end", "{} ‸}", /already ended/],
  ["an empty file", "‸", /empty/],
  ["a list as the root", "‸[]", /not a JSON object/],
  ["XML", "‸<nlog/>", /not JSON/],
  ["a key twice in two cases", '{ "Id": 1,\n ‸"ID": 2 }', /"Id" is already on line 1/],
  ["a section twice", '{ "Sinks": [{ "Id": 1 }],\n ‸"Sinks": [{ "Id": 2 }] }', /"Sinks" is already on line 1/],
];

for (const [name, marked, cause] of MISTAKES) {
  test(`${name} gets one error, at the mistake`, () => {
    const before = marked.split("‸")[0].split("\n");
    const { readable, problems } = load(marked.replace("‸", ""));
    assert.equal(readable, false);
    assert.equal(problems.length, 1);
    assert.match(problems[0].message, cause);
    assert.match(problems[0].message, /\. Fix: \w/);
    assert.deepEqual([problems[0].line, problems[0].column], [before.length, before.at(-1).length + 1]);
  });
}

const accented = JSON.stringify(flowConfig({ sink: { TextDecoration: "café – {_record}" } }), null, 2);

for (const encoding of ["utf-8", "utf-16le", "utf-16be", "utf-32le", "utf-32be"]) {
  test(`${encoding} reads the same with and without a byte-order mark`, () => {
    for (const addBOM of [true, false]) {
      const config = load(iconv.encode(accented, encoding, { addBOM }));
      assert.deepEqual(config.problems, []);
      assert.equal(config.sinks[0].options.TextDecoration, "café – {_record}");
    }
  });
}

test("a legacy code page is read, with a warning at its first doubtful character", () => {
  const { sinks, problems } = load(iconv.encode(accented, "windows-1252"));
  assert.equal(sinks[0].options.TextDecoration, "café – {_record}");
  assert.equal(problems.length, 1);
  assert.match(problems[0].message, /Windows-1252/);
  assert.equal(accented.split("\n")[problems[0].line - 1][problems[0].column - 1], "é");
});

test("a stray byte in a UTF-8 file leaves the rest of it as it is", () => {
  const config = load(Buffer.concat([Buffer.from(`${accented}\n// `), Buffer.of(0xe9)]));
  assert.equal(config.sinks[0].options.TextDecoration, "café – {_record}");
  assert.deepEqual(
    config.problems.map(({ line, column }) => [line, column]),
    [[accented.split("\n").length + 1, 4]],
  );
});

test("size, depth and the number of values have limits", () => {
  const huge = put(join(tempDir(), "huge.json"), "{}");
  truncateSync(huge, 2 ** 30);
  assert.match(messagesOf(loadConfig(huge)).join(), /^error: the file is larger than 4 MiB/);
  assert.match(messagesOf(load(`{"a":${"[".repeat(100_000)}`)).join(), /^error: the config is nested more than 64/);
  assert.match(messagesOf(load(`{"${"a:".repeat(100_000)}":1}`)).join(), /^error: the config is nested more than 64/);
  assert.match(messagesOf(load(`{"a":[${"0,".repeat(200_000)}]}`)).join(), /^error: the config has over 200,000/);
});

test("huge texts of awkward characters are refused like small ones", () => {
  for (const piece of ["\\\\", '\\"x', ", ", "” "]) {
    assert.match(messagesOf(load(`{"a": "${piece.repeat(500_000)}x\n}`)).join(), /^error: this text is not closed/);
  }
  const FilePath = "%".repeat(100_000);
  const config = load(flowConfig({ sink: { SinkType: "FileSystem", FilePath } }));
  assert.match(messagesOf(config).at(-1), /FilePath: it has over 4096 characters/);
});

test("a flood of problems is cut short, and warnings do not crowd an error out", () => {
  const unknown = Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`key${index}`, 1]));
  const messages = messagesOf(load({ ...unknown, Sinks: [{ Id: "out" }] }));
  assert.equal(messages.length, 1002);
  assert.match(messages[1000], /^warning: further warnings are left out/);
  assert.match(messages[1001], /^error: sink "out": SinkType is missing/);
});

test("a missing file and a folder are named as such", () => {
  assert.match(messagesOf(loadConfig(join(tempDir(), "none.json"))).join(), /no such file.*tailrace init/);
  assert.match(messagesOf(loadConfig(tempDir())).join(), /this is a folder/);
});

test("no edit of a config makes the loader throw, point outside the file or show a secret", () => {
  const sink = { SinkType: "KinesisStream", StreamName: "s", Region: "us-east-1", AccessKey: "a", SecretKey: "Zq9" };
  const text = JSON.stringify(flowConfig({ sink }), null, 1);
  const file = join(tempDir(), "appsettings.json");
  const piece = fc.constantFrom("", ...'"\\{}[],:/\n“ 0', "null", "/*", '"x":');
  const edit = fc.tuple(fc.nat(text.length), fc.nat(3), piece);
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
    const edited = edits.reduce((all, [at, cut, add]) => all.slice(0, at) + add + all.slice(at + cut), text);
    for (const { line, column, message } of parseConfig(Buffer.from(edited), file).problems) {
      assert.ok(column >= 1 && column <= edited.split("\n")[line - 1].length + 1);
      assert.doesNotMatch(message, /Zq9|undefined|cannot be checked/);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 3000 });
});
