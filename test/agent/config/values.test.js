import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { Report, Subject } from "#src/agent/config/report.js";
import { parseTree } from "#src/agent/config/tree.js";
import { readValues } from "#src/agent/config/values.js";
import { InputError } from "#src/base/errors.js";
import { choice, decimal, dictionary, flag, group, integer, list, path, text } from "#src/contracts/options.js";
import { tempDir } from "../../support/temp.js";

const doc = "";
const file = join(tempDir(), "appsettings.json");

function read(options, json) {
  const report = new Report(file, json);
  const values = readValues(options, parseTree(json, report), new Subject(report));
  return { values, messages: report.problems.map(({ severity, message }) => `${severity}: ${message}`) };
}

/** Each case is the JSON of key K, the value that it gives, and the one message if there is one. */
function check(option, cases) {
  for (const [json, value, message] of cases) {
    const { values, messages } = read({ K: option }, `{"k": ${json}}`);
    assert.deepEqual(values.K, value, json);
    assert.deepEqual(messages, message ? [message] : [], json);
  }
}

test("a text is any scalar's source, and empty means absent", () => {
  check(text({ doc, default: "d" }), [
    ["1.50", "1.50"],
    ["18446744073709551615", "18446744073709551615"],
    ["true", "True"],
    ['" "', " "],
    ['""', "d"],
    ["null", "d"],
    ["[]", "d"],
    ['["a"]', "d", 'warning: K: it is a list, so "d" is used. Fix: write a single value'],
  ]);
});

test("an unreadable flag or number warns and gives the default", () => {
  check(flag({ doc, default: true }), [
    ['" FALSE "', false],
    ["false", false],
    ["0", true, 'warning: K: "0" is neither true nor false, so true is used. Fix: write one of the two'],
  ]);
  check(integer({ doc, default: 7 }), [
    ['" +5 "', 5],
    ["0", 0],
    ["1.0", 7, 'warning: K: "1.0" is not a whole number, so 7 is used. Fix: write only digits'],
  ]);
  check(decimal({ doc }), [
    ['".5"', 0.5],
    ["1e3", 1000],
    ['"1,5"', undefined, 'warning: K: "1,5" is not a number, so it is ignored. Fix: write only digits and a point'],
  ]);
});

test("a number out of range is an error, and 0 can stand for the default", () => {
  check(integer({ doc, default: 7, min: 1, max: 500, zeroIsDefault: true }), [
    ["0", 7],
    ["500", 500],
    ["501", 7, 'error: K: "501" is too large. Fix: use 500 or less'],
    ["-1", 7, 'error: K: "-1" is too small. Fix: use 1 or more'],
  ]);
  check(decimal({ doc }), [["1e999", undefined, 'error: K: "1e999" is too large. Fix: use 9007199254740991 or less']]);
});

test("a lenient number out of range is a warning, and gives the nearest value or, if negative, the default", () => {
  check(integer({ doc, default: 7, min: 2, max: 500, lenient: true }), [
    ["501", 500, 'warning: K: "501" is too large, so 500 is used. Fix: use 500 or less'],
    ["1", 2, 'warning: K: "1" is too small, so 2 is used. Fix: use 2 or more'],
    ["-1", 7, 'warning: K: "-1" is too small, so 7 is used. Fix: use 2 or more'],
  ]);
  check(integer({ doc, min: 1, max: 500, lenient: "negative" }), [
    ["-1", undefined, 'warning: K: "-1" is too small, so it is ignored. Fix: use 1 or more'],
    ["501", undefined, 'error: K: "501" is too large. Fix: use 500 or less'],
  ]);
});

test("a login is not shown, even under the wrong key", () => {
  const message = (shown) => `warning: K: "${shown}" is not a whole number, so it is ignored. Fix: write only digits`;
  check(integer({ doc }), [
    ['"http://alice:p@ss/word@proxy:8080"', undefined, message("http://[redacted]@proxy:8080")],
    ['"alice:hunter2@proxy"', undefined, message("[redacted]@proxy")],
  ]);
});

test("a choice is found in any case, and a wrong one gets a suggestion", () => {
  check(choice("Bookmark", "0")({ doc }), [
    ['"BOOKMARK"', "Bookmark"],
    ["0", "0"],
    ['"Bokmark"', undefined, 'error: K: "Bokmark" is not a known value. Fix: did you mean "Bookmark"?'],
    ["1", undefined, 'error: K: "1" is not a known value. Fix: use one of Bookmark, 0'],
  ]);
  check(choice("json")({ doc, lenient: true }), [
    ['"yaml"', undefined, 'warning: K: "yaml" is not a known value, so it is ignored. Fix: use one of json'],
  ]);
});

