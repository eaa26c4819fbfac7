import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { JsonKernel } from "#src/records/formats/json-kernel.js";
import { batchOf, openPipe } from "../../support/pipe.js";

const DECORATIONS = [undefined, "host=é;DT={timestamp:yyyy-MM-dd HH:mm:ss}", "a={_linenumber};b={$b}", "e={$none}"];
const withoutKernel = (parser) => Object.assign(parser, { jsonShape: () => undefined });

/** Both paths get the same batches one after another, so state left from an earlier batch would show. */
async function assertPathsAgree(source, lines, meta, seed) {
  for (const ObjectDecoration of DECORATIONS) {
    const setup = { source, sink: { Format: "json", ObjectDecoration }, rules: { needsTime: true } };
    const paths = [await openPipe(setup), await openPipe({ ...setup, adapt: withoutKernel })];
    const property = fc.property(fc.array(lines, { maxLength: 10 }), meta, (...batch) => {
      const [fast, plain] = paths.map(({ run }) => run(...batch));
      assert.deepEqual([fast.records, fast.times, fast.setAside], [plain.records, plain.times, plain.setAside]);
    });
    fc.assert(property, { seed, numRuns: 400 });
  }
}

const damaged = (text, pieces) =>
  fc.tuple(text, fc.nat(), fc.constantFrom("", ...pieces)).map(([whole, place, piece]) => {
    const at = (place >> 1) % (whole.length + 1);
    return (whole.slice(0, at) + piece + whole.slice(at + (place & 1))).toWellFormed();
  });

test("the kernel writes IIS rows as the plain path does", async () => {
  const piece = fc.constantFrom(
    ...[" 2024-03-05T10:15:30.120Z ", " /Date(1709633730120)/ "],
    ...'  -"\\\té😀\x85\xa0\u2027\u2028\u2029\x7f',
    "GET",
    "0123456789abcde",
    "0123456789abcdef",
  );
  const stamp = fc.constantFrom("2024-03-05 10:15:30 ", "2024-02-29 23:59:59 ", "0001-01-01 00:00:00 ");
  const row = fc.tuple(stamp, fc.array(piece, { maxLength: 12 })).map(([time, pieces]) => time + pieces.join(""));
  const names = fc.array(fc.constantFrom("a", "b", "cs(User-Agent)", 'q"é', "Timestamp", "x".repeat(40)), {
    maxLength: 4,
  });
  const meta = names.map((more) => ({ detail: { header: ["date", "time", ...more].join(" ") } }));
  await assertPathsAgree({ SourceType: "W3SVCLogSource" }, fc.oneof(row, row, damaged(row, "09 :/x")), meta, 1);
});

test("the kernel checks and decorates JSON lines as the plain path does", async () => {
  const key = fc.oneof(fc.constantFrom("a", "b", "DT", "host", "hosts"), fc.string({ unit: "grapheme" }));
  const object = fc.dictionary(key, fc.oneof(fc.jsonValue({ maxDepth: 3 }), fc.string({ unit: "binary" })), {
    maxKeys: 4,
  });
  const compact = object.map((value) => JSON.stringify(value));
  const spaced = object.map((value) => JSON.stringify(value, null, 1).replaceAll("\n", " "));
  const line = fc.oneof(compact, spaced, damaged(compact, [...'{}[]:,"\\ \t\0-+.0eEu', "\\u00", "true"]));
  for (const RecordParser of ["SingleLineJson", "SingleLine"]) {
    await assertPathsAgree({ RecordParser }, line, fc.constant({}), 2);
  }
});

function takes(shape, line, addedKeys = ["k"]) {
  const kernel = new JsonKernel(addedKeys);
  kernel.open(batchOf([line, "1}"]));
  return kernel.begin(shape, 0);
}

test("the kernel takes ordinary records", () => {
  assert.ok(takes("object", '{"a":[1,-0.5e+3,true,false,null,{},[],{"k":"é\\n\\u00e9"}], "kk" : ""}'));
  assert.ok(takes(["date", "time", "a"], '2024-03-05 10:15:30 é\\"'));
});

test("the kernel declines malformed scalars, clashing keys and deep nesting", () => {
  const scalars = [
    "01",
    "1.",
    ".5",
    "-",
    "1e",
    "1e+",
    "+1",
    "fals",
    "falsy",
    "nul",
    '"\\u12g4"',
    '"\\x"',
    "[1,]",
    "[1}",
    "",
  ];
  const deep = `${"[".repeat(64)}${"]".repeat(64)}`;
  for (const value of [...scalars, deep]) assert.equal(takes("object", `{"a":${value}}`), false, value);
  for (const line of ['{"k":1}', '{"\\u006b":1}', '{"a":', "{}", '{"a":1}}'])
    assert.equal(takes("object", line), false, line);
  assert.equal(takes(["date", "time", "k"], "2024-03-05 10:15:30 x"), false);
});

test("records stay whole when the kernel's memory grows in mid-batch", async () => {
  const { run } = await openPipe({ sink: { Format: "json", ObjectDecoration: "k=v" } });
  const values = [10, 300_000, 20, 900_000, 30].map((size) => "x".repeat(size));
  const { records } = run(values.map((a, index) => `${index === 2 ? " " : ""}{"a":"${a}"}`));
  assert.deepEqual(
    records.map(JSON.parse),
    values.map((a) => ({ a, k: "v" })),
  );
});
