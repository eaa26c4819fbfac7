import assert from "node:assert/strict";
import { posix } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { bareRecord } from "#src/contracts/parser.js";
import { compileLabel } from "#src/records/templates/decoration.js";
import { s3 } from "#src/sinks/s3/index.js";
import { escapeValue, partitionTest } from "#src/sinks/s3/partitions.js";
import { readOptions } from "../../support/options.js";
import { contextOf } from "../../support/records.js";

const GZIP = { BucketName: "logs", ObjectFormat: "gzip", Region: "us-east-1" };
const unit = fc.constantFrom(".", "/", "\\", "%", "2F", "=", "\n", "\0", "é", "😀", "\ud800", "a", "x".repeat(90));
const value = fc.string({ unit, maxLength: 6 });

test("no values lead out of their prefix, or add a step to it", async () => {
  const FilePath = "web/{$a}/{$a}{$b}/b={$b}/{timestamp:yyyy/MM}/";
  const rules = s3.recordRules(readOptions(s3, { ...GZIP, FilePath }));
  const label = await compileLabel(rules.label, { ...rules, ...contextOf() });
  const check = (a, b) => {
    const path = label.render({ ...bareRecord(0), field: (name) => ({ a, b })[name] });
    assert.match(path, /^web\/[^/\\=]+\/[^/\\=]+\/b=[^/\\=]+\/1970\/01\/$/);
    assert.ok(posix.normalize(path) === path && path.isWellFormed() && !/[\0\n]/.test(path));
    assert.equal(partitionTest(FilePath)(path), Buffer.byteLength(path) <= 768);
  };
  fc.assert(fc.property(value, value, check), { seed: 1, numRuns: 2000 });
});

test("a value can be read back from its key, and long ones stay apart", () => {
  for (const text of ["..", "a/b=c", "100%", "größe 😀"]) assert.equal(decodeURIComponent(escapeValue(text)), text);
  const [one, two] = ["1", "2"].map((end) => escapeValue("/é".repeat(200) + end));
  assert.ok(one !== two && Buffer.byteLength(one) <= 200);
  assert.doesNotThrow(() => decodeURIComponent(one));
});

test("a label that another sink made is no partition", () => {
  const isPartition = partitionTest("web (1)/{timestamp:yyyy}/{$app}/");
  assert.ok(isPartition("web (1)/2024/shop/"));
  for (const label of ["", "main", "other/2024/shop/", "web (1)/../../shop/"]) assert.ok(!isPartition(label), label);
});

test("keys that cannot work as meant are reported at load", () => {
  const findingsOf = (given) => {
    const found = [];
    const note = (level) => (key) => found.push(`${level} ${key}`);
    s3.check(readOptions(s3, { ...GZIP, ...given }), { error: note("error"), warn: note("warning") });
    return found;
  };
  assert.deepEqual(findingsOf({ FilePath: "a={$a}/" }), []);
  for (const FilePath of ["p/dt={timestamp:yyyy-MM-dd}", "p/a={$a}-", "web"])
    assert.deepEqual(findingsOf({ FilePath }), ["warning FilePath"]);
  assert.deepEqual([findingsOf({ FilePath: "a=1/web-" }), findingsOf({ FilePath: "a=1", FileName: "/b" })], [[], []]);
  assert.deepEqual(findingsOf({ FilePath: "a/../", FileName: "{$a}" }), ["error FileName", "error FilePath"]);
  assert.deepEqual(findingsOf({ ObjectFormat: "zip" }), ["error undefined"]);
});

test("gzip needs no right to list the bucket", async () => {
  assert.deepEqual(await s3.permissions(readOptions(s3, { ...GZIP, FilePath: "web/{$a}/" }), contextOf()), [
    { actions: ["s3:PutObject"], resource: "arn:aws:s3:::logs/web/*" },
  ]);
});
