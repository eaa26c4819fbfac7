import assert from "node:assert/strict";
import { test } from "node:test";
import { CUT } from "#src/transport/batch/layout.js";
import {
  both,
  CARD,
  convert,
  csv,
  detect,
  extracting,
  iis,
  JSON_LINES,
  LINES,
  mask,
  OUTPUT,
  parse,
  remove,
  rename,
  SYSLOG,
  set,
  stepped,
} from "./support.js";

const AT = "2024-03-05 10:15:30";
const W3C = '{"Timestamp":"2024-03-05T10:15:30Z","date":"2024-03-05","time":"10:15:30"';

/** Source, steps and a line; then its plain text and its JSON. */
const CASES = {
  "a removed column is blank": [iis("a b"), [remove("a")], `${AT} x y`, `${AT} - y`, `${W3C},"b":"y"}`],
  "a column keeps its place, and a new one comes last": [
    iis("a b"),
    [set("a", "p q"), set("c", "{$b}!")],
    `${AT} x y`,
    `${AT} p+q y y!`,
    `${W3C},"a":"p q","b":"y","c":"y!"}`,
  ],
  "a row that is split by tabs": [
    iis("a b"),
    [remove("b")],
    `${AT.replace(" ", "\t")}\tx\tx`,
    `${AT.replace(" ", "\t")}\tx\t-`,
    `${W3C},"a":"x"}`,
  ],
  "names and types are not in the text": [
    iis("a b c"),
    [convert("number", "a", "b", "c"), rename("a", "z")],
    `${AT} 200 - 007`,
    `${AT} 200 - 7`,
    `${W3C},"z":200,"b":null,"c":7}`,
  ],
  "quotes come and go with the value": [
    csv("a,b,c"),
    [set("a", 'x,"y"'), set("b", "plain"), remove("c")],
    '1,"2,3","4 ""5"""',
    '"x,""y""",plain,""',
    '{"a":"x,\\"y\\"","b":"plain"}',
  ],
  "a value that was set can be removed again": [
    csv("a,b"),
    [set("a", "x,{$a}"), remove("a")],
    "1,2",
    ",2",
    '{"b":"2"}',
  ],
  "a pattern stays within its column": [
    csv("a,b"),
    [mask("pin=\\S+")],
    "pin=1,x",
    "[masked],x",
    '{"a":"[masked]","b":"x"}',
  ],
  "a masked number is text": [
    csv("a,b"),
    [convert("number", "a"), detect("CardNumber")],
    `${CARD},x`,
    "[masked],x",
    '{"a":"[masked]","b":"x"}',
  ],
  "a group is cut out of those around it": [
    extracting("(?<request>(?<method>\\S+) (?<url>\\S+)) (?<status>\\d+)"),
    [remove("url")],
    "GET /é 200",
    "GET  200",
    '{"request":"GET ","method":"GET","status":"200"}',
  ],
  "what a pattern finds in the text is masked in the fields": [
    extracting("pin=(?<pin>\\d+) (?<rest>.*)"),
    [mask("pin=\\d+")],
    "pin=12 ok",
    "[masked] ok",
    '{"pin":"[masked]","rest":"ok"}',
  ],
  "JSON is edited at any depth": [
    JSON_LINES,
    [remove("a.b", "l.k"), set("a.n", "1"), convert("number", "a.n"), rename("a.c", "c")],
    '{"a":{"b":1, "c":[1.50], "b":2},"l":[{"k":1},{"j":2,"k":3}]}',
    ...Array(2).fill('{"a":{"n":1},"l":[{},{"j":2}],"c":[1.50]}'),
  ],
  "a path is hidden however it is spelt": [
    JSON_LINES,
    [remove("a.b")],
    '{"a.b":1,"a":{"b":2}}',
    '{"a":{}}',
    '{"a":{}}',
  ],
  "and in an object that a later one replaces": [
    JSON_LINES,
    [remove("a.b")],
    '{"a":{"b":2},"a":1}',
    '{"a":{},"a":1}',
    '{"a":1}',
  ],
  "a repeated column": [csv("a,b,a"), [remove("a")], "1,2,3", ",2,", '{"b":"2"}'],
  "a column that a parse replaces": [csv("a,b"), [parse("b", "keyvalue"), remove("a")], "1,a=2", ",a=", '{"b":"a="}'],
  "a replacement keeps the columns apart": [
    iis("a b"),
    [mask("x", ["a"], "p q"), mask("y", ["b"], "")],
    `${AT} x y`,
    `${AT} p+q -`,
    `${W3C},"a":"p+q","b":""}`,
  ],
  "or is quoted": [csv("a,b"), [mask("x", undefined, "p,q")], "1x,2", '"1p,q",2', '{"a":"1p,q","b":"2"}'],
  "masked JSON stays JSON": [
    JSON_LINES,
    [{ ...detect(["CardNumber", "Email"]), With: '"' }],
    `{"n":${CARD},"m":{"a@b.org":"to a\\u0040b.org."},"c@d.org":1}`,
    ...Array(2).fill('{"n":"\\"","m":{"\\"":"to \\"."},"\\"":1}'),
  ],
  "a pattern stays within its member, and may begin in its name": [
    JSON_LINES,
    [mask('\\S+@\\S+|"pin":"\\d+"')],
    '{"a":"x","b":"y a@b","pin":"12"}',
    ...Array(2).fill('{"a":"x","b":"y [masked]","pin":"[masked]"}'),
  ],
  "JSON that needed repair": [
    JSON_LINES,
    [detect("Email")],
    "{a:'x@y.org', /* z@y.org */ b:1}",
    '{"a":"[masked]",  "b":1}',
    '{"a":"[masked]","b":1}',
  ],
  "a line that is JSON has fields": [
    LINES,
    [remove("a"), set("c", "{$b}")],
    '{"a":1, "b":2}',
    ...Array(2).fill('{"b":2,"c":"2"}'),
  ],
  "any other line is its Message": [LINES, [set("env", "a b")], "up", 'up env="a b"', '{"Message":"up","env":"a b"}'],
  "a masked line is still a line": [LINES, [detect("Email")], "to a@b.org", "to [masked]", "to [masked]"],
  "the text can be set": [LINES, [set(undefined, "<{_record}>")], "up", "<up>", '{"Message":"<up>"}'],
  pairs: [
    LINES,
    [parse(undefined, "keyvalue"), remove("b", "c")],
    'go a=1,2&b=x;+c="p \\"q\\"" d="r s" e=',
    'go a=1,2&b=;+c="" d="r s" e=',
    '{"Message":"go a=1,2&b=;+c=\\"\\" d=\\"r s\\" e=","a":"1,2","d":"r s","e":""}',
  ],
  "parts outlive their holder": [
    LINES,
    [parse(undefined, "regex", "took (?<ms>\\d+)"), convert("number", "ms"), remove("Message")],
    "it took 12",
    "ms=12",
    '{"ms":12}',
  ],
  "JSON in a string in JSON": [
    JSON_LINES,
    [parse("log", "json"), remove("pin"), set("b", "é")],
    '{"log":"{\\"pin\\":1,\\"b\\":2}"}',
    ...Array(2).fill('{"log":"{\\"b\\":\\"é\\"}","b":"é"}'),
  ],
  "a program's JSON stays apart from its envelope": [
    OUTPUT,
    [detect("CardNumber"), remove("a"), set("c", "d")],
    `{"a":1,"b":${CARD}}`,
    '{"b":"[masked]","c":"d"}',
    '{"b":"[masked]","Stream":"/logs/app.log","c":"d"}',
  ],
  "a program's record that no step changes": [
    OUTPUT,
    [mask("x")],
    '{"a": 1}',
    '{"a": 1}',
    '{"a":1,"Stream":"/logs/app.log"}',
  ],
  "a new path makes its objects": [
    JSON_LINES,
    [set("a.b.c", "1"), rename("x", "m.n"), set("y.z", "2")],
    '{"a":{},"x":5,"y":0}',
    ...Array(2).fill('{"a":{"b":{"c":"1"}},"y":0,"m":{"n":5},"y.z":"2"}'),
  ],
  booleans: [csv("a,b"), [convert("boolean", "a", "b")], "Yes,false", "true,false", '{"a":true,"b":false}'],
  "numbers keep their digits": [
    csv("a,b,c,d"),
    [convert("number", "a", "b", "c", "d")],
    "18446744073709551615,+.50,-1.,1e3",
    "18446744073709551615,0.50,-1,1e3",
    '{"a":18446744073709551615,"b":0.50,"c":-1,"d":1e3}',
  ],
};

