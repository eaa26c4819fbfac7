import assert from "node:assert/strict";
import { test } from "node:test";
import { abandonedThreads, mayReplace, noteAbandoned } from "#src/agent/supervisor/abandoned.js";
import { Fence } from "#src/transport/ring/fence.js";
import { RingReader } from "#src/transport/ring/reader.js";
import { Ring } from "#src/transport/ring/ring.js";
import { RingWriter } from "#src/transport/ring/writer.js";

test("an actor leaves only so many threads stuck, and gets another when one returns", async () => {
  const returns = [];
  const inADay = performance.now() + 86_400_000;
  while (mayReplace("a", inADay) && returns.length < 100) noteAbandoned("a", new Promise((end) => returns.push(end)));
  assert.equal(abandonedThreads("a"), 6);
  assert.ok(mayReplace("b"));
  await returns[0]();
  assert.deepEqual([mayReplace("a"), mayReplace("a", inADay)], [false, true]);
});

test("a thread behind a closed fence can neither publish nor release", () => {
  const ring = Ring.create(1024);
  const [reader, writer] = [new RingReader(ring, ring.addReader()), new RingWriter(ring)];
  const supervisor = new Fence(Fence.own.memory);
  writer.tryWrite({ byteLength: 1, writeTo: () => assert.equal(supervisor.close(), false) }, 1);
  assert.equal(supervisor.close(), true);
  const { written } = ring;
  assert.throws(() => writer.tryWrite({ byteLength: 1, writeTo() {} }, 2), /told to end/);
  assert.throws(() => reader.release(reader.read()), /told to end/);
  assert.deepEqual([ring.written, ring.released(0)], [written, 0]);
});
