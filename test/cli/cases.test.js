import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { diff } from "#src/cli/cases/compare.js";
import { tailrace } from "../support/agent.js";
import { tempDir } from "../support/temp.js";

const sink = (Id, keys) => ({ Id, SinkType: "KinesisFirehose", StreamName: "s", ...keys });
const source = { Id: "app", SourceType: "DirectorySource", Directory: "gone", RecordParser: "SingleLineJson" };
const CONFIG = {
  Sources: [{ ...source, Encoding: "utf-16" }],
  Sinks: [
    sink("objects", { Format: "json" }),
    sink("errors", { TextDecoration: "{_filename} {timestamp:yyyy} {_record}" }),
  ],
  Pipes: [
    { SourceRef: "app", SinkRef: "objects" },
    { SourceRef: "app", SinkRef: "errors", Type: "RegexFilterPipe", FilterPattern: "oops" },
  ],
};

async function run(cases, { config = CONFIG, args = ["a.test.json"], env } = {}) {
  const [cwd, TMPDIR] = [tempDir(), tempDir()];
  writeFileSync(join(cwd, "a.json"), JSON.stringify(config));
  writeFileSync(join(cwd, "a.test.json"), typeof cases === "string" ? cases : JSON.stringify({ Cases: cases }));
  const result = await tailrace(["test", ...args], { cwd, env: { TMPDIR, ...env } });
  assert.deepEqual(readdirSync(TMPDIR), []);
  return result;
}

const RIGHT = {
  Name: "routes",
  Lines: [{ a: 1, b: "é" }, "oops"],
  File: "x.log",
  Time: "2019-06-05T10:15:30Z",
  Expect: { objects: [{ b: "é", a: 1 }], errors: ["x.log 2019 oops"] },
  SetAside: 1,
};

test("cases pass, whether their file or its config is named", async () => {
  const { code, stdout } = await run([RIGHT], { args: ["a.test.json", "a.json"] });
  assert.deepEqual([code, stdout], [0, `${"ok    a.test.json:1: routes\n".repeat(2)}2 cases passed, 0 failed.\n`]);
});

test("a wrong case prints a diff and exits 1, and the others still run", async () => {
  const Lines = ['{"n":1}', '{"n":200}', '{"n":3}', "broken"];
  const { code, stdout } = await run([{ Lines, Expect: { objects: [{ n: 1 }, { n: "200" }, '{"n":3}'] } }, RIGHT]);
  assert.equal(code, 1);
  const [head, ...lines] = stdout.split("\n").map((line) => line.replace(/^ {6}/, ""));
  assert.deepEqual(
    [head, ...lines.slice(0, 6)],
    [
      "FAIL  a.test.json:1: case 1",
      'sink "objects" (- expected, + got):',
      '  {"n":1}',
      '- {"n":"200"}',
      '+ {"n":200}',
      '  {"n":3}',
      "1 record set aside, and SetAside is 0",
    ],
  );
  assert.match(stdout, /test\.log:4: it is not a JSON object.*1 case passed, 1 failed/s);
});

test("long numbers are compared by their digits", async () => {
  const text = '{"Cases":{"Lines":{"n":9007199254740993},"Expect":{"objects":{"n":9007199254740992}}}}';
  assert.equal((await run(text)).code, 1);
});

test("the metadata service is not asked", async (t) => {
  let asked = 0;
  const server = createServer((_, reply) => reply.end(`i-${++asked}`)).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  const env = {
    AWS_EC2_METADATA_DISABLED: "false",
    AWS_EC2_METADATA_SERVICE_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
  };
  const config = { ...CONFIG, Sinks: [CONFIG.Sinks[0], sink("errors", { TextDecoration: "<{instance_id}>" })] };
  const { code } = await run([{ Lines: "oops", Expect: { errors: "<>" } }], { config, env });
  assert.deepEqual([code, asked], [0, 0]);
});

const one = (keys) => `{ "Cases": [\n  { ${keys} }\n] }`;
const MISTAKES = [
  [one('"Lines": ["a"], "Expects": {}'), /a\.test\.json:2:21: error: case 1: the key "Expects" .* mean "Expect"\?/],
  [one('"Lines": ["a"]'), /:2:3: error: case 1: Expect is missing/],
  [one('"Lines": ["a"], "Expect": {}'), /:2:31: error: case 1, Expect: it names no sink/],
  [one('"Lines": ["a"], "Expect": { "object": [] }'), /:2:33: .* to a sink "object"\. Fix: did you mean "objects"/],
  [
    one('"Lines": [1], "Expect": { "objects": [2] }'),
    /:2:15: .*Lines\[0\].*\n.*:2:43: .*objects\[0\]: it is no record/,
  ],
  [one('"Source": "ap", "Lines": "a", "Expect": { "objects": [] }'), /:2:15: .*no source has the Id "ap"/],
  [one('"Lines": ["a"] "Expect": {}'), /:2:19: error: a comma is missing/],
  ['{ "Cases": [] }', /:1:12: error: the file has no cases/],
  [`{ "Config": "b.json", "Cases": ${JSON.stringify(RIGHT)} }`, /b\.json:1:1: error: there is no such file/],
];
for (const [text, message] of MISTAKES) {
  test(`a mistake is placed: ${message.source}`, async () => {
    const { code, stdout } = await run(text);
    assert.match(stdout, message);
    assert.equal(code, 2);
  });
}

test("a diff is empty only for equal lists, and counts what each side has more", () => {
  const list = fc.array(fc.constantFrom("a", "b", "c"));
  const property = fc.property(list, list, (expected, got) => {
    const lines = diff(
      expected.map((shown) => ({ shown })),
      got,
    );
    const count = (mark) => lines.filter((line) => line[0] === mark).length;
    assert.equal(lines.length === 0, expected.join() === got.join());
    assert.equal(count("-") - count("+"), expected.length - got.length);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
