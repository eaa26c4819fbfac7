import { crc32 } from "node:zlib";
import { characterStart } from "../../../base/utf8.js";
import type { ActorContext } from "../../../contracts/declaration.js";
import type { Guard } from "../../../contracts/guard.js";
import { warnOfMisread } from "../../../contracts/misreads.js";
import { MAX_RECORD_BYTES } from "../../../transport/batch/layout.js";
import { headLength, PRINT_BYTES } from "../../files/bookmark.js";
import type { FileSource } from "../../files/options.js";
import { type Cursor, MAX_WINDOW_BYTES } from "../../files/reading/cursor.js";
import { encodingNamed } from "../../files/reading/encodings.js";
import { Framer, MID_LINE_PATIENCE } from "../../files/reading/framer.js";
import { Held, Holdings } from "../../files/reading/held.js";
import { Lines } from "../../files/reading/lines.js";
import type { OpenLog, Progress, Reading } from "../../files/reading/open-log.js";
import type { Lack, Windows } from "../../files/reading/window-reader.js";
import { TICK_MS } from "../../files/schedule.js";
import type { Joining, LogBookmark } from "./bookmark.js";
import type { Generations, Heir } from "./generations.js";
import { Joiner, type Window } from "./joiner.js";

/** What is carried travels in every checkpoint until it is finished, beside a batch. */
const MAX_CARRIED_BYTES = 1 << 20;

type Log = OpenLog & { bookmark: LogBookmark };

/** Reads one window of a container's log into a batch, with the bookmark after it. */
export class LogWindows implements Windows {
  readonly holdings = new Holdings();
  readonly framer: Framer;
  readonly #lines = new Lines(PRINT_BYTES + MAX_WINDOW_BYTES);
  readonly #joiner: Joiner;
  readonly #timeoutMs: number;
  readonly #context: ActorContext;
  readonly #generations: Generations | undefined;
  /** For each stream of a file: where its unfinished record ended at the last look, and since when. */
  readonly #waits = new WeakMap<Cursor, { end: number; since: number }[]>();
  readonly #warned = new WeakMap<Cursor, Set<string>>();

