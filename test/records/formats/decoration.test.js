import assert from "node:assert/strict";
import { test } from "node:test";
import { checkFormatOptions } from "#src/records/formats/options.js";
import { findingsOf, through } from "../../support/pipe.js";

const jsonLines = { RecordParser: "SingleLineJson" };
const decorated = (ObjectDecoration) => ({ Format: "json", ObjectDecoration });

test("a text decoration replaces the record, and never expands its content", async () => {
  const sink = { TextDecoration: "{_filename}:{_linenumber}:{_position}:{$Length} {_record}" };
  const { records } = await through({ sink }, ["{PATH} { }", ""]);
  assert.deepEqual(records, ["app.log:1:11:10 {PATH} { }", "app.log:2:12:0 "]);
});

test("a record that its decoration empties is skipped", async () => {
  const { records, counters } = await through({ source: jsonLines, sink: { TextDecoration: "{$a}" } }, [
    "{}",
    '{"a":1}',
  ]);
  assert.deepEqual([records, counters.filtered], [["1"], 1]);
});

test("the format chooses the decoration, Ex wins, and blank is absent", async () => {
  const all = {
    TextDecoration: "t",
    TextDecorationEx: "{upper('x')}",
    ObjectDecoration: "o=1",
    ObjectDecorationEx: "x={1}",
  };
  const result = async (sink) => (await through({ sink: { ...all, ...sink } }, ["{}"])).records[0];
  assert.equal(await result({}), "X");
  assert.equal(await result({ Format: "sushi", TextDecorationEx: " " }), "t");
  assert.equal(await result({ Format: "json" }), '{"x":"1"}');
  assert.equal(await result({ Format: "xml" }), "{}");
});

test("pairs are appended as strings, and empty ones are left out", async () => {
  const sink = decorated('n={_linenumber};who={$user};q="');
  const { records } = await through({ source: jsonLines, sink }, ['{"a":1.0}', ' {"user":"\\n"} ', "{ }"]);
  assert.deepEqual(records, [
    '{"a":1.0,"n":"1","q":"\\""}',
    ' {"user":"\\n","n":"2","who":"\\n","q":"\\""}',
    '{ "n":"3","q":"\\""}',
  ]);
});

test("on a clash the record keeps its own value, however it spells the key", async () => {
  const lines = ['{"a":0}', '{"\\u0061" :0}', '{"x":{"a":0},"y":"a"}'];
  const { records, warnings } = await through({ source: jsonLines, sink: decorated("a=1;b=2") }, lines);
  assert.deepEqual(records, ['{"a":0,"b":"2"}', '{"\\u0061" :0,"b":"2"}', '{"x":{"a":0},"y":"a","a":"1","b":"2"}']);
  assert.deepEqual(warnings, [
    `/logs/app.log:1: a record already has the decoration's key "a"; it keeps its own value`,
  ]);
  const source = { RecordParser: "Delimited", Delimiter: ",", Headers: "a" };
  assert.deepEqual((await through({ source, sink: decorated("a=1;b=2") }, ["0"])).records, ['{"a":"0","b":"2"}']);
});

test("a pair of the time follows each record's own, through more records than the arena holds", async () => {
  const seconds = Array.from({ length: 3000 }, (_, index) => String((index >> 2) % 60).padStart(2, "0"));
  const lines = seconds.map((second) => `{"t":"2026-01-05T00:00:${second}Z","pad":"${"x".repeat(200)}"}`);
  const source = { ...jsonLines, TimestampField: "t" };
  const { records } = await through({ source, sink: decorated("host=a;s={timestamp:ss}") }, lines);
  assert.deepEqual(
    records,
    lines.map((line, index) => `${line.slice(0, -1)},"host":"a","s":"${seconds[index]}"}`),
  );
});

test("plain text becomes an object only if a pair carries it", async () => {
  const carried = await through({ sink: decorated("m={_record};h=1") }, ['say "hi"']);
  assert.deepEqual([carried.records, carried.warnings], [['{"m":"say \\"hi\\"","h":"1"}'], []]);
  const { records, warnings } = await through({ sink: decorated("h=1") }, ['say "hi"', '{"a":1}']);
  assert.deepEqual(records, ['say "hi"', '{"a":1,"h":"1"}']);
  assert.match(warnings.join(), /sent undecorated/);
});

test("XML escapes names and values, and replaces what it cannot hold", async () => {
  const line = '{"<a\\"":"x&y\\r\\n\\u0001","n":1.50,"o":{"b":[true]},"z":null}';
  const { records } = await through({ source: jsonLines, sink: { Format: "xml" } }, [line]);
  assert.deepEqual(records, [
    '<Record><Field Name="&lt;a&quot;">x&amp;y&#xD;&#xA;\ufffd</Field><Field Name="n">1.50</Field>' +
      '<Field Name="o">{&quot;b&quot;:[true]}</Field><Field Name="z"></Field></Record>',
  ]);
});

test("a faulty decoration is an error, and one that does not apply is a warning", () => {
  const check = (options) => findingsOf((findings) => checkFormatOptions(options, findings));
  assert.deepEqual(check({ ...decorated("a=1"), TextDecoration: " " }), []);
  assert.match(check(decorated("a")).join(), /^error ObjectDecoration: /);
  assert.match(check({ TextDecorationEx: "{nope(1)}" }).join(), /^error TextDecorationEx: /);
  assert.deepEqual(check({ TextDecorationEx: "a", TextDecoration: "b", ObjectDecoration: "a=1" }), [
    "warning TextDecoration: it has no effect beside TextDecorationEx",
    "warning ObjectDecoration: it applies only to JSON",
  ]);
  assert.deepEqual(check({ Format: "xml", TextDecoration: "b" }), [
    "warning TextDecoration: it applies only to plain text",
  ]);
});
