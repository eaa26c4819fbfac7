import { crc32 } from "node:zlib";
import { InputError } from "../../../base/errors.js";
import { countOf } from "../../../base/units.js";
import type { ActorContext } from "../../../contracts/declaration.js";
import type { Guard } from "../../../contracts/guard.js";
import { warnOfMisread } from "../../../contracts/misreads.js";
import { headingOf } from "../../../records/parsers/heading.js";
import { BatchBuilder } from "../../../transport/batch/builder.js";
import { type Packed, TARGET_BATCH_BYTES } from "../../../transport/batch/layout.js";
import { type Bookmark, headLength, PRINT_BYTES } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { type Archive, beatWhileUnpacking } from "../content/gzip-text.js";
import type { FileSource } from "../options.js";
import { Cutter, LONGEST_WAIT_BYTES, type Place, type Window } from "./cutter.js";
import {
  type Encoding,
  encodingNamed,
  guessWideEncoding,
  isPartOfMark,
  markOf,
  unitAt,
  utf8OrCodePage,
} from "./encodings.js";
import { CR, LF, Lines } from "./lines.js";
import { Timekeeper } from "./timekeeper.js";
import { endBeforeZeros, fileEndBeforeZeros } from "./zeros.js";

const MIN_WINDOW_BYTES = 16 << 10;
/** Holds the longest wait beside a byte-order mark, an LF left over from the last line and a CR that is held back. */
const MAX_WINDOW_BYTES = LONGEST_WAIT_BYTES + 16;
const SAMPLE_BYTES = 4096;
/** A writer that stopped inside a line has more to say about the record, so the record waits this much longer. */
const MID_LINE_PATIENCE = 5;
/** An archive that stops short is taken to be still in the writing until it has been quiet for this long. */
const UNFINISHED_ARCHIVE_MS = 15_000;
const ZERO_SEARCH_GAP_MS = 10_000;

/** What the reader remembers about one file while the source runs. Times are on the monotonic clock. */
export class Cursor {
  /** When the file needs another read even if it looks unchanged. */
  revisitAt = Number.POSITIVE_INFINITY;
  /** The last read left an unfinished record behind. */
  holding = false;
  /** The file ends in zeros, so it can gain text without a change of size or time. */
  reserved = false;
  encoding: Encoding | undefined;
  windowBytes = TARGET_BATCH_BYTES;
  /** How far the lines before a start position have been counted. */
  counting: Place | undefined;
  /** Where the text ended at the last read that got there, and since when. */
  end = -1;
  endSince = 0;
  /** It had been quiet there for long enough. */
  flushed = false;
  /** Text is known to reach this offset, whatever zeros come before it. */
  textEnd = 0;
  searchZerosAt = 0;
  /** See `Window.settled`, and what it will become. */
  settled = 0;
  settling: { size: number; at: number } | undefined;
}

export interface OpenLog {
  readonly key: string;
  readonly content: Content;
  readonly size: number;
  readonly bookmark: Bookmark;
  readonly cursor: Cursor;
  /** A file that ends at or before this offset is complete. */
  readonly finalSize: number;
}

export interface Reading {
  /** Absent when the position has not moved. The batch borrows the reader's buffer until the next read. */
  progress?: { batch: Packed; bookmark: Bookmark } | undefined;
  /** Another read would get further now. */
  more: boolean;
  /** The archive has given all that it can, which is not all that it held. */
  damage?: InputError | undefined;
}

/** Reads files a batch at a time, all through one buffer. */
export class Reader {
  readonly #lines = new Lines(PRINT_BYTES + MAX_WINDOW_BYTES);
  readonly #cutter: Cutter;
  readonly #timekeeper: Timekeeper;
  readonly #source: FileSource;
  readonly #context: ActorContext;
  readonly #guard: Guard;

  constructor(source: FileSource, context: ActorContext, guard: Guard) {
    this.#cutter = new Cutter(this.#lines, source, guard);
    this.#timekeeper = new Timekeeper(source, guard);
    this.#source = source;
    this.#context = context;
    this.#guard = guard;
    beatWhileUnpacking(() => guard.beat());
  }

  /** `rotated`: the writer has moved on to another file. Undefined: the file no longer holds what was read before. */
  read(log: OpenLog, rotated: boolean): Reading | undefined {
    const { archive } = log.content;
    if (!archive) return this.#readText(log, rotated);
    // Zeros in an archive will never be filled in.
    log.cursor.textEnd = log.cursor.settled = Number.POSITIVE_INFINITY;
    // Taken first, so that what is added during the read breaks it.
    const seal = archive.seal();
    const reading = this.#readText(log, true);
    return !reading || reading.more ? reading : this.#endArchive(log, archive, seal, reading);
  }

