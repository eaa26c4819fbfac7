import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { PAYLOADS, pendingFiles, readOldBatch } from "#src/cli/migrate/queue-files.js";
import { put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";
import { oldBatch, putQueue, SINK_TYPES } from "./old-agent.js";

const read = (bytes, type) => {
  const { records, damage } = readOldBatch(bytes, PAYLOADS[type]);
  return { records: records.map(({ bytes, time }) => ({ text: bytes.toString(), time })), damage };
};

test("a batch written out by hand gives its record and time", () => {
  const bytes = Buffer.from(["01000000", "00".repeat(8), "0300000000000000", "68690a"].join(""), "hex");
  bytes.writeBigInt64LE(638_452_305_300_000_000n, 4);
  assert.deepEqual(read(bytes, "KinesisFirehose").records, [{ text: "hi", time: Date.parse("2024-03-05T10:15:30Z") }]);
});

test("a whole batch gives every record, and a cut one those before the cut", () => {
  const text = fc.string({ unit: "grapheme", minLength: 1, maxLength: 200, size: "max" });
  const records = fc.array(fc.record({ text, time: fc.integer({ min: 1, max: 4e12 }) }, { noNullPrototype: true }), {
    maxLength: 5,
  });
  const property = fc.property(fc.constantFrom(...SINK_TYPES), records, fc.nat(), (type, written, cut) => {
    const bytes = oldBatch(type, written);
    assert.deepEqual(read(bytes, type), { records: written, damage: undefined });
    const length = cut % bytes.length;
    const whole = written.filter((_, index) => oldBatch(type, written.slice(0, index + 1)).length <= length);
    const { records, damage } = read(bytes.subarray(0, length), type);
    assert.deepEqual([records, typeof damage], [whole, "string"]);
  });
  fc.assert(property, { seed: 11, numRuns: 200 });
});

test("changed bytes never make the reader throw or give more than the file holds", () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 6 });
  const property = fc.property(fc.constantFrom(...SINK_TYPES), changes, (type, pairs) => {
    const bytes = oldBatch(type, ["one", "two", "three"]);
    for (const [at, value] of pairs) bytes[at % bytes.length] = value;
    assert.ok(
      Buffer.concat(readOldBatch(bytes, PAYLOADS[type]).records.map((each) => each.bytes)).length < bytes.length,
    );
  });
  fc.assert(property, { seed: 12, numRuns: 2000 });
});

test("the index says which batches wait, and without it all do", () => {
  const folder = tempDir();
  putQueue(folder, ["a", "b", "c"], 9);
  const pending = (index) => {
    put(join(folder, "Index"), index);
    const said = [];
    return [
      pendingFiles(folder, (_, message) => said.push(message)).map((file) => Number(basename(file))),
      said.length,
    ];
  };
  assert.deepEqual(pending("9 12"), [[9, 10, 11], 0]);
  assert.deepEqual(pending("10 999999999\r\n"), [[10, 11], 2]);
  assert.deepEqual(pending("\0\0\0\0"), [[9, 10, 11], 1]);
});
