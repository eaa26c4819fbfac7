import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readJsonObject } from "#src/records/parsers/json-object.js";
import { delimitedSplitter } from "#src/records/parsers/split.js";
import { openPipe } from "../../support/pipe.js";

const PIECES = [
  ...`{}[]:,"'\\/ \t*<>-+.0159eTZ\0é😀\u2028\uffff&`,
  ...['{"t":', '"a"', "null", "/*", "*/", "2024-03-05", "10:15:30", "Mar  5 ", "<14>1 ", "\r\n", "99999999999999999"],
];
const noise = fc.array(fc.constantFrom(...PIECES), { maxLength: 14 }).map((pieces) => pieces.join(""));

const SOURCES = {
  SingleLineJson: { RecordParser: "SingleLineJson", TimestampField: "t", TimestampFormat: "epoch" },
  SysLog: { RecordParser: "SysLog" },
  Regex: { RecordParser: "Regex", Pattern: "^\\d", ExtractionPattern: "(?<Timestamp>[^,]*),(?<t>.*)" },
  Timestamp: { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd" },
  Delimited: { RecordParser: "Delimited", Delimiter: ",", TimestampField: "{date} {time}" },
  IIS: { SourceType: "W3SVCLogSource" },
  Exchange: { SourceType: "ExchangeLogSource" },
  ULS: { SourceType: "ULSSource" },
};
const header = fc.oneof(noise, fc.constantFrom("date time t", "date,time,DateTime", "Timestamp\tt", undefined));
const XML =
  /^<Record>(<Field Name="([^<>&"\0-\x1f\uffff]|&[#\w]+;)*">([^<>&\0-\x1f\uffff]|&[#\w]+;)*<\/Field>)*<\/Record>$/;

for (const [name, source] of Object.entries(SOURCES)) {
  test(`${name} accounts for every line of noise, and writes only valid JSON and XML`, async () => {
    const open = (sink) => openPipe({ source, sink, rules: { needsTime: true, label: "{$t}" } });
    const [plain, json, xml] = await Promise.all(
      [{}, { Format: "json", ObjectDecoration: "t=1" }, { Format: "xml" }].map(open),
    );
    const property = fc.property(fc.array(noise, { maxLength: 12 }), header, (lines, header) => {
      const meta = { detail: { header } };
      const filled = (texts) => texts.filter((text) => /[^ \t]/.test(text));
      assert.deepEqual(filled(plain.run(lines, meta).records), filled(lines));
      const [objects, elements] = [json, xml].map(({ run }) => run(filled(lines), meta));
      for (const { records, setAside } of [objects, elements]) {
        assert.equal(records.length + setAside.length, filled(lines).length);
      }
      for (const record of objects.records) assert.ok(Object.hasOwn(JSON.parse(record), "t"));
      for (const record of elements.records) assert.match(record, XML);
    });
    fc.assert(property, { seed: 3, numRuns: 300 });
  });
}

test("the JSON reader agrees with the built-in parser on damaged objects", () => {
  const object = fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 })).map((value) => JSON.stringify(value));
  const property = fc.property(object, fc.nat(), fc.constantFrom("", ...PIECES), (whole, place, piece) => {
    const at = place % whole.length;
    const text = whole.slice(0, at) + piece + whole.slice(at + (place & 1));
    const { json, members } = readJsonObject(text);
    if (members)
      assert.deepEqual(
        Object.fromEntries([...members].map(([key, value]) => [key, JSON.parse(value)])),
        JSON.parse(json),
      );
    let strict = text.trimStart().startsWith("{");
    try {
      JSON.parse(text);
    } catch {
      strict = false;
    }
    assert.equal(json === text, strict);
  });
  fc.assert(property, { seed: 4, numRuns: 3000 });
});

test("CSV splitting undoes CSV quoting", () => {
  const quote = (value) => (/[",]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
  const property = fc.property(fc.array(noise, { minLength: 1 }), (values) => {
    assert.deepEqual(delimitedSplitter({ Delimiter: "," })(values.map(quote).join(","), 100), values);
  });
  fc.assert(property, { seed: 5, numRuns: 1000 });
});
