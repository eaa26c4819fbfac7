// The kernel's routines, against plain code on strings.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { FieldTable } from "#src/contracts/field-table.js";
import { jsonString, jsonTime, parseJsonDate } from "#src/platform/dotnet/json-text.js";
import { jsonOf } from "#src/records/fields/writers.js";
import { xmlText } from "#src/records/parsers/field-text.js";
import { readJsonObject } from "#src/records/parsers/json-object.js";
import { delimitedSplitter, w3cCutting } from "#src/records/parsers/split.js";
import { openPipe } from "../../support/pipe.js";

const piece = fc.constantFrom(
  ...["2024-03-05T10:15:30.120Z", "2024-03-05T10:15:07+01:00", "/Date(1709633730120)/"],
  ...'  ,,;-""\\\t\0<>&é😀\x85\xa0\u2027\u2028\u2029\x7f\uffff',
  ...["GET", "0123456789abcde", "0123456789abcdef"],
);
const text = fc.array(piece, { maxLength: 4 }).map((pieces) => pieces.join(""));

const damaged = (whole, pieces) =>
  fc.tuple(whole, fc.nat(), fc.constantFrom("", ...pieces)).map(([line, place, added]) => {
    const at = (place >> 1) % (line.length + 1);
    return (line.slice(0, at) + added + line.slice(at + (place & 1))).toWellFormed();
  });

const plainJson = (fields) => `{${fields.map(([name, value]) => `${jsonString(name)}:${jsonString(value)}`).join()}}`;
const plainXml = (fields) =>
  `<Record>${fields.map(([name, value]) => `<Field Name="${xmlText(name)}">${xmlText(value)}</Field>`).join("")}</Record>`.toWellFormed();
const respelled = ([name, value]) => [name, parseJsonDate(value) ? jsonTime(parseJsonDate(value)) : value];