  constructor(source: FileSource, context: ActorContext, guard: Guard, generations?: Generations) {
    this.framer = new Framer(this.#lines, source.RecordTimeoutMs, guard);
    this.#joiner = new Joiner(this.#lines, source, context, guard);
    this.#timeoutMs = source.RecordTimeoutMs;
    this.#context = context;
    this.#generations = generations;
  }

  read(log: Log, rotated: boolean): Reading | Lack | undefined {
    const { content, bookmark, cursor } = log;
    const { offset, joining } = bookmark;
    // Asked first: once the next file has anything, this one gets no more.
    const heir = log.isCopy ? undefined : this.#generations?.heirOf(log, rotated);
    if (heir === "moving") {
      cursor.revisitAt = performance.now() + TICK_MS;
      return { more: log.finalSize >= 0, isPutOff: true };
    }

    const buffer = this.#lines.bytes;
    const carried = bookmark.carried ? buffer.write(bookmark.carried, "base64") : 0;
    const before = Math.min(offset, PRINT_BYTES);
    const origin = offset - before - carried;
    const again = (joining?.through ?? offset) - offset + carried;
    const wanted = Math.min(again + cursor.windowBytes, MAX_WINDOW_BYTES) + before;
    const length = carried + content.read(buffer.subarray(carried), wanted - carried, offset - before);
    const own = buffer.subarray(carried, length);
    const [known, print] = offset === 0 ? [bookmark.peeked ?? 0, bookmark.head] : [before, bookmark.tail];
    if (own.length < known || (known > 0 && print !== undefined && crc32(own.subarray(0, known)) !== print)) {
      return undefined;
    }
    const atEnd = length < wanted;
    const isWhole = !content.archive || content.archive.ending?.kind === "whole";
    const { held } = cursor;
    if (held?.origin === offset - before && held.isMissingFrom(own, atEnd && isWhole)) return { held, now: own };
    if (length < before + again) return undefined;

    const end = origin + length;
    const isFinal = atEnd && (end <= log.finalSize || heir !== undefined || bookmark.lost !== undefined);
    cursor.flushed = atEnd && (isFinal || cursor.isQuietAt(end, this.framer.patience(log, true)));
    const takesAll = isWhole && (isFinal || (rotated && cursor.flushed));
    const window = { from: before, to: length, origin, line: bookmark.line ?? 0, unit: Number(log.key) };
    const isFull = this.#cut({ ...window, unended: takesAll ? "whole" : "wait" }, joining, wanted - before);

    const joiner = this.#joiner;
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    let more = isFull || !atEnd;
    const beside = heir && !more ? this.#carry(heir, origin, length) : undefined;
    if (!more) more = this.#flushDue(cursor, isFinal);
    const advanced = joiner.through - (joining?.through ?? offset);
    cursor.resizeWindow(advanced, !atEnd);
    const next = Math.max(0, joiner.first?.start ?? joiner.through);
    cursor.holding = next < end;
    if (rotated && joiner.through < end && !cursor.flushed) cursor.revisitAt = cursor.endSince + this.#timeoutMs;
    this.#hold(log, own, offset - before, atEnd && cursor.holding ? next : undefined);
    const hasMoved = advanced > 0 || next > offset || joiner.messages.count > 0;
    return { more, progress: hasMoved ? { ...this.#progress(log, own, offset - before, next), beside } : undefined };
  }

  /** Where the largest window holds no further line, what is unfinished has to go, and then that line in pieces. */
  #cut(window: Window, before: Joining | undefined, windowBytes: number): boolean {
    const joiner = this.#joiner;
    const { from, to, origin } = window;
    const isFull = joiner.cut(window, before);
    const isStuck = joiner.through === (before?.through ?? origin + from) && joiner.messages.count === 0;
    if (!isStuck || windowBytes < MAX_WINDOW_BYTES || to - from < windowBytes) return isFull;
    if (joiner.first) for (const stream of [0, 1]) joiner.flush(stream, true);
    else {
      const end = characterStart(this.#lines.bytes, from + MAX_RECORD_BYTES);
      joiner.cut({ ...window, to: end, unended: "piece" }, before);
    }
    return true;
  }

  /** Gives the unfinished records to the log's next file. */
  #carry(heir: Heir, origin: number, length: number): Progress["beside"] {
    const joiner = this.#joiner;
    const { first, state, through } = joiner;
    if (!first || !state || through < origin + length || through - first.start > MAX_CARRIED_BYTES) return undefined;
    const tail = this.#lines.bytes.subarray(first.start - origin, length);
    const carried = tail.at(-1) === 0x0a ? tail : Buffer.concat([tail, Buffer.from("\n")]);
    const open = state.open.map((start) => (start === null ? null : start - first.start - carried.length));
    const start = { carried: carried.toString("base64"), joining: { through: 0, open, cut: state.cut } };
    joiner.pending = [];
    return { ...heir, bookmark: { ...heir.bookmark, ...start } };
  }

  /** Sends the records that have waited long enough. True: that needs another read, to have a batch to itself. */
  #flushDue(cursor: Cursor, isFinal: boolean): boolean {
    const joiner = this.#joiner;
    if (!joiner.first) return false;
    const now = performance.now();
    const waits = this.#waits.get(cursor) ?? [];
    this.#waits.set(cursor, waits);
    const hasOthers = joiner.messages.count > 0;
    for (const [stream, { lines, pieces }] of joiner.pending.entries()) {
      const last = pieces ?? lines;
      if (!last) continue;
      if (waits[stream]?.end !== last.end) waits[stream] = { end: last.end, since: now };
      const dueAt = waits[stream].since + this.#timeoutMs * (pieces ? MID_LINE_PATIENCE : 1);
      if (!isFinal && now < dueAt) cursor.revisitAt = Math.min(cursor.revisitAt, dueAt);
      else if (hasOthers) return true;
      else joiner.flush(stream);
    }
    return false;
  }

  /** Keeps a copy of the file from `offset` on, for when it is taken away. `bytes` start at `origin`. */
  #hold({ content, bookmark, cursor, isCopy }: Log, bytes: Buffer, origin: number, offset: number | undefined): void {
    if (isCopy) return;
    const from = Math.max(0, (offset ?? 0) - PRINT_BYTES);
    const copy = offset === undefined ? undefined : Buffer.from(bytes.subarray(from - origin));
    this.holdings.set(
      cursor,
      copy && new Held(bookmark.path, from, copy, encodingNamed("utf-8"), false, content.stats()),
    );
  }

  #progress(log: Log, bytes: Buffer, origin: number, offset: number): Progress {
    const { bookmark, key, isCopy } = log;
    const { messages, first, state, line, through, isRepeatable } = this.#joiner;
    const print = (end: number) => crc32(bytes.subarray(Math.max(0, end - origin - PRINT_BYTES), end - origin));
    const peeked = offset === 0 ? Math.max(headLength(through), bookmark.peeked ?? 0) : undefined;
    const moved: LogBookmark = {
      ...bookmark,
      offset,
      line: first ? first.line - 1 : line,
      head: origin === 0 ? print(peeked ?? headLength(offset)) : bookmark.head,
      tail: print(offset),
      peeked,
      seal: undefined,
      joining: state,
      carried: first && first.start < 0 ? bookmark.carried : undefined,
    };
    this.#context.counters.add("bytesRead", offset - bookmark.offset);
    this.#warn(log);
    const stream = isRepeatable && !isCopy ? key : undefined;
    const place = { origin: bookmark.path, detail: { home: bookmark.home } };
    return { batch: messages.finish({ readAt: Date.now(), ...(stream && { stream }), ...place }), bookmark: moved };
  }

  /** Counts every odd line, and logs the first of each kind in a file. */
  #warn({ bookmark: { path }, cursor }: Log): void {
    const { strays, messages } = this.#joiner;
    const { counters } = this.#context;
    if (strays) counters.add("unparsed", strays.count);
    for (const [odd, words] of [
      [
        strays,
        "a line is neither CRI nor Docker JSON, and is sent whole. Fix: leave such files out with ExcludeFilter",
      ],
      [
        messages.misfits,
        "a message is not UTF-8, and is read in the system's code page. Fix: have the program print UTF-8",
      ],
    ] as const) {
      if (!odd) continue;
      const warned = this.#warned.get(cursor) ?? new Set();
      if (warned.has(words)) counters.add("warnings", odd.count);
      else warnOfMisread(this.#context, `${path}:${odd.line}: ${words}`, odd.count);
      this.#warned.set(cursor, warned.add(words));
    }
  }
}