test("an object can stand for a list, sorted by name with numbers first", () => {
  check(list(text({ doc }))({ doc }), [
    ['{"b": "4", "10": "2", "A": "3", "9": "1"}', ["1", "2", "3", "4"]],
    ['["a", null, "b",]', ["a", "b"]],
    ['"a"', undefined, "warning: K: it is not a list, so it is ignored. Fix: put it in [ ]"],
  ]);
  check(list(text({ doc }))({ doc, single: true }), [['"a"', ["a"]]]);
  check(list(list(text({ doc }))({ doc }))({ doc }), [['[[], ["a"]]', [[], ["a"]]]]);
});

test("groups take a shorthand, and their problems carry the whole path", () => {
  const item = group({ Name: text({ doc, required: true }), Unit: text({ doc, default: "None" }) });
  check(list(item({ doc, shorthand: "Name" }))({ doc }), [
    [
      '["a", {"name": "b", "unit": "Count"}]',
      [
        { Name: "a", Unit: "None" },
        { Name: "b", Unit: "Count" },
      ],
    ],
    ['[{"Unit": "Count"}]', [{ Name: undefined, Unit: "Count" }], "error: K[0]: Name is missing. Fix: add Name"],
  ]);
  assert.deepEqual(read({ G: item({ doc }) }, '{"g:name": "a", "G": {"Unit": "b"}}').values, {
    G: { Name: "a", Unit: "b" },
  });
});

test("__proto__ and constructor are keys like any other", () => {
  const json = '{"__proto__": {"K": "x"}, "constructor": 1, "D": {"__proto__": "p", "a:b": 1}}';
  const { values, messages } = read({ K: text({ doc }), D: dictionary({ doc }) }, json);
  assert.equal(values.K, undefined);
  assert.deepEqual(Object.entries(structuredClone(values.D)), [
    ["__proto__", "p"],
    ["a:b", "1"],
  ]);
  assert.equal(messages.length, 2);
});

test("a key wins over its alias", () => {
  const options = { K: integer({ doc, aliases: ["Old"] }) };
  assert.deepEqual(read(options, '{"old": 1}'), { values: { K: 1 }, messages: [] });
  assert.deepEqual(read(options, '{"old": 1, "k": 2}'), { values: { K: 2 }, messages: [] });
});

test("a misspelt key gets one message: a warning, or an error if it was required", () => {
  const options = { StreamName: text({ doc, required: true }), Region: text({ doc }) };
  assert.deepEqual(read(options, '{"StraemName": "s", "Regoin": "r", "Owner": "o"}').messages, [
    'error: StreamName is missing, and "StraemName" is unknown. Fix: did you mean "StreamName"?',
    'warning: the key "Regoin" is unknown, and is ignored. Fix: did you mean "Region"?',
    'warning: the key "Owner" is unknown, and is ignored. Fix: remove it, or put it in a // comment',
  ]);
});

test("a secret is never shown", () => {
  check(integer({ doc, secret: true }), [
    ['"hunter2"', undefined, "warning: K: the value is not a whole number, so it is ignored. Fix: write only digits"],
  ]);
});

test("an option's own check is reported at its key", () => {
  const refuse = () => {
    throw new InputError("it is odd", "even it");
  };
  check(text({ doc, check: refuse }), [['"a"', "a", "error: K: it is odd. Fix: even it"]]);
  check(text({ doc, check: refuse, lenient: true }), [
    ['"a"', undefined, "warning: K: it is odd, so it is ignored. Fix: even it"],
  ]);
});

test("paths expand variables and start at the config's folder", () => {
  process.env.TAILRACE_TEST_APP = "shop";
  const beside = (...names) => join(dirname(file), ...names);
  const unset =
    "warning: K: {env:TAILRACE_TEST_UNSET} is empty on this machine. Fix: set the variable, or write {env:TAILRACE_TEST_APP}";
  check(path({ doc }), [
    ['"logs/%TAILRACE_TEST_APP%/{TAILRACE_TEST_APP}"', beside("logs", "shop", "shop")],
    ['".\\\\logs\\\\app"', beside("logs", "app")],
    ['"C:\\\\logs"', "C:\\logs"],
    ['"{env:TAILRACE_TEST_UNSET}"', beside("{env:TAILRACE_TEST_UNSET}"), unset],
  ]);
});

test("single backslashes that happen to be valid JSON get a warning", () => {
  const warning =
    "warning: K: JSON turns \\t, \\n, \\r, \\b and \\f into control characters. Fix: write every backslash twice";
  check(text({ doc }), [
    ['"C:\\temp"', "C:\temp", warning],
    ['"\\bword"', "\bword", warning],
    ['"{a}\\t{b}"', "{a}\t{b}"],
  ]);
});
