/**
 * Copies `source` into `target` at `at`. `TypedArray.set` copies shared memory word by word, or byte by byte when the
 * two sides are aligned differently; `fill` with a pattern as long as the range is one plain memcpy.
 */
export function copyBytes(source: Uint8Array, target: Uint8Array, at = 0): void {
  if (source.length > 0) Buffer.from(target.buffer, target.byteOffset + at, source.length).fill(source);
}
