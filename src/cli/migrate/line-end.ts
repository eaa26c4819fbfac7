import { closeSync, constants, openSync, readSync } from "node:fs";

/** CR LF in 8, 16 and 32 bits, in both byte orders. */
const LINE_ENDS = ["0d0a", "0d000a00", "000d000a", "0d0000000a000000", "0000000d0000000a"].map((hex) =>
  Buffer.from(hex, "hex"),
);
const WIDEST = 4;

/** The AWS agent sends a line at its CR, so its offset can lie before the LF. Here that would be inside the line. */
export function pastLineEnd(path: string, offset: number): number {
  const around = Buffer.alloc(2 * WIDEST, 0xff);
  const before = Math.min(offset, WIDEST);
  let fd: number | undefined;
  try {
    fd = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    readSync(fd, around, WIDEST - before, before + WIDEST, offset - before);
  } catch {
    // A position in a file that cannot be read is reported when it is imported.
    return offset;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  const split = LINE_ENDS.find((end) => end.equals(around.subarray(WIDEST - end.length / 2, WIDEST + end.length / 2)));
  return offset + (split?.length ?? 0) / 2;
}