  /** Seals the bookmark of an archive that has no more to give. */
  #endArchive(log: OpenLog, { ending }: Archive, seal: string, reading: Reading): Reading {
    const { cursor, key } = log;
    const bookmark = reading.progress?.bookmark ?? log.bookmark;
    const { path } = bookmark;
    if (!ending) return { ...reading, more: true };
    const isWhole = ending.kind === "whole";
    const patience = this.#archivePatience(log);
    if (isWhole ? cursor.holding : !cursor.flushed) {
      cursor.revisitAt = cursor.endSince + patience;
      return reading;
    }
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    const batch =
      reading.progress?.batch ?? new BatchBuilder().finish({ readAt: Date.now(), stream: key, origin: path });
    const progress = { batch, bookmark: { ...bookmark, seal, damaged: isWhole ? undefined : (true as const) } };
    if (isWhole) return { more: false, progress };
    const cause = ending.kind === "damaged" ? ending.cause : "it stops short";
    const damage = new InputError(
      `the archive ${path} is damaged (${cause}), and was read as far as line ${bookmark.line ?? 0}`,
      "replace it with a sound copy; if it is still being written, the rest is read when it comes",
    );
    return { more: false, progress, damage };
  }

  #archivePatience({ content }: OpenLog): number {
    return content.archive?.ending?.kind === "unfinished" ? UNFINISHED_ARCHIVE_MS : this.#source.RecordTimeoutMs;
  }

  #readText(log: OpenLog, rotated: boolean): Reading | undefined {
    const { content, bookmark, cursor } = log;
    const { archive } = content;
    const { bytes } = this.#lines;
    const place = this.#placeOf(log);
    const { offset } = place;
    // The bytes before the offset come in the same read, so no truncation can fall between checking and reading.
    const before = Math.min(offset, PRINT_BYTES);
    const origin = offset - before;
    const length = content.read(bytes, before + cursor.windowBytes, origin);
    const isCounting = bookmark.line === undefined;
    if (length < before || (before > 0 && !isCounting && this.#print(before) !== bookmark.tail)) return undefined;

    const filled = length === before + cursor.windowBytes;
    const textEnd = origin + length < cursor.textEnd ? length : endBeforeZeros(bytes, before, length);
    if (textEnd === before || (offset === 0 && isPartOfMark(bytes.subarray(0, length)))) {
      cursor.holding = false;
      cursor.revisitAt = Number.POSITIVE_INFINITY;
      cursor.reserved = length > before && !archive;
      if (archive) this.#flush(log, origin + length, false, this.#archivePatience(log), true);
      return { more: filled && this.#findsTextAfter(log, origin + length) };
    }
    const encoding = cursor.encoding ?? this.#detect(log, origin, textEnd);
    const { width } = encoding;
    const from = offset === 0 ? (markOf(bytes.subarray(0, length))?.bytes.length ?? 0) : before;
    // The last unit may end in zeros, or be only partly written.
    let to = from + Math.min(Math.ceil((textEnd - from) / width), Math.floor((length - from) / width)) * width;
    cursor.reserved = length - to >= width && !archive;
    const atEnd = !filled || cursor.reserved;
    const last = to > from ? unitAt(bytes, to - width, encoding) : LF;
    if (!atEnd && last === CR) to -= width;

    const patience = archive ? this.#archivePatience(log) : this.#patience(last === CR || last === LF, rotated);
    const flush = atEnd ? this.#flush(log, origin + to, filled, patience, rotated) : "none";
    const sendAfter = isCounting ? Math.ceil(bookmark.offset / width) * width : 0;
    const settled = Math.max(this.#settle(cursor), log.finalSize, sendAfter);
    const window = { from, to, origin, encoding, flush, sendAfter, settled, unit: Number(log.key) };
    const stop = this.#cutter.cut(window, place);

    const consumed = place.offset - offset;
    // Zeros alone say nothing about the encoding.
    if (!cursor.encoding && endBeforeZeros(bytes, before, before + consumed) > before) cursor.encoding = encoding;
    let more = stop === "full" || (stop === "end" && !atEnd);
    if (!more && filled && cursor.reserved) more = this.#findsTextAfter(log, origin + length);
    if (place.after === "cut") cursor.windowBytes = MAX_WINDOW_BYTES;
    else this.#resizeWindow(cursor, consumed, stop === "end" && !atEnd);
    cursor.holding = place.offset < origin + to && to > from;
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    if (stop === "zeros") {
      cursor.settling ??= { size: log.size, at: performance.now() + this.#source.RecordTimeoutMs };
      cursor.revisitAt = cursor.settling.at;
    } else if (
      cursor.holding &&
      flush === "none" &&
      (rotated || this.#cutter.rules.groups || this.#cutter.rules.quotesBetween)
    ) {
      cursor.revisitAt = cursor.endSince + patience;
    }
    if (place.offset < sendAfter) {
      cursor.counting = place;
      return { more };
    }
    return { more, progress: consumed > 0 ? this.#progress(log, place, origin) : undefined };
  }

  #print(end: number): number {
    return crc32(this.#lines.bytes.subarray(Math.max(0, end - PRINT_BYTES), end));
  }

  #placeOf({ bookmark, cursor }: OpenLog): Place {
    const { offset, line, uncounted, after, started } = bookmark;
    if (line !== undefined) return { offset, line, uncounted, after, started, ...headingOf(bookmark) };
    if (cursor.counting) return cursor.counting;
    const { OmitLineNumber, SkipLines } = this.#source;
    const needsAll = !OmitLineNumber || SkipLines > 0 || this.#cutter.rules.hasHeadings;
    // Otherwise it is enough to find the start of the line that spans the start position.
    return { offset: needsAll ? 0 : Math.max(0, offset - (offset % 4) - TARGET_BATCH_BYTES), line: 0 };
  }

  #detect({ content, bookmark }: OpenLog, origin: number, textEnd: number): Encoding {
    let head = Buffer.allocUnsafe(SAMPLE_BYTES);
    head = head.subarray(0, content.read(head, SAMPLE_BYTES, 0));
    const marked = markOf(head)?.encoding;
    if (marked) return marked;
    if (this.#source.Encoding) return encodingNamed(this.#source.Encoding);
    let sample: Buffer = head.subarray(0, endBeforeZeros(head, 0, head.length));
    if (sample.length === 0) {
      // The file starts with a hole, so the text at hand has to do.
      const start = Math.max(0, textEnd - SAMPLE_BYTES);
      sample = this.#lines.bytes.subarray(start + (-(origin + start) & 3), textEnd);
    }
    const warn = (name: string) =>
      this.#context.log.warn(
        `${bookmark.path} has lines that are not UTF-8, which are read as ${name}. Fix: set Encoding to the file's encoding`,
      );
    return guessWideEncoding(sample) ?? utf8OrCodePage(warn);
  }

  /** How long the file must be quiet before what it ends with is sent. */
  #patience(endsLine: boolean, rotated: boolean): number {
    return this.#source.RecordTimeoutMs * (endsLine || rotated ? 1 : MID_LINE_PATIENCE);
  }

  /** Quiet is judged by reading, and not by the clock alone: a pause in reading is not a pause in writing. */
  #flush(log: OpenLog, end: number, filled: boolean, patience: number, rotated: boolean): Window["flush"] {
    const { cursor, finalSize } = log;
    const now = performance.now();
    if (end !== cursor.end) {
      cursor.end = end;
      cursor.endSince = now;
    }
    const isFinal = end <= finalSize;
    cursor.flushed = isFinal || now >= cursor.endSince + patience;
    if (!cursor.flushed) return "none";
    // Where an archive breaks off, it does so in the middle of a line.
    const { archive } = log.content;
    if (archive) return archive.ending?.kind === "whole" ? "all" : "record";
    if (filled && this.#findsTextAfter(log, end)) return "none";
    return isFinal || rotated ? "all" : "record";
  }

  /** Whether the zeros at `offset` are a hole with text after it. Reserved space can be large, so this is rationed. */
  #findsTextAfter({ content, size, cursor }: OpenLog, offset: number): boolean {
    if (cursor.textEnd > offset) return true;
    const now = performance.now();
    const searchesAll = now >= cursor.searchZerosAt;
    const from = searchesAll ? offset : Math.max(offset, size - SAMPLE_BYTES);
    const end = fileEndBeforeZeros(content, from, size, () => this.#guard.beat());
    if (end > from) cursor.textEnd = end;
    // A search that took long is repeated all the less often.
    else if (searchesAll) cursor.searchZerosAt = now + Math.max(ZERO_SEARCH_GAP_MS, (performance.now() - now) * 1000);
    return end > from;
  }

  #settle(cursor: Cursor): number {
    if (cursor.settling && performance.now() >= cursor.settling.at) {
      cursor.settled = cursor.settling.size;
      cursor.settling = undefined;
    }
    return cursor.settled;
  }

  /** Doubles while a record does not fit, and shrinks while batches end early, so that little is read twice. */
  #resizeWindow(cursor: Cursor, consumed: number, ranOut: boolean): void {
    if (consumed > 0) cursor.windowBytes = Math.min(Math.max(consumed * 2, MIN_WINDOW_BYTES), TARGET_BATCH_BYTES);
    else if (ranOut) cursor.windowBytes = Math.min(cursor.windowBytes * 2, MAX_WINDOW_BYTES);
  }

  #progress({ key, content, bookmark, cursor }: OpenLog, place: Place, origin: number): Reading["progress"] {
    const { path } = bookmark;
    const { offset } = place;
    const { removed, records, doubts } = this.#cutter;
    const { log, counters } = this.#context;
    if (removed > 0) log.warn(`${path}: RemoveUnmatched dropped ${countOf(removed, "line")} before the first record`);
    for (const [line, doubt] of doubts)
      if (line <= place.line) warnOfMisread(this.#context, `${path}:${line}: ${doubt}`);
    counters.add("bytesRead", offset - bookmark.offset);
    cursor.counting = undefined;
    const head = origin === 0 ? this.#print(headLength(offset)) : bookmark.head;
    const detail = this.#timekeeper.detail(place, content);
    const batch = records.finish({ readAt: Date.now(), stream: key, origin: path, detail });
    place.previous = this.#timekeeper.after(batch, place, Number(key));
    return {
      batch,
      bookmark: { ...bookmark, ...place, seal: undefined, head, tail: this.#print(offset - origin) },
    };
  }
}
