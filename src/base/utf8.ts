/** The start of the UTF-8 character that covers byte `at`. */
export function characterStart(bytes: Uint8Array, at: number): number {
  let start = at;
  while (at - start < 3 && (bytes[start]! & 0xc0) === 0x80) start--;
  return start;
}
