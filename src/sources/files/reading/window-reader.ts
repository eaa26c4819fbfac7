import { crc32 } from "node:zlib";
import type { ActorContext } from "../../../contracts/declaration.js";
import type { Guard } from "../../../contracts/guard.js";
import { warnOfMisread } from "../../../contracts/misreads.js";
import { discardPages } from "../../../platform/free-memory.js";
import { headingOf } from "../../../records/parsers/heading.js";
import { TARGET_BATCH_BYTES } from "../../../transport/batch/layout.js";
import { type Bookmark, headLength, PRINT_BYTES } from "../bookmark.js";
import type { FileSource } from "../options.js";
import { MAX_WINDOW_BYTES } from "./cursor.js";
import { Cutter } from "./cutter.js";
import { type Encoding, encodingNamed, isPartOfMark, markOf } from "./encodings.js";
import { endsLine, Framer } from "./framer.js";
import { Held, Holdings } from "./held.js";
import { Lines } from "./lines.js";
import { guessEncoding } from "./mixed.js";
import { emptyBatch, type OpenLog, type Progress, type Reading } from "./open-log.js";
import { saysLocalTime, Timekeeper } from "./timekeeper.js";
import type { Place } from "./window.js";
import { endBeforeZeros } from "./zeros.js";

const SAMPLE_BYTES = 4096;
/** What no longer holds once the offset has moved. */
const UNMARKED = { seal: undefined, peeked: undefined, finished: undefined };

/** What was held of a file, and what the file has in its place, from the same origin. */
export interface Lack {
  held: Held;
  now: Buffer;
}

export type Windows = Pick<WindowReader, "holdings" | "framer" | "read"> & { freeBuffer?(): void };

/** Reads one window of a file's text into a batch, with the bookmark after it. All files go through one buffer. */
export class WindowReader {
  readonly holdings = new Holdings();
  readonly framer: Framer;
  readonly #lines = new Lines(PRINT_BYTES + MAX_WINDOW_BYTES);
  readonly #cutter: Cutter;
  readonly #timekeeper: Timekeeper;
  readonly #source: FileSource;
  readonly #context: ActorContext;
  #usedBytes = 0;

