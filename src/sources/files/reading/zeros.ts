// Zero bytes at the end of a file are space that its writer has reserved, and not yet content.
import type { Content } from "../content/content.js";

const ZEROS = Buffer.alloc(4096);
const CHUNK_BYTES = 64 << 10;
const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);

/** Where the bytes in [from, to) end once zeros are dropped from their end. */
export function endBeforeZeros(bytes: Buffer, from: number, to: number): number {
  let end = to;
  while (end - from >= ZEROS.length && ZEROS.compare(bytes, end - ZEROS.length, end) === 0) end -= ZEROS.length;
  while (end > from && bytes[end - 1] === 0) end--;
  return end;
}

/** Like `endBeforeZeros`, for a part of a file. `beat` is called while the search goes on. */
export function fileEndBeforeZeros(content: Content, from: number, to: number, beat?: () => void): number {
  for (let end = to, size = 64; end > from; size = CHUNK_BYTES) {
    const start = Math.max(from, end - size);
    const length = endBeforeZeros(chunk, 0, content.read(chunk, end - start, start));
    if (length > 0) return start + length;
    end = start;
    beat?.();
  }
  return from;
}
