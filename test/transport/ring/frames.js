// Frames whose size and content follow from their number, so that any thread can check any frame.
import { seededRandom } from "#src/base/random.js";

export function frameFor(seed, number, capacity) {
  const random = seededRandom(seed * 1_000_003 + number);
  // Mostly small, sometimes as large as the ring allows.
  const length = random.below(20) === 0 ? random.below(capacity - 15) : random.below(capacity / 16);
  return Buffer.alloc(length, `${number},`);
}

export const packed = (bytes) => ({ byteLength: bytes.length, writeTo: (target) => target.set(bytes) });
