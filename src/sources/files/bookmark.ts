// What is stored for each file. A key names one run of content, read from its start, and is never used again: a file
// that is renamed or copied away keeps its key, and new content under the old name gets a new one.
import { randomInt } from "node:crypto";
import type { BigIntStats } from "node:fs";
import { crc32 } from "node:zlib";
import { type Content, withLog } from "./content/content.js";
import type { Place } from "./reading/window.js";
import { fileEndBeforeZeros } from "./reading/zeros.js";

/** The key that says that the source has started before. */
export const STARTED = "started";
/** How much is hashed at the start of a file, and again just before the offset. */
export const PRINT_BYTES = 1024;
const GLIMPSE_BYTES = 16 << 10;
const LF = 10;
/** More in a row than text has in any encoding. */
const ZEROS = Buffer.alloc(8);

/** What the file system says about a file. */
export interface FileFacts {
  /** Device and file id, as text: NTFS ids do not fit a number. */
  id: string;
  /** Epoch milliseconds. */
  born: number;
  modified: number;
  /** When anything about the file last changed. Unlike `modified`, no program can set it. Absent in old bookmarks. */
  changed?: number | undefined;
}

export type Times = Pick<FileFacts, "modified" | "changed">;

export const changedOf = ({ changed, modified }: Times): number => changed ?? modified;

/** What a file held up to an offset. */
export type Prints = Pick<Bookmark, "offset" | "head" | "tail">;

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
  /** The file's times when it was last seen at `home`. The log's later generations were written after these. */
  atHome?: Times | undefined;
  /** Where the selected name led, if it was a link. */
  target?: string | undefined;
  /** Where the selected name's folder really was, if a link led there. */
  folder?: string | undefined;
  /** That link has since been pointed elsewhere. */
  repointed?: true | undefined;
  /** How many bytes were known to lie beyond the offset. */
  unread?: number | undefined;
  /** Hashes of the starts of the log's generations from before the source knew it, which are never read. */
  forerunners?: number[] | undefined;
  /** The later generations that could not be taken and have been accounted for, by id and birth. */
  untaken?: string[] | undefined;
  /** At this size the file is a copy of another that is followed, and so has nothing to read. */
  copy?: { of: string; size: number } | undefined;
  /** The source was watching when it left `path`, so `unread` is all that it can have missed. */
  seenLeaving?: true | undefined;
  /** The source saw that its file had been deleted, and how it ended. */
  seenDeleted?: true | undefined;
  /** It is a generation that was found after its rotation, by an inquiry that has not ended. */
  cameUnseen?: true | undefined;
  /** It left `home` unseen, and the numbers of the generations written after this time are still to be checked. */
  leftUnseen?: number | undefined;
  /** The filters have left it out for a time. */
  parked?: true | undefined;
  /** When it was first missed, in epoch milliseconds. */
  lost?: number | undefined;
  /** How many bytes lay before the start position, and were never sent. Absent: that was not recorded. */
  skipped?: number | undefined;
  /** All that has been read of it was dropped: no record has come of it. */
  barren?: true | undefined;
  /** An archive has nothing more to read for as long as it has this `Archive.seal`. */
  seal?: string | undefined;
  /** The archive's text ended in a fault. */
  damaged?: true | undefined;
  /** At offset 0, while the first record is held back: how many bytes `head` covers. */
  peeked?: number | undefined;
  /** At offset 0, until the first read: the fingerprint of the first records, taken when the file was first opened. */
  glimpse?: Prints | undefined;
  /** With `AfterDelivery`: CRC-32 of all before the offset, if it has been kept from the start. */
  sum?: number | undefined;
  /** The file was complete and read with this stamp. If it is gone, that was `AfterDelivery`. */
  finished?: string | undefined;
}

/** Keys are numbers as text, so that the guard can name a file by its key. */
export const newKey = (): string => String(randomInt(2 ** 48 - 1));

const preciseMs = (nanoseconds = 0n) => Number(nanoseconds / 1000n) / 1000;

/** FAT keeps no change time, and libuv turns the zero that it gives into this day in 2009. */
export const lacksChangeTime = ({ ctimeNs }: BigIntStats) => ctimeNs === 1_240_428_288_000_000_000n;

export const factsOf = (stats: BigIntStats): FileFacts => ({
  id: `${stats.dev}:${stats.ino}`,
  born: preciseMs(stats.birthtimeNs),
  modified: preciseMs(stats.mtimeNs),
  changed: preciseMs(lacksChangeTime(stats) ? stats.mtimeNs : stats.ctimeNs),
});

/**
 * Whether the file that was opened at a path is the one that `stat` found there. Devices are left out: some releases
 * of Node give one device for a path and another for its handle, as on Windows Server 2025, and so does overlayfs.
 */
