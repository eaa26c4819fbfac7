import assert from "node:assert/strict";
import { test } from "node:test";
import { HANDLE_TABLE_BYTES, HandleTable } from "#src/platform/win32/handles.js";

function newTable(scratch) {
  const closed = [];
  const closers = { child: (h) => closed.push(`child ${h}`), parent: (h) => closed.push(`parent ${h}`) };
  return { table: new HandleTable(closers, scratch), closed };
}

test("a second table over the same memory closes what the first left open, children first and once", () => {
  const scratch = new SharedArrayBuffer(HANDLE_TABLE_BYTES);
  const worker = newTable(scratch);
  worker.table.open("parent", () => 1n);
  worker.table.close(worker.table.open("parent", () => 2n));
  worker.table.open("parent", () => null);
  worker.table.reserve("child", 3).set([3n, 4n]);
  const supervisor = newTable(scratch);
  supervisor.table.closeAll();
  supervisor.table.closeAll();
  assert.deepEqual(worker.closed, ["parent 2"]);
  assert.deepEqual(supervisor.closed, ["child 3", "child 4", "parent 1"]);
});

test("reserved slots can be emptied and filled again", () => {
  const { table, closed } = newTable();
  table.open("parent", () => 1n);
  const slots = table.reserve("child", 2);
  slots.set([2n, 3n]);
  table.empty(slots);
  slots.set([4n]);
  table.empty(slots);
  assert.deepEqual(closed, ["child 2", "child 3", "child 4"]);
});

test("slots are reused, and a full table refuses before the handle is made", () => {
  const { table } = newTable();
  table.reserve("child", 2047);
  for (let round = 0; round < 3; round++) table.close(table.open("parent", () => 9n));
  table.open("parent", () => 9n);
  assert.throws(() => table.open("parent", () => assert.fail()), /at most 2048 native handles/);
});

test("a disowned handle is left open", () => {
  const { table, closed } = newTable();
  table.disown(table.open("parent", () => 1n));
  table.open("parent", () => 2n);
  table.closeAll();
  assert.deepEqual(closed, ["parent 2"]);
});
