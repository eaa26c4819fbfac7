import { isAscii } from "node:buffer";
import type { ActorContext } from "../../../contracts/declaration.js";
import type { Guard } from "../../../contracts/guard.js";
import { notePatternTimeout } from "../../../contracts/pattern-timeouts.js";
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
import { markLengthAt, unitAt } from "./encodings.js";
import type { Line, Rules, Verdict } from "./line.js";
import { CR, LF, type Lines } from "./lines.js";
import { Oddities } from "./oddities.js";
import { QuotedLines } from "./quoted-lines.js";
import { ALWAYS_FITS_BYTES, Records } from "./records.js";
import { rulesFor } from "./rules.js";
import type { Place, Window } from "./window.js";

/** A record that is still open at this size is cut. The excess lets a line near the limit be judged by its start. */
export const LONGEST_WAIT_BYTES = MAX_RECORD_BYTES + (64 << 10);
/** Headings travel with every batch and bookmark. A longer line is data. */
const MAX_HEADING_LENGTH = 64 << 10;

const HASH = 0x23;
/** A run that is shorter costs more than it saves, so this many lines go one by one after it. */
const SHORT_RUN = 32;

/** Why cutting stopped: the batch is complete, or the bytes ran out. */
export type Stop = "full" | "end";

/** Cuts a window into records. It keeps nothing between windows: an unfinished record is simply read again. */
export class Cutter implements Line {
  readonly records: Records;
  readonly rules: Rules;
  /** What the rules doubted in the last window, by line. A line that the place has not passed will be judged again. */
  readonly doubts = new Map<number, string>();
  /** What was odd about the last window. */
  readonly oddities = new Oddities();
  isTop = false;
  isSkipped = false;
  /** Where the current line's text starts. */
  start = 0;
  readonly #lines: Lines;
  readonly #source: FileSource;
  readonly #context: ActorContext;
  readonly #guard: Guard;
  readonly #quoted: QuotedLines | undefined;
  #window!: Window;
  #place!: Place;
  /** The window is its own text in UTF-8 up to here. */
  #utf8To = -1;
  /** The open multi-line record: its span, the start of the line after it, and the line ends in it. -1 for none. */
  #openStart = -1;
  #openEnd = 0;
  #openNext = 0;
  #openLines = 0;
  #mayHaveSkippedRow = false;
  /** The first `#` after the start of an earlier line. */
  #nextHash = -1;

  constructor(lines: Lines, source: FileSource, context: ActorContext, guard: Guard) {
    this.#context = context;
    this.rules = rulesFor(source, lines);
    this.records = new Records(lines, this.rules.groups === true, this.oddities);
    this.#lines = lines;
    this.#source = source;
    this.#guard = guard;
    this.#quoted = this.rules.quotesBetween ? new QuotedLines(lines, this.rules.quotesBetween) : undefined;
  }