for (const [name, [source, steps, line, ...expected]] of Object.entries(CASES)) {
  test(`text and fields agree: ${name}`, async () => assert.deepEqual(await both(source, steps, line), expected));
}

test("a change reaches XML, templates, the partition key and EMF", async () => {
  const steps = [parse("Message", "json"), mask(".+", ["user"]), convert("number", "ms")];
  const line = ['2024-03-05T10:15:30Z web app: {"user":"ann","ms":"7"}'];
  const run = (...keys) => stepped(SYSLOG, steps, line, ...keys);
  const { records, labels } = await run({ TextDecoration: "{$user} {$ms} {_record}", PartitionKey: "{$Message}" });
  assert.deepEqual(records, ['[masked] 7 2024-03-05T10:15:30Z web app: {"user":"[masked]","ms":7}']);
  assert.deepEqual(labels, ['{"user":"[masked]","ms":7}']);
  assert.match((await run({ Format: "xml" })).records[0], /^(?!.*ann).*\[masked\]/);
  const MetricDefinition = { Namespace: "n", Metrics: [{ Name: "ms" }], Dimensions: [["user"]] };
  const emf = JSON.parse((await run({}, { Type: "EMFPipe", MetricDefinition })).records[0]);
  assert.deepEqual([emf.user, emf.ms], ["[masked]", 7]);
});

