import assert from "node:assert/strict";
import { workerData } from "node:worker_threads";
import { seededRandom } from "#src/base/random.js";
import { RingReader } from "#src/transport/ring/reader.js";
import { Ring } from "#src/transport/ring/ring.js";
import { RingWriter } from "#src/transport/ring/writer.js";
import { frameFor, packed } from "./frames.js";

const { role, memory, slot, seed, total, dieAt } = workerData;
const ring = new Ring(memory);
const never = new AbortController().signal;
const keepAlive = setInterval(() => {}, 1000);

if (role === "writer") {
  const writer = new RingWriter(ring, seed === 2 ? ring.capacity / 2 : undefined);
  for (let number = ring.lastTag(0) + 1; number <= total; number++) {
    const bytes = frameFor(seed, number, ring.capacity);
    const dieHalfway = (target) => {
      target.fill(0xff, 0, target.length >> 1);
      process.exit(3);
    };
    await writer.write(
      number === dieAt ? { byteLength: bytes.length, writeTo: dieHalfway } : packed(bytes),
      number,
      never,
    );
  }
} else {
  const reader = new RingReader(ring, slot);
  const random = seededRandom(seed + slot);
  let held;
  for (let number = ring.releasedTag(slot) + 1; number <= total; number++) {
    let frame = reader.read();
    if (!frame && held) reader.release(held);
    frame ??= await reader.next(never);
    assert.equal(frame.tag, number);
    assert.ok(frameFor(seed, number, ring.capacity).equals(frame.payload), `frame ${number} is damaged`);
    if (number === dieAt) process.exit(3);
    held = frame;
    if (random.below(3) === 0 || number === total) {
      reader.release(frame);
      held = undefined;
    }
  }
}
clearInterval(keepAlive);
