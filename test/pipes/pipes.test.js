import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { pipes } from "#src/pipes/index.js";
import { findingsOf, openPipe, through } from "../support/pipe.js";

const filter = (keys) => ({ Type: "RegexFilterPipe", ...keys });
const check = (type, options) => findingsOf((findings) => pipes.get(type).check(options, findings));

const LINES = ["10,a", "11,É", "x\r\n10,b", "GET /healthz"];
const FILTERS = [
  ["keeps what matches", { FilterPattern: "^(10|11),.*" }, [0, 1]],
  ["can negate, and trims its pattern", { FilterPattern: " health ", Negate: true }, [0, 1, 2]],
  ["can ignore case", { FilterPattern: "é|get", IgnoreCase: true }, [1, 3]],
  ["can anchor at every line", { FilterPattern: "^10,", Multiline: true }, [0, 2]],
  ["can search backwards", { FilterPattern: "\\k<d>(?<d>\\d)", RightToLeft: true }, [1]],
];
for (const [name, keys, kept] of FILTERS) {
  test(`the regex filter ${name}`, async () => {
    const { records, counters } = await through({ pipe: filter(keys) }, LINES);
    assert.deepEqual(
      records,
      kept.map((index) => LINES[index]),
    );
    assert.equal(counters.filtered, LINES.length - kept.length);
  });
}

test("the filter searches the plain text, whatever the format", async () => {
  const source = { RecordParser: "Delimited", Delimiter: ",", Headers: "id,name" };
  const { records } = await through(
    { source, pipe: filter({ FilterPattern: "^10,|name" }), sink: { Format: "json" } },
    ["10,a", "11,b"],
  );
  assert.deepEqual(records, ['{"id":"10","name":"a"}']);
});

test("a filtered batch holds exactly the matching lines, and none of the other bytes", async () => {
  const { run } = await openPipe({ pipe: filter({ FilterPattern: "^a.*b$" }) });
  const part = fc.constantFrom("a", "b", "a", "b", "é", "x".repeat(9000));
  const property = fc.property(
    fc.array(
      fc.array(part, { maxLength: 5 }).map((parts) => parts.join("")),
      { minLength: 1 },
    ),
    (lines) => {
      const { records, outputs } = run(lines);
      assert.deepEqual(
        records,
        lines.filter((line) => /^a.*b$/.test(line)),
      );
      assert.equal(outputs[0].data.toString(), records.join(""));
    },
  );
  fc.assert(property, { seed: 7, numRuns: 300 });
});

test("a blank or broken filter is refused, and unnamed groups do not capture", () => {
  for (const FilterPattern of [" ", "(", "(a)\\1"]) {
    assert.match(check("RegexFilterPipe", { FilterPattern }).join(), /^error FilterPattern/);
  }
  assert.deepEqual(check("RegexFilterPipe", { FilterPattern: "a " }), [
    "warning FilterPattern: white space around the pattern is removed",
  ]);
});

const metric = (Name, Unit = "None") => ({ Name, Unit, Value: 1 });
const emf = (Metrics, Dimensions) => ({
  Type: "EMFPipe",
  MetricDefinition: { Namespace: "Shop", Metrics, Dimensions },
});
const json = { Format: "json" };
const jsonLines = { RecordParser: "SingleLineJson" };

test("EMF renames columns, turns metrics into numbers and appends its directive", async () => {
  const pipe = emf([metric("time-taken", "Milliseconds"), metric("Hits")], [["sc-status", "time", "date", "time"], []]);
  const detail = { header: "date time time-taken cs(Referer) sc-status" };
  const { records } = await through(
    { source: { SourceType: "W3SVCLogSource" }, pipe, sink: json },
    ["2024-03-05 10:15:30 31 - 200"],
    { detail },
  );
  assert.deepEqual(records, [
    '{"date":"2024-03-05","time":"10:15:30","cs-Referer":"-","sc-status":"200","time-taken":31.0,"Hits":1,' +
      '"_aws":{"Timestamp":1709633730000,"CloudWatchMetrics":[{"Namespace":"Shop","Dimensions":[["date","sc-status","time"]],' +
      '"Metrics":[{"Name":"time-taken","Unit":"Milliseconds"},{"Name":"Hits","Unit":"None"}]}]}}',
  ]);
});