test("the pipe's own filter sees the record before the steps do", async () => {
  const pipe = { Type: "RegexFilterPipe", FilterPattern: "@b" };
  const { records } = await stepped(LINES, [detect("Email")], ["a@b.org", "a@c.org", "c@b.org"], {}, pipe);
  assert.deepEqual(records, ["[masked]", "[masked]"]);
});

test("conditions", async () => {
  const lines = [
    '{"s":200,"t":"a","ok":true}',
    '{"s":"500","t":"","l":[{"k":1},{"k":9}]}',
    '{"s":"n/a","t":null}',
    '{"s":2e2,"tags":["x","y"]}',
  ];
  const kept = async (When) =>
    (await stepped(JSON_LINES, [{ Type: "Keep", When }], lines)).records.map((line) => lines.indexOf(line)).join("");
  for (const [When, expected] of [
    [{ Field: "s", Equals: 200 }, "03"],
    [{ Field: "ok", Equals: true }, "0"],
    [{ Field: "t", Equals: "" }, "12"],
    [{ Field: "s", In: [500, "n/a"] }, "12"],
    [{ Field: "s", AtLeast: 500 }, "1"],
    [{ Field: "s", Below: 500 }, "03"],
    [{ Field: "l.k", AtLeast: 2, Below: 9 }, ""],
    [{ Field: "l.1.k", Equals: 9 }, "1"],
    [{ Field: "tags", In: ["y"] }, "3"],
    [{ Field: "t", Exists: true }, "01"],
    [{ Field: "t", Exists: false }, "23"],
    [{ Matches: "(?i)N/A" }, "2"],
    [{ All: [{ Field: "s", Below: 300 }, { Not: { Field: "t", Matches: "a" } }] }, "3"],
    [
      {
        Any: [
          { Field: "ok", Exists: true },
          { Field: "l", Exists: true },
        ],
      },
      "01",
    ],
  ]) {
    assert.equal(await kept(When), expected, JSON.stringify(When));
  }
});

