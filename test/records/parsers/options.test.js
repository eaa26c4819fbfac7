import assert from "node:assert/strict";
import { test } from "node:test";
import { checkParserOptions } from "#src/records/parsers/options.js";
import { findingsOf } from "../../support/pipe.js";

const regex = { RecordParser: "Regex", Pattern: "^a" };
const delimited = { RecordParser: "Delimited", Delimiter: ",", Headers: "a" };

const CASES = [
  ["a complete Regex parser", regex, []],
  ["a complete Delimited parser", delimited, []],
  [
    "keys of other parsers",
    { RecordParser: "SingleLine", Pattern: "(", TimestampFormat: "Q" },
    ["warning TimestampFormat", "warning Pattern"],
  ],
  ["no Pattern", { RecordParser: "Regex" }, ["error RecordParser"]],
  ["a broken Pattern", { ...regex, Pattern: "(" }, ["error Pattern"]],
  ["a broken ExtractionPattern", { ...regex, ExtractionPattern: "[" }, ["error ExtractionPattern"]],
  ["an ExtractionPattern without names", { ...regex, ExtractionPattern: "(a)" }, ["warning ExtractionPattern"]],
  ["an unknown regex option", { ...regex, ExtractionRegexOptions: "Fast" }, ["error ExtractionRegexOptions"]],
  ["no TimestampFormat", { RecordParser: "Timestamp" }, ["error RecordParser"]],
  ["a broken TimestampFormat", { RecordParser: "Timestamp", TimestampFormat: "Q" }, ["error TimestampFormat"]],
  ["a format without a field", { ...delimited, TimestampFormat: "yyyy" }, ["warning TimestampFormat"]],
  ["no column names", { ...delimited, Headers: undefined }, ["error RecordParser"]],
  ["Headers with an open quote", { ...delimited, Headers: 'a,"b' }, ["error Headers"]],
  ["no Delimiter", { ...delimited, Delimiter: undefined }, ["warning RecordParser"]],
  ["a doubly escaped tab", { ...delimited, Delimiter: "\\t" }, ["warning Delimiter"]],
  ["a broken CommentPattern", { ...delimited, CommentPattern: "*" }, ["error CommentPattern"]],
  [
    "a misnamed header group",
    { ...delimited, Headers: undefined, HeaderPattern: "(?<h>.*)" },
    ["warning HeaderPattern"],
  ],
  ["a bad starting time", { ...regex, InitialPositionTimestamp: "soon" }, ["error InitialPositionTimestamp"]],
];

for (const [name, options, expected] of CASES) {
  test(`checking ${name}`, () => {
    const found = findingsOf((findings) => checkParserOptions("DirectorySource", options, findings));
    assert.deepEqual(
      found.map((finding) => finding.split(":")[0]),
      expected,
    );
  });
}