/** One pipe gets all the batches, so state left from an earlier one would show. `expect` is undefined for a refusal. */
async function assertWrites(source, sink, line, expect, meta) {
  const { run } = await openPipe({ source, sink });
  const filled = line.filter((each) => /[^ \t]/.test(each));
  const property = fc.property(fc.array(filled, { maxLength: 10 }), (lines) => {
    assert.deepEqual(run(lines, meta).records, lines.map(expect).filter(Boolean));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
}

const NAMES = ["a", "q'é<", "x".repeat(40)];
const JSON_SINK = { Format: "json" };
const DECORATED = { Format: "json", ObjectDecoration: "k=é" };
const XML_SINK = { Format: "xml" };

for (const Delimiter of [",", " ", ",;"]) {
  test(`values between "${Delimiter}" are cut and written as plain code would`, async () => {
    const source = { RecordParser: "Delimited", Delimiter, Headers: NAMES.join(Delimiter) };
    const quoted = text.map((value) => `"${value.replaceAll('"', '""')}"`);
    const row = fc.array(fc.oneof(text, quoted), { maxLength: 4 }).map((values) => values.join(Delimiter));
    const written = (write) => (line) => {
      const values = delimitedSplitter(source)(line, NAMES.length);
      return values.slice && write(values.slice(0, NAMES.length).map((value, place) => [NAMES[place], value]));
    };
    await assertWrites(source, JSON_SINK, row, written(plainJson));
    await assertWrites(source, XML_SINK, row, written(plainXml));
    const decorated = (fields) => plainJson([...fields.map(respelled), ["k", "é"]]);
    await assertWrites(source, DECORATED, row, written(decorated));
  });
}

test("W3C rows are cut as plain code would", async () => {
  const names = ["date", "time", ...NAMES];
  const row = fc.array(text, { minLength: 3, maxLength: 4 }).map((values) => `2024-03-05 10:15:30 ${values.join(" ")}`);
  const expect = (line) => {
    const values = w3cCutting.split(line, names.length).slice(0, names.length);
    return plainJson([["Timestamp", "2024-03-05T10:15:30Z"], ...values.map((value, place) => [names[place], value])]);
  };
  await assertWrites({ SourceType: "W3SVCLogSource" }, JSON_SINK, row, expect, { detail: { header: names.join(" ") } });
});

test("groups are found in the bytes as in the text, even between the halves of a character", async () => {
  const ExtractionPattern = "^(?<a>[^,]*),(?<b>[^,])?(?:-(?<c>-))?(?<d>[^;]*)";
  const expect = (line) => {
    const groups = new RegExp(ExtractionPattern).exec(line)?.groups ?? { Message: line };
    return plainJson(Object.entries(groups).map(([name, value = ""]) => [name, value]));
  };
  const line = fc.array(text, { maxLength: 3 }).map((parts) => parts.join());
  await assertWrites({ RecordParser: "Regex", Pattern: ".", ExtractionPattern }, JSON_SINK, line, expect);
});

test("JSON lines are checked, decorated and taken apart as plain code would", async () => {
  const key = fc.oneof(fc.constantFrom("a", "k", "kk"), text, fc.string({ unit: "grapheme" }));
  const value = fc.oneof(fc.jsonValue({ maxDepth: 3 }), text, fc.string({ unit: "binary" }));
  const object = fc.dictionary(key, value, { maxKeys: 4 });
  const compact = object.map((each) => JSON.stringify(each));
  const spaced = object.map((each) => JSON.stringify(each, null, 1).replaceAll("\n", " "));
  const harm = [...'{}[]:,"\\ \t\0-+.0eEu', "\\u00", "\\ud83d", "true", '"a":1,'];
  const line = fc.oneof(compact, spaced, damaged(compact, harm), damaged(compact, harm));
  const written = (write) => (each) => {
    const read = readJsonObject(each);
    return read.members && write(read);
  };
  const decorated = ({ json, members }) =>
    `${json.slice(0, json.lastIndexOf("}"))}${members.has("k") ? "" : `${members.size ? "," : ""}"k":"é"`}}`;
  const plain = (json) => (json[0] === '"' ? JSON.parse(json) : json === "null" ? "" : json);
  const xml = ({ members }) => plainXml([...members].map(([name, json]) => [name, plain(json)]));
  const source = { RecordParser: "SingleLineJson" };
  for (const [sink, write] of [
    [JSON_SINK, ({ json }) => json],
    [DECORATED, decorated],
    [XML_SINK, xml],
  ]) {
    await assertWrites(source, sink, line, written(write));
  }
});

function takes(line) {
  const table = new FieldTable();
  return table.takeObject(table.space.place(line), table.space.top);
}

test("the kernel takes an ordinary object, and leaves one that is malformed, repeats a name or is deep", () => {
  assert.ok(takes('{"a":[1,-0.5e+3,true,false,null,{},[],{"k":"é\\n\\u00e9"}], "kk" : ""}'));
  const scalars = '01 1. .5 - 1e 1e+ +1 fals falsy nul "\\u12g4" "\\x" [1,] [1} '.split(" ");
  const deep = `${"[".repeat(64)}${"]".repeat(64)}`;
  for (const value of [...scalars, deep]) assert.equal(takes(`{"a":${value}}`), false, value);
  for (const line of ['{"k":1,"k":2}', '{"\\u006b":1}', '{"a":', '{"a":1}}']) assert.equal(takes(line), false, line);
});

test("a table is edited as a list of pairs would be", () => {
  const name = fc.constantFrom("a", "b", "c", 'q"é\u2028');
  const edit = fc.tuple(fc.constantFrom("set", "rename", "remove"), name, name, text);
  const table = new FieldTable();
  const layout = ["a", "b"];
  const property = fc.property(fc.array(edit), (edits) => {
    table.clear();
    table.layOut(layout);
    for (const [row, each] of layout.entries()) table.putValue(row, each);
    let pairs = layout.map((each) => [each, each]);
    for (const [kind, one, other, value] of edits) {
      const row = table.find(one);
      const pair = pairs.find(([each]) => each === one);
      if (kind === "set") {
        table.set(one, value);
        if (pair) pair[1] = value;
        else pairs.push([one, value]);
      } else if (pair && kind === "rename") {
        table.rename(row, other);
        pairs = pairs.filter((each) => each === pair || each[0] !== other);
        pair[0] = other;
      } else if (pair) {
        table.remove(row);
        pairs = pairs.filter((each) => each !== pair);
      }
    }
    assert.equal(jsonOf(table), plainJson(pairs));
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test("records stay whole when the workspace grows in mid-batch", async () => {
  const values = [10, 300_000, 20, 900_000, 30].map((size) => "x".repeat(size));
  const expected = values.map((a) => ({ a, k: "é" }));
  const objects = await openPipe({ sink: DECORATED });
  assert.deepEqual(objects.run(values.map((a) => `{"a":"${a}"}`)).records.map(JSON.parse), expected);
  const rows = await openPipe({ source: { RecordParser: "Delimited", Delimiter: ",", Headers: "a" }, sink: DECORATED });
  assert.deepEqual(rows.run(values).records.map(JSON.parse), expected);
});
