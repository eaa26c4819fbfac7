import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Worker } from "node:worker_threads";
import { seededRandom } from "#src/base/random.js";
import { releasedOf, WRITTEN } from "#src/transport/ring/layout.js";
import { RingReader } from "#src/transport/ring/reader.js";
import { Ring } from "#src/transport/ring/ring.js";
import { Shrinker } from "#src/transport/ring/shrinker.js";
import { RingWriter } from "#src/transport/ring/writer.js";
import { packed } from "./frames.js";

function ringWithReader(capacity) {
  const ring = Ring.create(capacity);
  return { ring, reader: new RingReader(ring, ring.addReader()), writer: new RingWriter(ring) };
}

// Positions are 32-bit: start just short of where they turn negative, and of where they return to zero.
for (const [seed, start] of [
  [1, 0],
  [2, 2 ** 31 - 8192],
  [3, -8192],
]) {
  test(`two readers see every frame whole and in order while threads die and the ring shrinks (seed ${seed})`, async () => {
    const total = 3000;
    const ring = Ring.create(4096);
    ring.words[WRITTEN] = start;
    ring.words[releasedOf(0)] = start;
    const slots = [ring.addReader(), ring.addReader()];
    const random = seededRandom(seed);

    async function live(role, slot) {
      const deaths = [random.below(total / 2) + 1, total / 2 + random.below(total / 2) + 1, undefined];
      for (const dieAt of deaths) {
        const workerData = { role, slot, seed, total, dieAt, memory: ring.memory };
        const [code] = await once(new Worker(new URL("worker.js", import.meta.url), { workerData }), "exit");
        assert.equal(code, dieAt === undefined ? 0 : 3);
      }
    }

    const shrinker = new Shrinker(ring);
    let discarded = 0;
    const shrinking = setInterval(() => {
      shrinker.look();
      shrinker.shrink((bytes) => {
        discarded += bytes.fill(0xee).length;
      });
    });
    await Promise.all([live("writer"), ...slots.map((slot) => live("reader", slot))]).finally(() =>
      clearInterval(shrinking),
    );
    assert.ok(discarded > 0);
    assert.deepEqual(
      slots.map((slot) => ring.releasedTag(slot)),
      [total, total],
    );
    assert.equal(ring.used, 0);
  });
}

test("a full ring holds the writer until a frame is released", async () => {
  const { ring, reader, writer } = ringWithReader(256);
  const frame = packed(Buffer.alloc(112));
  assert.deepEqual(
    [1, 2, 3].map((tag) => writer.tryWrite(frame, tag)),
    [true, true, false],
  );

  const writing = writer.write(frame, 3, new AbortController().signal);
  assert.equal(ring.blocked, true);
  reader.release(reader.read());
  const keepAlive = setInterval(() => {}, 1000);
  assert.equal(await writing.finally(() => clearInterval(keepAlive)), true);
  assert.equal(ring.blocked, false);
  assert.deepEqual([reader.read().tag, reader.read().tag, reader.read()], [2, 3, undefined]);
});

test("an aborted wait publishes nothing", async () => {
  const { ring, writer } = ringWithReader(64);
  writer.tryWrite(packed(Buffer.alloc(48)), 1);
  assert.equal(await writer.write(packed(Buffer.alloc(1)), 2, AbortSignal.abort()), false);
  assert.equal(ring.lastTag(0), 1);
  assert.equal(ring.blocked, false);
});

test("a frame that can never fit is refused", () => {
  assert.throws(() => ringWithReader(64).writer.tryWrite(packed(Buffer.alloc(49)), 1), /cannot fit/);
});

test("a new reader starts where the first one stands, and a removed one holds nothing", () => {
  const { ring, reader, writer } = ringWithReader(256);
  for (const tag of [1, 2]) writer.tryWrite(packed(Buffer.alloc(16)), tag);
  reader.release(reader.read());
  const slot = ring.addReader();
  assert.equal(new RingReader(ring, slot).read().tag, 2);
  reader.release(reader.read());
  assert.equal(ring.used, 32);
  ring.removeReader(slot);
  assert.equal(ring.used, 0);
});

test("a look at a frame that is released meanwhile is discarded", () => {
  const { ring, reader, writer } = ringWithReader(256);
  writer.tryWrite(packed(Buffer.alloc(16)), 7);
  assert.equal(
    ring.peek(0, ({ tag }) => tag),
    7,
  );
  const overtaken = () => {
    reader.release(reader.read());
    throw new RangeError("read garbage");
  };
  assert.equal(ring.peek(0, overtaken), undefined);
});

test("shrinking frees all that a burst used, but for the frames that are still held", () => {
  const { ring, reader, writer } = ringWithReader(1 << 20);
  const shrinker = new Shrinker(ring);
  const frames = [1, 2, 3].map((tag) => writer.tryWrite(packed(Buffer.alloc(300_000, tag)), tag) && reader.read());
  const nonZero = () => new Uint8Array(ring.memory).reduce((count, byte) => count + Math.sign(byte), 0);
  assert.equal(shrinker.look(), 0);
  reader.release(frames[1]);
  assert.ok(shrinker.look() >= 900_000);
  shrinker.shrink((bytes) => bytes.fill(0));
  assert.ok(frames[2].payload.every((byte) => byte === 3));
  assert.ok(nonZero() < 301_000);
  reader.release(frames[2]);
  shrinker.shrink((bytes) => bytes.fill(0));
  assert.ok(nonZero() < 100);
  assert.equal(shrinker.look(), 0);
});
