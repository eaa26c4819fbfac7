import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { MAX_OUTPUT_BYTES } from "#src/contracts/transform.js";
import { consumerOf } from "#src/runtime/flow/consumer.js";
import { CONTINUED, CUT, MAX_RECORD_BYTES, POISON } from "#src/transport/batch/layout.js";
import { ORIGIN, openPipe, READ_AT, through } from "../support/pipe.js";

const texts = (setAside) => setAside.map(({ text }) => text);

test("each record gets its time and label, and the batch keeps only readAt and origin", async () => {
  const setup = { source: { SourceType: "W3SVCLogSource" }, rules: { needsTime: true, label: "s-{timestamp:MMdd}" } };
  const lines = ["2024-03-05 23:59:59 a", "2024-03-06 00:00:00 b"];
  const { times, labels, positions, outputs } = await through(setup, lines, {
    stream: "s",
    detail: { header: "date time x" },
  });
  assert.deepEqual(times, ["2024-03-05T23:59:59.000Z", "2024-03-06T00:00:00.000Z"]);
  assert.deepEqual(
    [labels, positions],
    [
      ["s-0305", "s-0306"],
      [22, 44],
    ],
  );
  assert.deepEqual(outputs[0].meta, { readAt: READ_AT, origin: ORIGIN, labels });
});

test("passing a batch whole gives the same as examining each record", async () => {
  for (const label of [undefined, "d-{timestamp:dd}", "{_linenumber}"]) {
    const setup = { rules: { maxBytes: 12, needsTime: label !== undefined, label } };
    const adapt = (parser) => Object.assign(parser, { uniform: false });
    const paths = [await openPipe(setup), await openPipe({ ...setup, adapt })];
    const property = fc.property(fc.array(fc.string({ maxLength: 13 }), { maxLength: 4 }), (lines) => {
      const [whole, each] = paths.map(({ run }) => ({ ...run(lines), outputs: undefined }));
      assert.deepEqual(whole, each);
    });
    fc.assert(property, { seed: 6, numRuns: 200 });
  }
});

test("a long record is split between characters, and its pieces share its position", async () => {
  const { records, positions, counters, warnings } = await through({ rules: { maxBytes: 5 } }, [
    "12345",
    "aé😀€b",
    "z",
  ]);
  assert.deepEqual(records, ["12345", "aé", "😀", "€b", "z"]);
  assert.deepEqual([positions, counters.oversize], [[6, 18, 18, 18, 20], 1]);
  assert.deepEqual(warnings, [`${ORIGIN}:2: split to fit the sink's 5 bytes; see OversizeRecords`]);
});

test("a long record can be truncated or set aside instead", async () => {
  const run = (OversizeRecords) =>
    through({ sink: { OversizeRecords, TextDecoration: ">{_record}" }, rules: { maxBytes: 5, label: "l" } }, [
      "abc€d",
      "z",
    ]);
  assert.deepEqual((await run("truncate")).records, [">abc", ">z"]);
  const { records, setAside } = await run("set-aside");
  assert.deepEqual(records, [">z"]);
  const reason = "it has 8 bytes, and the sink takes 5";
  assert.deepEqual(setAside, [{ index: 0, text: ">abc€d", reason, time: READ_AT, origin: `${ORIGIN}:1`, label: "l" }]);
});

test("JSON is never cut", async () => {
  for (const OversizeRecords of ["split", "truncate"]) {
    const sink = { Format: "json", ObjectDecoration: "k=v", OversizeRecords };
    const { records, setAside } = await through({ sink, rules: { maxBytes: 15 } }, ['{"a":10}', '{"a":1}']);
    assert.deepEqual([records, texts(setAside)], [['{"a":1,"k":"v"}'], ['{"a":10,"k":"v"}']]);
  }
});

test("pieces that the source cut follow OversizeRecords, and count once", async () => {
  const lines = [
    { text: "{}", flags: CUT },
    { text: "b", flags: CUT | CONTINUED },
    { text: "c", flags: CONTINUED },
    "{}",
  ];
  const outcome = async (sink) => {
    const { records, setAside, counters } = await through({ sink }, lines);
    return [records, texts(setAside), counters.oversize];
  };
  assert.deepEqual(await outcome({}), [["{}", "b", "c", "{}"], [], 1]);
  assert.deepEqual(await outcome({ OversizeRecords: "truncate" }), [["{}", "{}"], [], 1]);
  assert.deepEqual(await outcome({ OversizeRecords: "set-aside" }), [["{}"], ["{}", "b", "c"], 0]);
  assert.deepEqual(await outcome({ Format: "json" }), [["{}"], ["{}", "b", "c"], 0]);
});

test("a poison record is set aside without being examined", async () => {
  const endless = `${"a".repeat(60)}!`;
  const pipe = { Type: "RegexFilterPipe", FilterPattern: "^(a|aa)+$" };
  const setup = { pipe, poison: [[1, 2]], rules: { label: "x{_record}" } };
  const { records, setAside } = await through(setup, [{ text: endless, flags: POISON }, "a", endless, "aa"]);
  assert.deepEqual(records, ["a", "aa"]);
  assert.deepEqual(
    setAside.map(({ index, text, label }) => [index, text, label]),
    [
      [0, endless, "x"],
      [2, endless, "x"],
    ],
  );
});

test("a format that multiplies the size gives several bounded outputs, in order", async () => {
  const lines = Array.from({ length: 30 }, (_, index) => String(index % 10).repeat(10_000));
  const { records, outputs } = await through({ sink: { TextDecoration: "{_record}".repeat(50) } }, lines);
  assert.deepEqual(
    records,
    lines.map((line) => line.repeat(50)),
  );
  assert.deepEqual(
    outputs.map(({ count }) => count),
    [7, 7, 7, 7, 2],
  );
});

test("a finished record too large for any output is set aside raw", async () => {
  const line = "x".repeat(MAX_RECORD_BYTES);
  const { records, setAside, outputs } = await through({ sink: { TextDecoration: "{_record}".repeat(4) } }, [
    line,
    "y",
  ]);
  assert.deepEqual([records, texts(setAside)], [["yyyy"], [line]]);
  assert.ok(outputs.every(({ byteLength }) => byteLength <= MAX_OUTPUT_BYTES));
});

test("a source is told a sink's format and the templates that apply", () => {
  const options = { Format: "json", ObjectDecoration: "a={$x}", TextDecoration: "{$y}" };
  const through = (type) => consumerOf({ pipe: { type }, sink: { id: "s", type: "Console", options } });
  assert.deepEqual(through("Pipe"), { format: "json", examines: false, templates: ["a={$x}"] });
  assert.equal(through("RegexFilterPipe").examines, true);
});
