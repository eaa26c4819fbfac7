import { isAscii } from "node:buffer";
import type { Guard } from "../../../contracts/guard.js";
import type { Heading } from "../../../records/parsers/heading.js";
import {
  CONTINUED,
  CUT,
  MAX_RECORD_BYTES,
  POISON,
  TARGET_BATCH_BYTES,
  TARGET_BATCH_RECORDS,
} from "../../../transport/batch/layout.js";
import type { FileSource } from "../options.js";
import { type Encoding, unitAt } from "./encodings.js";
import type { Line, Rules, Verdict } from "./line.js";
import { CR, LF, type Lines } from "./lines.js";
import { QuotedLines } from "./quoted-lines.js";
import { ALWAYS_FITS_BYTES, Records } from "./records.js";
import { rulesFor } from "./rules.js";

/** A record that is still open at this size is cut. The excess lets a line near the limit be judged by its start. */
export const LONGEST_WAIT_BYTES = MAX_RECORD_BYTES + (64 << 10);
/** Headings travel with every batch and bookmark. A longer line is data. */
const MAX_HEADING_LENGTH = 64 << 10;

/** A point between two records, with all that is needed to go on from there. */
export interface Place extends Heading {
  /** In raw bytes from the start of the file. */
  offset: number;
  /** Line ends before the offset. */
  line: number;
  /** How many of those `OmitLineNumber` leaves out. */
  uncounted?: number | undefined;
  /** What ended here: a CR whose LF may follow, a line that was sent without its end, or a piece of a long record. */
  after?: "cr" | "open" | "cut" | undefined;
  /** A start line has been met, so `RemoveUnmatched` has nothing more to remove. */
  started?: true | undefined;
}

/** Bytes of one file that lie in the `Lines` buffer. Offsets are in the file. */
export interface Window {
  /** Buffer indexes. The range holds whole code units and begins at the place, or after the byte-order mark. */
  from: number;
  to: number;
  /** The offset that buffer index 0 stands for. */
  origin: number;
  encoding: Encoding;
  /** What is taken as finished at the end: nothing, a record of whole lines, or an unterminated line too. */
  flush: "none" | "record" | "all";
  /** Records that end at or before this offset are only counted. */
  sendAfter: number;
  /** Zeros before this offset are there to stay. */
  settled: number;
  /** Names the file to the guard. */
  unit: number;
}

/** Why cutting stopped: the batch is complete, the bytes ran out, or a line starts with zeros that may be filled in. */
export type Stop = "full" | "end" | "zeros";

/** Cuts a window into records. It keeps nothing between windows: an unfinished record is simply read again. */
export class Cutter implements Line {
  readonly records: Records;
  readonly rules: Rules;
  /** Lines that `RemoveUnmatched` dropped from the last window. */
  removed = 0;
  /** What the rules doubted in the last window, by line. A line that the place has not passed will be judged again. */
  readonly doubts = new Map<number, string>();
  isTop = false;
  isSkipped = false;
  isAscii = false;
  readonly #lines: Lines;
  readonly #source: FileSource;
  readonly #guard: Guard;
  readonly #quoted: QuotedLines | undefined;
  #window!: Window;
  #place!: Place;
  /** Where the current line's text starts. */
  #start = 0;
  /** The open multi-line record: its span, the start of the line after it, and the line ends in it. -1 for none. */
  #openStart = -1;
  #openEnd = 0;
  #openNext = 0;
  #openLines = 0;

  constructor(lines: Lines, source: FileSource, guard: Guard) {
    this.rules = rulesFor(source);
    this.records = new Records(lines, this.rules.groups === true);
    this.#lines = lines;
    this.#source = source;
    this.#guard = guard;
    this.#quoted = this.rules.quotesBetween ? new QuotedLines(lines, this.rules.quotesBetween) : undefined;
  }

