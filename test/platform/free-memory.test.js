import assert from "node:assert/strict";
import { test } from "node:test";
import { discardPages, trimHeap } from "#src/platform/free-memory.js";

test("discarding frees pages within a view, and changes no byte outside it", () => {
  const bytes = Buffer.from(new SharedArrayBuffer(1 << 20)).fill(7);
  const [from, to] = [100_001, 900_001];
  discardPages(bytes.subarray(from, to));
  discardPages(bytes.subarray(10, 5000));
  trimHeap();
  assert.ok([bytes.subarray(0, from), bytes.subarray(to)].every((part) => part.every((byte) => byte === 7)));
  if (process.platform === "linux") assert.equal(bytes[500_000], 0);
});