  get first(): number {
    return unitAt(this.#lines.bytes, this.start, this.#window.encoding);
  }

  get end(): number {
    return this.#lines.end;
  }

  get isUtf8(): boolean {
    return this.#lines.end <= this.#utf8To;
  }

  get heading(): Heading {
    return this.#place;
  }

  text(): string {
    const { bytes, end } = this.#lines;
    if (this.isUtf8) return bytes.toString(undefined, this.start, end);
    return this.#window.encoding.decode(bytes.subarray(this.start, end));
  }

  doubt(causeAndFix: string): void {
    if (!this.isSkipped) this.doubts.set(this.#place.line + 1, causeAndFix);
  }

  get awaitsRow(): boolean {
    return !this.isSkipped && !this.#place.started && this.records.count === 0;
  }

  noteSkippedRow(isSure: boolean): void {
    if (isSure || this.#mayHaveSkippedRow) this.oddities.note("noRow", this.#place.line + 1);
    this.#mayHaveSkippedRow = true;
  }

  /** Adds the window's finished records to `records`, and moves `place` past them. */
  cut(window: Window, place: Place): Stop {
    const { to, encoding, flush } = window;
    const { bytes } = this.#lines;
    this.#window = window;
    this.#place = place;
    this.#openStart = this.#nextHash = -1;
    this.#mayHaveSkippedRow = false;
    this.doubts.clear();
    this.#quoted?.open(to, encoding);
    this.oddities.clear();
    let { from } = window;
    if (place.after === "cr" && from < to && unitAt(bytes, from, encoding) === LF) {
      from += encoding.width;
      this.#pass(from, 0);
    }
    this.records.open(from, window);
    const mayBeAscii = !encoding.utf8 && this.rules.judge && encoding.width === 1;
    this.#utf8To = mayBeAscii && isAscii(bytes.subarray(from, to)) ? to : this.records.validTo;
    this.#lines.open(from, to, encoding);
    const stop = this.#cutLines(from);
    this.#guard.leave();
    if (this.#source.RecordParser === "Delimited" && this.records.count > 0) {
      place.started = true;
      this.oddities.forget("noRow");
    }
    return stop === "end" && flush !== "none" && !this.#close() ? "full" : stop;
  }

  #cutLines(from: number): Stop {
    const { to, origin, flush } = this.#window;
    const lines = this.#lines;
    const place = this.#place;
    const { records, rules } = this;
    const fullAt = origin + from + TARGET_BATCH_BYTES;
    let runFromLine = !rules.judge || rules.judgesOnlyWith ? this.#source.SkipLines : Number.POSITIVE_INFINITY;
    while (lines.next < to) {
      if (records.count >= TARGET_BATCH_RECORDS || place.offset >= fullAt) return "full";
      if (place.line >= runFromLine) {
        const count = this.#sendRun(fullAt - origin);
        if (count < SHORT_RUN) runFromLine = place.line + SHORT_RUN;
        if (count > 0) continue;
      }
      this.start = lines.next;
      const isPiece = place.after === "cut" && this.#openStart < 0;
      if (!isPiece && this.#skipPadding() && this.start === to) {
        return flush === "none" && this.#openStart >= 0 && to - this.#openStart < LONGEST_WAIT_BYTES
          ? "end"
          : this.#closeAndPass(to);
      }
      const ended = lines.advance();
      const waited = to - (this.#openStart < 0 ? this.start : this.#openStart);
      if (!ended && flush !== "all" && waited < LONGEST_WAIT_BYTES) return "end";
      const lineEnds = ended && !(rules.headingIn && this.#endBeforeHeading()) ? 1 : 0;
      if (place.after === "open" && this.#openStart < 0 && lines.end === this.start) this.#pass(lines.next, lineEnds);
      else if (!rules.judge && place.line >= this.#source.SkipLines) {
        if (!this.#send(this.start, lines.end, lines.next, lineEnds, 0)) return "full";
      } else {
        const verdict = isPiece ? "start" : this.#judge();
        const added = this.#quoted && verdict === "data" ? this.#quoted.extend(this.start, flush) : 0;
        if (added === undefined) return "end";
        if (!this.#take(verdict, lineEnds + added)) return "full";
      }
    }
    return "end";
  }

  /** The fast path: whole lines that are each a record as they are. Returns how many. */
  #sendRun(fullAt: number): number {
    const { origin, sendAfter } = this.#window;
    const place = this.#place;
    if (place.after === "cut" || place.after === "open" || place.offset < sendAfter) return 0;
    const firstLine = place.line + 1 - (place.uncounted ?? 0);
    const count = this.records.addRun({ fullAt, sign: this.rules.judgesOnlyWith, origin, firstLine });
    if (count > 0) this.#pass(this.#lines.next, count);
    return count;
  }

  /**
   * Moves past what starts a line and is never text: byte-order marks, and zeros, which are the hole left by truncating
   * under a writer, or by a crash. False: there was none.
   */
  #skipPadding(): boolean {
    const { to, encoding } = this.#window;
    const start = this.start;
    for (let length = 1; length > 0 && this.start < to; this.start += length) {
      length = this.first === 0 ? encoding.width : markLengthAt(this.#lines.bytes, this.start, to, encoding);
    }
    if (this.start === start) return false;
    const { after } = this.#place;
    if (this.#openStart < 0) this.#pass(this.start, 0);
    if (after !== "open" && this.#place.after === "open") this.#place.after = undefined;
    return true;
  }

  /** Ends the current line where a heading starts inside it. False: none does. */
  #endBeforeHeading(): boolean {
    const lines = this.#lines;
    const { to, encoding } = this.#window;
    if (this.#nextHash <= this.start) this.#nextHash = lines.routines.indexOf(HASH, this.start + 1, to);
    const at = this.#nextHash < lines.end && this.isUtf8 ? this.rules.headingIn!(this) : undefined;
    if (at === undefined) return false;
    lines.open(at, to, encoding);
    lines.end = at;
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
    const length = this.#lines.end - this.start;
    const isSkipped = line < SkipLines || origin + this.#lines.next <= sendAfter;
    if (isSkipped && !this.rules.hasHeadings) return length > MAX_RECORD_BYTES ? "start" : "skip";
    if (length > MAX_RECORD_BYTES && !this.rules.groups) return "data";
    if (!this.#guard.enter(unit, origin + this.start)) return "poison";
    this.isTop = line === SkipLines;
    this.isSkipped = isSkipped;
    const verdict = this.#ask();
    if (typeof verdict === "object" && length <= MAX_HEADING_LENGTH) return verdict;
    return isSkipped ? "skip" : typeof verdict === "object" ? "data" : verdict;
  }

  /** A line on which a pattern gives no answer is kept: as a start, so that `RemoveUnmatched` cannot drop it. */
  #ask(): Verdict {
    try {
      return this.rules.judge!(this);
    } catch (error) {
      this.doubt(`the line is kept as a record: ${notePatternTimeout(this.#context, error)}`);
      return this.rules.groups ? "start" : "data";
    }
  }

  /** Acts on the current line. False: the batch must end first. */
  #take(verdict: Verdict | "poison", lineEnds: number): boolean {
    const { end, next } = this.#lines;
    if (verdict === "poison") return this.#close() && this.#send(this.start, end, next, lineEnds, POISON);
    if (verdict === "data" || verdict === "start") {
      return this.rules.groups ? this.#group(verdict, lineEnds) : this.#send(this.start, end, next, lineEnds, 0);
    }
    if (verdict !== "skip") {
      const isNew = Object.entries(verdict).some(([key, value]) => value !== this.#place[key as keyof Heading]);
      if (isNew && this.records.count > 0) return false;
      // What came before a file's first header was a banner.
      if (this.#place.header === undefined) this.oddities.forget("noRow");
      Object.assign(this.#place, verdict);
    }
    this.#pass(next, lineEnds);
    return true;
  }

  #group(verdict: "start" | "data", lineEnds: number): boolean {
    const { end, next } = this.#lines;
    if (verdict === "start") {
      this.#place.started = true;
      if (!this.#close()) return false;
    }
    if (this.#openStart < 0) {
      const isBlank = end === this.start;
      if (verdict === "data" && (isBlank || (this.#source.RemoveUnmatched && !this.#place.started))) {
        if (!isBlank) this.oddities.note("removed", this.#place.line + 1);
        this.#pass(next, lineEnds);
        return true;
      }
      this.#openStart = this.start;
      this.#openLines = 0;
    }
    this.#openEnd = end;
    this.#openNext = next;
    this.#openLines += lineEnds;
    return end - this.#openStart <= MAX_RECORD_BYTES || this.#close();
  }

  #close(): boolean {
    const start = this.#openStart;
    const { line, started } = this.#place;
    this.#openStart = -1;
    // What comes before the first start line is a banner, unless no such line ever comes.
    if (start >= 0 && !started) this.oddities.note("noStart", line + 1);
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
