import assert from "node:assert/strict";
import { test } from "node:test";
import { addressOf, OutputBuffer } from "#src/platform/win32/memory.js";

const TOO_SMALL = 122;
const INVALID_DATA = 13;

/** A call that needs `units`, and answers `code` while it has less. */
const needing = (units, code) => (_, size) => {
  const fits = size[0] >= units;
  size[0] = units;
  return fits ? 0 : code;
};

test("the buffer grows to what a call asks for, in bytes or in characters", () => {
  const [bytes, characters] = [new OutputBuffer(8), new OutputBuffer(8, 2)];
  assert.deepEqual([bytes.fill(needing(100, TOO_SMALL)), bytes.bytes.length], [0, 100]);
  assert.deepEqual([characters.fill(needing(100, TOO_SMALL)), characters.bytes.length], [0, 200]);
});

test("a call that succeeds but claims more than the buffer holds is made again with a larger one", () => {
  const output = new OutputBuffer(8);
  assert.deepEqual([output.fill(needing(100, 0)), output.bytes.length], [0, 100]);
});

test("absurd or endless demands are refused, and other errors pass", () => {
  const output = new OutputBuffer(8);
  const codes = [needing(2 ** 31, 0), () => TOO_SMALL, () => 5].map((call) => output.fill(call));
  assert.deepEqual(codes, [INVALID_DATA, INVALID_DATA, 5]);
});

test("a pointer is followed only within what was written", () => {
  const output = new OutputBuffer(64);
  output.fill((buffer, size) => {
    buffer.writeBigUInt64LE(addressOf(buffer) + 20n, 0);
    buffer.writeBigUInt64LE(addressOf(buffer) + 40n, 16);
    size[0] = 24;
    return 0;
  });
  assert.deepEqual([output.follow(0), output.follow(8)], [20, undefined]);
  assert.throws(() => output.follow(16), RangeError);
});

test("there is slack behind the room that a call is told of, for those that write a NUL beyond it", () => {
  const slack = [];
  new OutputBuffer(8, 2).fill((buffer, size) => {
    slack.push(buffer.buffer.byteLength - buffer.byteOffset - 2 * size[0] >= 2);
    return needing(64, TOO_SMALL)(buffer, size);
  });
  assert.deepEqual(slack, [true, true]);
});