  constructor(source: FileSource, context: ActorContext, guard: Guard) {
    this.framer = new Framer(this.#lines, source.RecordTimeoutMs, guard);
    this.#cutter = new Cutter(this.#lines, source, context, guard);
    this.#timekeeper = new Timekeeper(source, guard);
    this.#source = source;
    this.#context = context;
  }

  /** Undefined: the file no longer holds what was read before. `Lack`: it holds that, but not all that was held back. */
  read(log: OpenLog, rotated: boolean): Reading | Lack | undefined {
    const { content, bookmark, cursor } = log;
    const place = this.#placeOf(log);
    if (this.#source.type === "W3SVCLogSource") place.localTime ??= saysLocalTime(content, place.offset);
    const { offset } = place;
    // The bytes before the offset come in the same read, so no truncation can fall between checking and reading.
    const before = Math.min(offset, PRINT_BYTES);
    const origin = offset - before;
    const length = content.read(this.#lines.bytes, before + cursor.windowBytes, origin);
    const bytes = this.#lines.bytes.subarray(0, length);
    this.#usedBytes = Math.max(this.#usedBytes, length);
    const [known, print] = offset === 0 ? [bookmark.peeked ?? 0, bookmark.head] : [before, bookmark.tail];
    if (length < known || (known > 0 && bookmark.line !== undefined && this.#print(known) !== print)) return undefined;

    const filled = length === before + cursor.windowBytes;
    const { held } = cursor;
    const endsHere = !filled && content.archive?.ending?.kind !== "unfinished";
    if (held?.origin === origin && held.isMissingFrom(bytes, endsHere)) return { held, now: bytes };
    const textEnd = origin + length < cursor.textEnd ? length : endBeforeZeros(bytes, before, length);
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    if (!content.archive) cursor.noteSize(log.size, textEnd < length - 3);
    if (textEnd === before || (offset === 0 && isPartOfMark(bytes))) {
      cursor.holding = false;
      cursor.reserved = length > before && !content.archive;
      if (content.archive) this.framer.flush(log, origin + length, false, this.framer.patience(log, true), true);
      return { more: filled && this.framer.findsTextAfter(log, origin + length) };
    }
    const own = cursor.encoding ?? this.#detect(log, origin, textEnd);
    const { window, edge, patience } = this.framer.frame(log, { bytes, origin, before, textEnd, filled }, own, rotated);
    const { from, to, encoding, flush, sendAfter } = window;
    const firstLine = place.line + 1;
    const stop = this.#cutter.cut(window, place);

    const consumed = place.offset - offset;
    // Zeros alone say nothing about the encoding.
    if (!cursor.encoding && endBeforeZeros(bytes, before, before + consumed) > before) cursor.encoding = own;
    if (encoding !== own) this.#cutter.oddities.note("mixed", firstLine, encoding.name);
    let more = stop === "full" || edge === "window" || edge === "encoding";
    if (!more && edge === "file" && filled && cursor.reserved) more = this.framer.findsTextAfter(log, origin + length);
    if (place.after === "cut") cursor.windowBytes = MAX_WINDOW_BYTES;
    else cursor.resizeWindow(consumed, stop === "end" && edge === "window");
    const isLeft = place.offset < origin + to && to > from;
    cursor.holding = isLeft || edge === "zeros";
    const { groups, quotesBetween } = this.#cutter.rules;
    if (edge === "zeros") cursor.awaitZeros(log.size, this.#source.RecordTimeoutMs);
    else if (isLeft && flush === "none" && (rotated || groups || quotesBetween)) {
      cursor.revisitAt = cursor.endSince + patience;
    }

    const isCounting = place.offset < sendAfter;
    if (isCounting) cursor.counting = place;
    let progress = consumed > 0 && !isCounting ? this.#progress(log, place, origin) : undefined;
    if (isLeft && (edge === "file" || edge === "zeros") && !log.isCopy) {
      const keptFrom = Math.max(0, place.offset - PRINT_BYTES);
      const kept = Buffer.from(bytes.subarray(keptFrom - origin, to));
      const awaitsLineEnd = !endsLine(bytes, window) && !rotated;
      if (!held?.bytes.equals(kept) || held.awaitsLineEnd !== awaitsLineEnd) {
        this.holdings.set(cursor, new Held(bookmark.path, keptFrom, kept, own, awaitsLineEnd, content.stats()));
      }
      if (place.offset === 0 && !isCounting) progress = this.#peek(bookmark, endBeforeZeros(bytes, 0, to));
    } else if (consumed > 0) this.holdings.set(cursor, undefined);
    return { more, progress };
  }

  freeBuffer(): void {
    if (this.#usedBytes < TARGET_BATCH_BYTES) return;
    this.#usedBytes = 0;
    discardPages(this.#lines.bytes);
  }

  /** Gives a fingerprint to a file of which nothing is sent yet, so that its truncation shows and its copy is known. */
  #peek(bookmark: Bookmark, length: number): Progress | undefined {
    const peeked = headLength(length);
    if (peeked <= (bookmark.peeked ?? 0)) return undefined;
    return { batch: emptyBatch(), bookmark: { ...bookmark, peeked, head: this.#print(peeked) } };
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

  #detect({ content }: OpenLog, origin: number, textEnd: number): Encoding {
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
    return guessEncoding(sample);
  }

  /** `Bookmark.sum`, once the bytes up to buffer index `to` are passed. */
  #sum({ offset, sum = offset === 0 ? 0 : undefined }: Bookmark, origin: number, to: number) {
    if (this.#source.AfterDelivery === "keep" || sum === undefined) return undefined;
    return crc32(this.#lines.bytes.subarray(offset - origin, to), sum);
  }

  #progress({ key, content, bookmark, cursor, isCopy }: OpenLog, place: Place, origin: number): Progress {
    const { path } = bookmark;
    const { offset } = place;
    const { oddities, records, doubts } = this.#cutter;
    oddities.report(this.#context, this.#source, path, cursor);
    for (const [line, doubt] of doubts) {
      if (line <= place.line) warnOfMisread(this.#context, `${path}:${line}: ${doubt}`);
    }
    this.#context.counters.add("bytesRead", offset - bookmark.offset);
    cursor.counting = undefined;
    const head = origin === 0 ? this.#print(headLength(offset)) : bookmark.head;
    const tail = this.#print(offset - origin);
    const sum = this.#sum(bookmark, origin, offset - origin);
    const barren = (records.count === 0 && (bookmark.offset === 0 || bookmark.barren)) || undefined;
    const detail = this.#timekeeper.detail(place, content);
    const batch = records.finish({ readAt: Date.now(), ...(!isCopy && { stream: key }), origin: path, detail });
    this.#timekeeper.pass(batch, place, Number(key));
    return { batch, bookmark: { ...bookmark, ...place, ...UNMARKED, head, tail, sum, barren } };
  }
}