  get first(): number {
    return unitAt(this.#lines.bytes, this.#start, this.#window.encoding);
  }

  get heading(): Heading {
    return this.#place;
  }

  text(): string {
    const { bytes, end } = this.#lines;
    if (this.isAscii) return bytes.toString("latin1", this.#start, end);
    return this.#window.encoding.decode(bytes.subarray(this.#start, end));
  }

  doubt(causeAndFix: string): void {
    if (!this.isSkipped) this.doubts.set(this.#place.line + 1, causeAndFix);
  }

  /** Adds the window's finished records to `records`, and moves `place` past them. */
  cut(window: Window, place: Place): Stop {
    const { to, encoding, flush } = window;
    const { bytes } = this.#lines;
    this.#window = window;
    this.#place = place;
    this.#openStart = -1;
    this.removed = 0;
    this.doubts.clear();
    this.#quoted?.open(to, encoding);
    let { from } = window;
    if (place.after === "cr" && from < to && unitAt(bytes, from, encoding) === LF) {
      from += encoding.width;
      this.#pass(from, 0);
    }
    this.isAscii = this.rules.judge !== undefined && encoding.width === 1 && isAscii(bytes.subarray(from, to));
    this.records.open(from, to, encoding, flush === "all");
    this.#lines.open(from, to, encoding);
    const stop = this.#cutLines(from);
    this.#guard.leave();
    return stop === "end" && flush !== "none" && !this.#close() ? "full" : stop;
  }

  #cutLines(from: number): Stop {
    const { to, origin, flush, settled } = this.#window;
    const lines = this.#lines;
    const place = this.#place;
    const { records, rules } = this;
    const fullAt = origin + from + TARGET_BATCH_BYTES;
    while (lines.next < to) {
      if (records.count >= TARGET_BATCH_RECORDS || place.offset >= fullAt) return "full";
      if (!rules.judge && this.#sendOrdinaryLines(fullAt - origin)) continue;
      this.#start = lines.next;
      const isPiece = place.after === "cut" && this.#openStart < 0;
      if (this.first === 0 && !isPiece) {
        if (!this.#skipZeros(settled - origin)) return "zeros";
        if (this.#start === to) return this.#closeAndPass(to);
      }
      const ended = lines.advance();
      const waited = to - (this.#openStart < 0 ? this.#start : this.#openStart);
      if (!ended && flush !== "all" && waited < LONGEST_WAIT_BYTES) return "end";
      const lineEnds = ended ? 1 : 0;
      if (place.after === "open" && this.#openStart < 0 && lines.end === this.#start) this.#pass(lines.next, lineEnds);
      else if (!rules.judge && place.line >= this.#source.SkipLines) {
        if (!this.#send(this.#start, lines.end, lines.next, lineEnds, 0)) return "full";
      } else {
        const verdict = isPiece ? "start" : this.#judge();
        const added = this.#quoted && verdict === "data" ? this.#quoted.extend(this.#start, flush) : 0;
        if (added === undefined) return "end";
        if (!this.#take(verdict, lineEnds + added)) return "full";
      }
    }
    return "end";
  }

  /** The fast path: a run of whole lines that are each a record as they are. False: the next line is not one. */
  #sendOrdinaryLines(fullIndex: number): boolean {
    const { to, origin, encoding, sendAfter } = this.#window;
    const { records } = this;
    const lines = this.#lines;
    const place = this.#place;
    if (place.after === "cut" || place.after === "open" || encoding.bigEndian) return false;
    if (place.offset < sendAfter || place.line < this.#source.SkipLines) return false;
    const { bytes } = lines;
    const firstLine = place.line + 1 - (place.uncounted ?? 0);
    const most = TARGET_BATCH_RECORDS - records.count;
    let start = lines.next;
    let count = 0;
    while (count < most && start < fullIndex && bytes[start] !== 0) {
      if (!lines.advance() || lines.end - start > ALWAYS_FITS_BYTES) {
        lines.open(start, to, encoding);
        break;
      }
      records.add(start, lines.end, origin + lines.next, firstLine + count++, 0);
      start = lines.next;
    }
    if (count > 0) this.#pass(start, count);
    return count > 0;
  }

  /** Zeros that start a line are never text: the hole left by truncating under a writer, or by a crash. */
  #skipZeros(settledIndex: number): boolean {
    const { to, encoding } = this.#window;
    while (this.#start < to && this.first === 0) this.#start += encoding.width;
    if (this.#start > settledIndex) return false;
    if (this.#openStart < 0) this.#pass(this.#start, 0);
    return true;
  }

  #closeAndPass(to: number): Stop {
    if (this.#close()) this.#pass(to, 0);
    return "full";
  }

  #judge(): Verdict | "poison" {
    const { origin, unit, sendAfter } = this.#window;
    const { line } = this.#place;
    const { SkipLines } = this.#source;
    const length = this.#lines.end - this.#start;
    const isSkipped = line < SkipLines || origin + this.#lines.next <= sendAfter;
    if (isSkipped && !this.rules.hasHeadings) return length > MAX_RECORD_BYTES ? "start" : "skip";
    if (length > MAX_RECORD_BYTES && !this.rules.groups) return "data";
    if (!this.#guard.enter(unit, origin + this.#start)) return "poison";
    this.isTop = line === SkipLines;
    this.isSkipped = isSkipped;
    const verdict = this.rules.judge!(this);
    if (typeof verdict === "object" && length <= MAX_HEADING_LENGTH) return verdict;
    return isSkipped ? "skip" : typeof verdict === "object" ? "data" : verdict;
  }

  /** Acts on the current line. False: the batch must end first. */
  #take(verdict: Verdict | "poison", lineEnds: number): boolean {
    const { end, next } = this.#lines;
    if (verdict === "poison") return this.#close() && this.#send(this.#start, end, next, lineEnds, POISON);
    if (verdict === "data" || verdict === "start") {
      return this.rules.groups ? this.#group(verdict, lineEnds) : this.#send(this.#start, end, next, lineEnds, 0);
    }
    if (verdict !== "skip") {
      const isNew = Object.entries(verdict).some(([key, value]) => value !== this.#place[key as keyof Heading]);
      if (isNew && this.records.count > 0) return false;
      Object.assign(this.#place, verdict);
    }
    this.#pass(next, lineEnds);
    return true;
  }

  #group(verdict: "start" | "data", lineEnds: number): boolean {
    const { end, next } = this.#lines;
    if (verdict === "start") {
      if (!this.#close()) return false;
      this.#place.started = true;
    }
    if (this.#openStart < 0) {
      const isBlank = end === this.#start;
      if (verdict === "data" && (isBlank || (this.#source.RemoveUnmatched && !this.#place.started))) {
        if (!isBlank) this.removed++;
        this.#pass(next, lineEnds);
        return true;
      }
      this.#openStart = this.#start;
      this.#openLines = 0;
    }
    this.#openEnd = end;
    this.#openNext = next;
    this.#openLines += lineEnds;
    return end - this.#openStart <= MAX_RECORD_BYTES || this.#close();
  }

  #close(): boolean {
    const start = this.#openStart;
    this.#openStart = -1;
    return start < 0 || this.#send(start, this.#openEnd, this.#openNext, this.#openLines, 0);
  }

  /** False: only a piece was sent, and the rest waits for the next window. */
  #send(start: number, end: number, next: number, lineEnds: number, flags: number): boolean {
    const { origin, sendAfter, encoding } = this.#window;
    const place = this.#place;
    const fits = end - start <= ALWAYS_FITS_BYTES ? end : this.records.fittingEnd(start, end);
    const position = origin + (fits < end ? fits : next);
    if (position > sendAfter) {
      const pieceFlags = (fits < end ? CUT : 0) | (place.after === "cut" ? CONTINUED : 0);
      this.records.add(start, fits, position, place.line + 1 - (place.uncounted ?? 0), flags | pieceFlags);
    }
    if (fits === end) {
      this.#pass(next, lineEnds);
      return true;
    }
    this.#lines.open(start, fits, encoding);
    while (this.#lines.advance()) place.line++;
    place.offset = position;
    place.after = "cut";
    return false;
  }

  /** Moves the place to buffer index `next`. */
  #pass(next: number, lineEnds: number): void {
    const { origin, encoding, sendAfter } = this.#window;
    const place = this.#place;
    const last = unitAt(this.#lines.bytes, next - encoding.width, encoding);
    place.offset = origin + next;
    place.line += lineEnds;
    place.after = last === LF || last === 0 ? undefined : last === CR ? "cr" : "open";
    if (place.offset <= sendAfter && this.#source.OmitLineNumber) place.uncounted = place.line;
  }
}
