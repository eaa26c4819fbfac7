// What is stored for each file. A key names one run of content, read from its start, and is never used again: a file
// that is renamed or copied away keeps its key, and new content under the old name gets a new one.
import { randomInt } from "node:crypto";
import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import type { Place } from "./reading/cutter.js";
import { fileEndBeforeZeros } from "./reading/zeros.js";

/** The key that says that the source has started before. */
export const STARTED = "started";
/** How much is hashed at the start of a file, and again just before the offset. */
export const PRINT_BYTES = 1024;

/** What the file system says about a file. */
export interface FileFacts {
  /** Device and file id, as text: NTFS ids do not fit a number. */
  id: string;
  /** Epoch milliseconds. */
  born: number;
  modified: number;
}

/** Without `line`, the offset is a start position, and the lines before it are still to be read for their count. */
export interface Bookmark extends FileFacts, Omit<Place, "line"> {
  path: string;
  line?: number | undefined;
  /** CRC-32 of the first `headLength(offset)` bytes. Absent, with `tail`, while the file could not be opened. */
  head?: number | undefined;
  /** CRC-32 of up to `PRINT_BYTES` before the offset. */
  tail?: number | undefined;
  /** The path before the first rotation. */
  home?: string | undefined;
  /** When it was first missed, in epoch milliseconds. */
  lost?: number | undefined;
}

/** Keys are numbers as text, so that the guard can name a file by its key. */
export const newKey = (): string => String(randomInt(2 ** 48 - 1));

const preciseMs = (nanoseconds: bigint) => Number(nanoseconds / 1000n) / 1000;

export const factsOf = (stats: BigIntStats): FileFacts => ({
  id: `${stats.dev}:${stats.ino}`,
  born: preciseMs(stats.birthtimeNs),
  modified: preciseMs(stats.mtimeNs),
});

/** Read-only, and on Windows sharing everything. It does not wait even if a FIFO has just taken the file's place. */
export const openLog = (path: string): number => openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));

export function withLog<T>(path: string, use: (fd: number) => T): T {
  const fd = openLog(path);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

const scratch = Buffer.allocUnsafeSlow(PRINT_BYTES);

/** The hash of up to `PRINT_BYTES` before `end`; undefined when the file is shorter. */
export function printBefore(fd: number, end: number): number | undefined {
  const length = Math.min(end, PRINT_BYTES);
  return readSync(fd, scratch, 0, length, end - length) === length ? crc32(scratch.subarray(0, length)) : undefined;
}

/** A power of two, so that a file can be looked up under every head that it may have had. */
export const headLength = (offset: number): number => offset && 1 << Math.log2(Math.min(offset, PRINT_BYTES));

/** Each `head` that a bookmark in this file could hold, the longest first. */
export function headsOf(fd: number): number[] {
  const heads: number[] = [];
  for (let length = headLength(readSync(fd, scratch, 0, PRINT_BYTES, 0)); length > 0; length >>= 1) {
    heads.push(crc32(scratch.subarray(0, length)));
  }
  return heads;
}

export const printsAt = (fd: number, offset: number) => ({
  head: printBefore(fd, headLength(offset)),
  tail: printBefore(fd, offset),
});

/** Whether the file holds what had been read when the bookmark was made. */
export function matches(fd: number, { offset, head, tail }: Bookmark): boolean {
  if (offset === 0) return true;
  if (head === undefined) return fstatSync(fd).size >= offset;
  return printBefore(fd, offset) === tail && printBefore(fd, headLength(offset)) === head;
}

export const bookmarkAtStart = (path: string, { id, born, modified }: FileFacts): Bookmark => ({
  path,
  id,
  born,
  modified,
  offset: 0,
  line: 0,
});

/** A start position at `offset`, or before the zeros that lead up to it. A line that spans it will be sent whole. */
export function bookmarkAt(path: string, facts: FileFacts, offset: number, beat?: () => void): Bookmark {
  const start = { ...bookmarkAtStart(path, facts), offset, line: undefined };
  try {
    return withLog(path, (fd) => {
      const textEnd = fileEndBeforeZeros(fd, 0, offset, beat);
      // Up to three zeros can belong to the last character.
      const end = offset - textEnd > 3 ? textEnd : offset;
      return { ...start, offset: end, ...printsAt(fd, end) };
    });
  } catch {
    // The tailer meets the same error and reports it; the hashes are added once the file opens.
    return start;
  }
}