test("EMF finds a metric in any case, and leaves other values as they are", async () => {
  const pipe = emf(["a", "b", "c", "d"].map((name) => metric(name)));
  const line = '{"Version":2,"A":"1,200.5","b":1.50,"c":"-","d":"1e999","_aws":0}';
  const [record] = (await through({ source: jsonLines, pipe, sink: json }, [line])).records;
  assert.equal(record.split(',"_aws"')[0], '{"A":"1,200.5","b":1.50,"c":"-","d":"1e999","a":1200.5');
  assert.deepEqual(JSON.parse(record)._aws.CloudWatchMetrics[0].Dimensions, [[]]);
});

test("after EMF, plain text is the indented object, and templates read it but not the file's place", async () => {
  const setup = { source: jsonLines, pipe: emf([metric("n")]) };
  const [indented] = (await through(setup, ['{"a":1}'])).records;
  assert.ok(indented.startsWith('{\r\n  "a": 1,\r\n  "n": 1,\r\n  "_aws": {\r\n    "Timestamp": 1718452800000,'));
  const { records } = await through({ ...setup, sink: { TextDecoration: "{$n}|{_filename}|{$a}" } }, ['{"a":"x"}']);
  assert.deepEqual(records, ["1||x"]);
});

test("EMF sets aside a record without fields, and one that is too long", async () => {
  const pipe = emf([metric("n")]);
  const bare = await through({ pipe }, ["text"]);
  assert.deepEqual(
    bare.setAside.map(({ text, reason }) => [text, reason]),
    [["text", "EMFPipe needs records with fields, and this source's have none"]],
  );
  const long = await through({ source: jsonLines, pipe, rules: { maxBytes: 50 } }, ["{}"]);
  assert.deepEqual([long.records, long.setAside.length], [[], 1]);
});

test("EMF names only members that are there, numbers for metrics and text for dimensions", async () => {
  const pipe = emf([metric("latency", "ms"), metric("sizes")], [["status"], ["status", "host"]]);
  const lines = [
    '{"Latency":12,"sizes":[1,2.5],"status":200,"Host":"a"}',
    '{"latency":"-","sizes":3,"status":true,"host":" "}',
  ];
  const { records, warnings } = await through({ source: jsonLines, pipe, sink: json }, lines);
  const [whole, partial] = records.map((record) => JSON.parse(record));
  assert.deepEqual([whole.latency, whole.sizes, whole.status, whole.host], [12, [1, 2.5], "200", "a"]);
  assert.deepEqual(whole._aws.CloudWatchMetrics[0].Metrics[0], { Name: "latency", Unit: "Milliseconds" });
  assert.equal(partial.status, "true");
  assert.deepEqual(partial._aws.CloudWatchMetrics, [
    { Namespace: "Shop", Dimensions: [["status"]], Metrics: [{ Name: "sizes", Unit: "None" }] },
  ]);
  assert.match(warnings.join("\n"), /^\S+:2: "latency" is not a number.*Fix: [^\n]*$/);
});

test("EMF warns of a unit that CloudWatch lacks, and names the right one", () => {
  const meant = { ms: "Milliseconds", "KB/s": "Kilobytes/Second", Mb: "Megabits", second: "Seconds", furlongs: "None" };
  for (const [written, unit] of Object.entries(meant)) {
    assert.deepEqual(check("EMFPipe", emf([metric("n", written), metric("m", unit)])), [
      `warning MetricDefinition: "${written}" is not a CloudWatch unit, so n is sent as "${unit}"`,
    ]);
  }
});

test("EMF needs a metric", () => {
  assert.deepEqual(check("EMFPipe", emf([])), ["error MetricDefinition: Metrics is empty"]);
});
