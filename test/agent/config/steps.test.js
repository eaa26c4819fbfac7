import assert from "node:assert/strict";
import { test } from "node:test";
import { flowConfig, load } from "../../support/configs.js";

const CSV = { RecordParser: "Delimited", Delimiter: ",", Headers: "user,card" };
const EVENTS = {
  SourceType: "WindowsEventLogSource",
  LogName: "System",
  Directory: undefined,
  RecordParser: undefined,
};
const MASK = { Type: "Mask", Detect: "Email" };
const when = (When) => ({ Type: "Keep", When });

/** The pipe's keys or its steps, what the message is placed at, the message, and the other components' keys. */
const MISTAKES = [
  [[{ Type: "Maks" }], '"Maks"', /^error.*Steps\[0\]\.Type: "Maks" is not a known type. Fix: did you mean "Mask"\?/],
  [[{ ...MASK, Feilds: ["a"] }], '"Feilds"', /^error.*did you mean "Fields"\?/],
  [[{ ...MASK, Detect: ["Email", "Card"] }], '"Card"', /^error.*Detect\[1\].*did you mean "CardNumber"\?/],
  [{ Step: [MASK] }, '"Step"', /^error.*did you mean "Steps"\?/],
  [{ Steps: MASK }, '{"Type"', /^error.*it is not a list/],
  [[MASK, null], "null", /^error.*Steps\[1\]: it is empty/],
  [[{ Type: "Redact" }], '"Redact"', /did you mean "Mask"\?/],
  [
    [
      { Type: "Parse", Field: "m", As: "json" },
      { Type: "Set", Field: "m", Value: "a{$m}" },
      { Type: "Remove", Fields: "pw" },
    ],
    '"a{$m}"',
    /^error.*copies "pw"/,
  ],
  [
    [
      { Type: "Set", Field: "c", Value: "{$a}" },
      { Type: "Remove", Fields: "b" },
    ],
    '"{$a}"',
    /^error.*copies "b"/,
    { source: { RecordParser: "Regex", Pattern: "^", ExtractionPattern: "(?<a>[)](?<b>.))" } },
  ],
  [[{ Type: "Mask" }], '{"Type"', /^error.*it has nothing to find/],
  [[{ Type: "Mask", Pattern: "(a" }], '"(a"', /^error.*Steps\[0\]\.Pattern/],
  [[{ Type: "Parse", As: "regex", Pattern: "a" }], '"a"', /^error.*no named group/],
  [[{ Type: "Sample", OneIn: "ten" }], '"ten"', /^error.*not a whole number/],
  [[when({ Field: "a" })], '{"Field"', /^error.*it tests nothing/],
  [[{ ...MASK, Fields: [] }], "[]", /^error.*Fields: it is empty/],
  [[{ ...MASK, When: {} }], "{}", /^error.*When: it is empty/],
  [[when({ Not: { Equal: 1 } })], '"Equal"', /^error.*When\.Not: .*did you mean "Equals"\?/],
  [[when({ Equals: 1, Below: 2 })], '{"Equals"', /^error.*both Equals and Below/],
  [[when({ Field: "usr", Equals: 1 })], '{"Field"', /^warning.*did you mean "user"\?/, { source: CSV }],
  [[{ Type: "Remove", Fields: ["Card"] }], '["Card"', /^error.*did you mean "card"\?/, { source: CSV }],
  [
    [
      { Type: "Rename", Field: "a", To: "b" },
      { ...MASK, Fields: ["a"] },
    ],
    '["a"',
    /^error.*Steps\[0\] has taken away "a"/,
  ],
  [[{ Type: "Set", Field: "a", Value: "{_recrd}" }], '"{_recrd}"', /^warning.*did you mean \{_record\}\?/],
  [
    [
      { Type: "Set", Field: "a", Value: "{_record}" },
      { Type: "Remove", Fields: "b" },
    ],
    '"{_record}"',
    /^error.*copies "b" before/,
  ],
  [
    [{ Type: "Remove", Fields: "UserName" }],
    '{"Type"',
    /^error.*Windows' own XML/,
    { source: EVENTS, sink: { Format: "xml2" } },
  ],
  [
    [MASK],
    '[{"Type"',
    /^error.*takes metrics/,
    { sink: { SinkType: "CloudWatch", Namespace: "n", Region: "us-east-1" } },
  ],
];

test("a mistake in steps is placed and explained, and an error stops the pipe", () => {
  for (const [keys, place, message, others] of MISTAKES) {
    const text = JSON.stringify(flowConfig({ ...others, pipe: Array.isArray(keys) ? { Steps: keys } : keys }));
    const { problems, pipes } = load(text);
    const own = problems.filter((each) => each.message.startsWith("Pipes[0]"));
    assert.equal(own.length, 1, JSON.stringify([keys, own]));
    assert.match(`${own[0].severity}: ${own[0].message}`, message);
    assert.ok(text.startsWith(place, own[0].column - 1), `${own[0].message} at ${text.slice(own[0].column - 1)}`);
    if (own[0].severity === "error") assert.deepEqual(pipes, []);
  }
});

test("steps that are written on a source or a sink are not ignored", () => {
  for (const place of ["source", "sink"]) {
    const { problems, pipes } = load(flowConfig({ [place]: { Steps: [MASK] } }));
    assert.match(problems.at(-1).message, /"Steps" belongs in an entry of Pipes/);
    assert.deepEqual(pipes, []);
  }
});

test("a sink's template may name a field that a step adds", () => {
  const pipe = { Steps: [{ Type: "Set", Field: "env", Value: "prod" }] };
  assert.deepEqual(load(flowConfig({ source: CSV, pipe, sink: { TextDecoration: "{$env}" } })).problems, []);
});