export const isOpenedAs = (opened: BigIntStats, id: string): boolean => id.endsWith(`:${opened.ino}`);

const scratch = Buffer.allocUnsafeSlow(PRINT_BYTES);

/** The hash of up to `PRINT_BYTES` before `end`; undefined when the file is shorter. */
export function printBefore(content: Content, end: number): number | undefined {
  const length = Math.min(end, PRINT_BYTES);
  return content.read(scratch, length, end - length) === length ? crc32(scratch.subarray(0, length)) : undefined;
}

/** A power of two, so that a file can be looked up under every head that it may have had. */
export const headLength = (offset: number): number => offset && 1 << Math.log2(Math.min(offset, PRINT_BYTES));

/** Each `head` that a bookmark in this file could hold, the longest first. */
export function headsOf(content: Content): number[] {
  const heads: number[] = [];
  for (let length = headLength(content.read(scratch, PRINT_BYTES, 0)); length > 0; length >>= 1) {
    heads.push(crc32(scratch.subarray(0, length)));
  }
  return heads;
}

export const printsAt = (content: Content, offset: number) => ({
  head: printBefore(content, headLength(offset)),
  tail: printBefore(content, offset),
});

const glimpsed = Buffer.allocUnsafeSlow(GLIMPSE_BYTES);

/** Undefined unless there is a whole line after the header. An unended one, or zeros, may yet be written over. */
export function glimpseOf(content: Content, headerLines: number): Prints | undefined {
  const bytes = glimpsed.subarray(0, content.read(glimpsed, GLIMPSE_BYTES, 0));
  const hole = bytes.indexOf(ZEROS);
  const offset = bytes.lastIndexOf(LF, hole) + 1;
  for (let line = 0, end = 0; line <= headerLines; line++) {
    if (end === offset) return undefined;
    end = bytes.indexOf(LF, end) + 1;
  }
  return { offset, ...printsAt(content, offset) };
}

const isSealed = ({ archive }: Content, { seal }: Bookmark) => seal !== undefined && archive?.seal() === seal;

/** Where the stream's text ends. For an archive that is an estimate, and beyond the offset until all of it is read. */
export function endOf(content: Content, bookmark: Bookmark, fileSize?: number): number {
  if (!content.archive) return content.size(fileSize);
  return isSealed(content, bookmark) ? bookmark.offset : Math.max(content.size(), bookmark.offset + 1);
}

/** Whether the file holds what had been read or seen when the bookmark was made. */
export function matches(content: Content, bookmark: Bookmark): boolean {
  const { offset, head, peeked, glimpse } = bookmark;
  if (isSealed(content, bookmark)) return true;
  if (offset > 0) return hasPrints(content, bookmark);
  return (!peeked || printBefore(content, peeked) === head) && (!glimpse || hasPrints(content, glimpse));
}

export function hasPrints(content: Content, { offset, head, tail }: Prints): boolean {
  if (head === undefined) return printBefore(content, offset) !== undefined;
  // The head first: in an archive it is much the cheaper.
  return printBefore(content, headLength(offset)) === head && printBefore(content, offset) === tail;
}

export const bookmarkAtStart = (path: string, { id, born, modified, changed }: FileFacts): Bookmark => ({
  path,
  id,
  born,
  modified,
  changed,
  offset: 0,
  line: 0,
  skipped: 0,
});

/** A bookmark at the start fits any content. A `later` one of the same stream tells which content it is. */
export const withHeadOf = (later: Bookmark | null | undefined, bookmark: Bookmark): Bookmark =>
  bookmark.offset === 0 && !bookmark.peeked && later?.offset && later.head !== undefined
    ? { ...bookmark, peeked: headLength(later.offset), head: later.head }
    : bookmark;

/**
 * A start position at `offset`, or before the zeros that lead up to it. A line that spans it will be sent whole.
 * An archive is passed over as a whole, without unpacking it.
 */
export function bookmarkAt(path: string, facts: FileFacts, offset: number, beat?: () => void): Bookmark {
  const start = { ...bookmarkAtStart(path, facts), offset, line: undefined, skipped: offset };
  try {
    return withLog(path, (content) => {
      if (content.archive) return { ...start, offset: 0, line: 0, seal: content.archive.seal() };
      const textEnd = fileEndBeforeZeros(content, 0, offset, beat);
      // Up to three zeros can belong to the last character.
      const end = offset - textEnd > 3 ? textEnd : offset;
      return { ...start, offset: end, skipped: end, ...printsAt(content, end) };
    });
  } catch {
    // The tailer meets the same error and reports it; the hashes are added once the file opens.
    return start;
  }
}
