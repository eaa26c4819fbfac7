import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";

test("whatever is built reads back the same, from one builder used again and again", () => {
  const builder = new BatchBuilder();
  const whole = fc.maxSafeNat();
  const text = fc.string({ unit: "grapheme" });
  const record = fc.record(
    { text, position: whole, line: whole, time: whole, flags: fc.nat(15), label: text },
    { noNullPrototype: true },
  );
  const roundTrip = (records, copies) => {
    const all = Array(copies).fill(records).flat();
    for (const { text, ...info } of all) builder.add(info.flags % 2 ? text : Buffer.from(text), info);
    const batch = Batch.from(builder.finish({ readAt: 5 }));
    const { positions, lines, times, flags } = batch;
    const read = (_, at) => ({
      text: batch.text(at),
      position: positions[at],
      line: lines[at],
      time: times[at],
      flags: flags[at],
      label: batch.label(at),
    });
    assert.deepEqual(Array.from({ length: batch.count }, read), all);
  };
  fc.assert(fc.property(fc.array(record), fc.constantFrom(1, 1, 300), roundTrip), { seed: 1, numRuns: 50 });
});

test("bytes that the header does not describe are refused", () => {
  const builder = new BatchBuilder();
  builder.add("text");
  const { bytes } = Batch.from(builder.finish({ readAt: 0 }));
  for (const length of [0, 8, bytes.length - 1]) assert.throws(() => new Batch(bytes.subarray(0, length)), RangeError);
});
