import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { linesDestination } from "#src/sinks/lines/destination.js";
import { joinedLength, joinLines } from "#src/sinks/lines/join.js";
import { batchOf, deliver, listOf } from "../support/records.js";

test("joined lines equal the records joined as strings, whatever lies between them in the batch", () => {
  const run = fc.record({
    texts: fc.array(fc.string({ unit: "grapheme" }), { minLength: 2 }),
    gap: fc.constantFrom("", "\n", "\r\n", "x", "\rx", "x\n", "\nskipped\n"),
    from: fc.nat(1),
  });
  const property = fc.property(fc.array(run), fc.constantFrom("\n", "\r\n"), (runs, ending) => {
    const list = listOf(runs.map(({ texts, gap, from }) => ({ batch: batchOf(texts, gap), from, to: texts.length })));
    const lineEnd = Buffer.from(ending);
    const expected = runs.flatMap(({ texts, from }) => texts.slice(from).map((text) => text + ending));
    assert.equal(joinLines(list, lineEnd, Buffer.alloc(joinedLength(list, lineEnd))).toString(), expected.join(""));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a write that ends after its deadline is not repeated by the retries", async () => {
  const written = [];
  const [first, second] = [new AbortController(), new AbortController()];
  let unblock;
  const blocked = new Promise((resolve) => {
    unblock = resolve;
  });
  const destination = linesDestination({}, "\n", async (lines) => {
    first.abort();
    await blocked;
    written.push(lines.toString());
  });
  const late = deliver(destination, ["a", "b"], first.signal);
  const abandoned = deliver(destination, ["a", "b"], second.signal);
  second.abort();
  await assert.rejects(abandoned);
  const retry = deliver(destination, ["a", "b", "c"]);
  unblock();
  await Promise.all([late, retry]);
  await deliver(destination, ["a", "b"]);
  assert.deepEqual(written, ["a\nb\n", "c\n", "a\nb\n"]);
});

test("nor by retries that are smaller", async () => {
  const written = [];
  const deadline = new AbortController();
  const destination = linesDestination({}, "\n", async (lines) => {
    deadline.abort();
    written.push(lines.toString());
  });
  await deliver(destination, ["a", "b", "c"], deadline.signal);
  for (const retry of [["a"], ["b"], ["c", "d"]]) await deliver(destination, retry);
  assert.deepEqual(written, ["a\nb\nc\n", "d\n"]);
});