test("each step counts its own, and a record that one cannot work on is withheld with no trace of its content", async () => {
  const steps = [
    { Type: "Discard", When: { Field: "a", Equals: "x" } },
    { ...convert("number", "a"), When: { Field: "b", Equals: "y" } },
    remove("b"),
  ];
  const lines = ["x,y", "1,y", "secret,y", "z,z", { text: "1,y", flags: CUT }];
  const { records, setAside, counters } = await stepped(csv("a,b"), steps, lines, { PartitionKey: "{$a}" });
  assert.deepEqual(records, ["1,", "z,"]);
  assert.deepEqual(
    setAside.map(({ reason, label, unworked }) => [reason, label, unworked.withheld]),
    [
      ['Steps[1] (Convert): the field "a" is not a number', undefined, true],
      ["Steps[2] (Remove): it is a piece of a record longer than 4194304 bytes", undefined, true],
    ],
  );
  assert.deepEqual(counters.steps.map(Object.values), [
    ["Discard", 1, 0, 0],
    ["Convert", 0, 2, 1],
    ["Remove", 0, 2, 1],
  ]);
  assert.equal(counters.filtered, 1);
});

test("a field that no record has is warned of once, unless it may just be optional", async () => {
  const said = async (source, field, line) => (await stepped(source, [remove(field)], [line, line])).warnings;
  assert.deepEqual(await said(iis("cs(Cookie)"), "cs(cookie)", `${AT} x`), [
    '/logs/app.log:1: no record so far has the field "cs(cookie)", which Steps[0] (Remove) names. Fix: did you mean "cs(Cookie)"?',
  ]);
  assert.equal((await said(JSON_LINES, "pasword", '{"password":1}')).length, 1);
  assert.deepEqual(await said(JSON_LINES, "password", '{"a":1}'), []);
});

test("a sample keeps its share, however the records are cut into batches, and a second one a share of that", async () => {
  const lines = Array.from({ length: 8000 }, (_, index) => `same ${index % 400}`);
  const sample = (OneIn, By) => ({ Type: "Sample", OneIn, By });
  const kept = async (steps, some = lines) => (await stepped(extracting("same (?<n>.*)"), steps, some)).records;
  const tenth = await kept([sample(10)]);
  assert.ok(Math.abs(tenth.length - 800) < 90, String(tenth.length));
  const early = await kept([sample(10)], lines.slice(0, 3000));
  assert.deepEqual(early, tenth.slice(0, early.length));
  assert.ok(Math.abs((await kept([sample(10), sample(4)])).length - 200) < 45);
  const byValue = await kept([sample(10, "n")]);
  assert.equal(byValue.length, new Set(byValue).size * 20);
  assert.ok(Math.abs(new Set(byValue).size - 40) < 20);
});

test("a field is not taken for hidden in a line that does not fit its parser", async () => {
  const reasons = async (source, step, line) =>
    (await stepped(source, [step], [line])).setAside.map(({ reason }) => reason);
  assert.match((await reasons(csv("a,b"), remove("b"), "1,x,secret"))[0], /more values than columns, so "b" cannot/);
  assert.match((await reasons(SYSLOG, remove("Hostname"), "web1 up"))[0], /not in a syslog layout/);
  assert.match((await reasons(LINES, remove("pin"), ' {"pin":12,'))[0], /its JSON is broken/);
  const source = extracting("pin (?<pin>\\d+)");
  assert.match((await reasons(source, mask(".+", ["pin"]), "PIN 12"))[0], /ExtractionPattern does not match/);
  assert.deepEqual(await reasons(source, mask("\\d+", ["Message"]), "PIN 12"), []);
});
