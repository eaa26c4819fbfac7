// Makes records of a window of entries. It keeps nothing between windows: the bookmark stays before the first record that
// is unfinished, and that record's entries are read again. The other stream's lines among them are then passed over.
import type { ActorContext } from "../../../contracts/declaration.js";
import type { Guard } from "../../../contracts/guard.js";
import { notePatternTimeout } from "../../../contracts/pattern-timeouts.js";
import { datePattern } from "../../../platform/dotnet/date-parse.js";
import { compileRegex, type DotnetRegex } from "../../../platform/dotnet/regex.js";
import {
  CONTINUED,
  CUT,
  MAX_RECORD_BYTES,
  TARGET_BATCH_BYTES,
  TARGET_BATCH_RECORDS,
} from "../../../transport/batch/layout.js";
import type { FileSource } from "../../files/options.js";
import { encodingNamed } from "../../files/reading/encodings.js";
import { LF, type Lines } from "../../files/reading/lines.js";
import type { Joining } from "./bookmark.js";
import { Entry } from "./entry.js";
import { Messages } from "./messages.js";

const UTF8 = encodingNamed("utf-8");
const NEWLINE = Buffer.from("\n");
const BYTE_ORDER_MARK = 0xefbbbf;
/** Sets apart the positions of records that one line finishes. */
const POSITION_STEP = 1 / 64;

/** A line, or a record of lines, that may go on. `start` and `end` are offsets. */
export interface Open {
  start: number;
  end: number;
  line: number;
  header: string;
  parts: Buffer[];
}

/** What is unfinished in one stream: lines that wait for the next start line, and then the pieces of one more. */
export interface Pending {
  lines?: Open | undefined;
  pieces?: Open | undefined;
  wasCut: boolean;
}

export interface Window {
  /** Buffer indexes, and the offset that index 0 stands for. */
  from: number;
  to: number;
  origin: number;
  /** How many line ends the file has before `from`. */
  line: number;
  /** What to make of a last line that has no end: wait for it, take it as whole, or as the start of a longer one. */
  unended: "wait" | "whole" | "piece";
  unit: number;
}

const joined = ({ parts }: Open) => (parts.length === 1 ? parts[0]! : Buffer.concat(parts));

export class Joiner {
  readonly messages: Messages;
  pending: Pending[] = [];
  through = 0;
  /** How many line ends lie before `through`. */
  line = 0;
  /** The first line that is in neither format, and how many there were. */
  strays: { line: number; count: number } | undefined;
  /** Another reading of the file would make the same records, at the same positions. */
  isRepeatable = true;
  #inside: Joining["inside"];
  #position = 0;
  #unit = 0;
  readonly #lines: Lines;
  readonly #entry: Entry;
  readonly #starts: DotnetRegex | undefined;
  readonly #context: ActorContext;
  readonly #guard: Guard;

  constructor(lines: Lines, source: FileSource, context: ActorContext, guard: Guard) {
    const { RecordParser, Pattern, TimestampFormat } = source;
    if (RecordParser === "Regex") this.#starts = compileRegex(Pattern!, { testOnly: true });
    if (RecordParser === "Timestamp") this.#starts = compileRegex(datePattern(TimestampFormat!), { testOnly: true });
    this.messages = new Messages(lines.bytes);
    this.#entry = new Entry(lines.bytes);
    this.#lines = lines;
    this.#context = context;
    this.#guard = guard;
  }

  /** The first unfinished record. */
  get first(): Open | undefined {
    const all = this.pending.flatMap(({ lines, pieces }) => lines ?? pieces ?? []);
    return all.sort((a, b) => a.start - b.start)[0];
  }

  /** Undefined when the offset says it all. */
  get state(): Joining | undefined {
    const open = this.pending.map(({ lines, pieces }) => (lines ?? pieces)?.start ?? null);
    const cut = this.pending.map(({ wasCut }) => wasCut);
    const isSimple = !this.first && !cut.includes(true) && !this.#inside;
    return isSimple ? undefined : { through: this.through, open, cut, inside: this.#inside };
  }

  /** True: the batch is full, and the window has more. */
  cut(window: Window, before: Joining | undefined): boolean {
    const { from, to, origin, unended } = window;
    const { messages } = this;
    const lines = this.#lines;
    const entry = this.#entry;
    const through = before?.through ?? origin + from;
    this.#begin(window, before);
    let isFull = false;
    for (let start = from; start < to; start = lines.next) {
      const isAgain = origin + start < through;
      isFull = !isAgain && (messages.count >= TARGET_BATCH_RECORDS || messages.size >= TARGET_BATCH_BYTES);
      if (isFull) break;
      let ended = lines.advance();
      // Only LF ends an entry. A lone CR is the program's own.
      while (ended && lines.bytes[lines.next - 1] !== LF) ended = lines.advance();
      if (!ended && unended === "wait" && origin + to > through) break;
      const [offset, next] = [origin + start, origin + lines.next];
      if (!isAgain) this.#closeOversized(next);
      const mayGoOn = !ended && unended === "piece";
      if (this.#inside && !isAgain) this.#takeRest(start, next, mayGoOn);
      else if (!entry.read(start, lines.end) && !entry.read(this.#pastPadding(start), lines.end)) {
        if (!isAgain) this.#takeStray(this.#pastPadding(start), next, mayGoOn);
      } else if (isAgain) {
        const { count } = messages;
        if (offset >= (before!.open[entry.stream] ?? through)) this.#take(offset, next);
        // The pattern has changed.
        if (messages.count > count) this.isRepeatable = false;
      } else if (mayGoOn) this.#takeLong(entry.stream, entry.header(), entry.text(), next, true);
      else if (ended && this.#isOrdinary(start)) {
        messages.addLine(start, entry.textStart, lines.end, next, this.line + 1);
      } else this.#take(offset, next);
      if (ended && offset >= 0) this.line++;
      if (!isAgain) this.through = next;
    }
    this.#guard.leave();
    return isFull;
  }

  /** Sends what a stream has as it is, for no reason that the file shows. `goesOn`: more of it is sure to come. */
  flush(stream: number, goesOn = false): void {
    this.isRepeatable = false;
    this.#close(stream, this.through, goesOn);
    this.#guard.leave();
  }

  #begin({ from, to, origin, line, unit }: Window, before: Joining | undefined): void {
    this.through = before?.through ?? origin + from;
    this.pending = [0, 1].map((stream) => ({ wasCut: before?.cut[stream] ?? false }));
    this.line = line;
    this.strays = undefined;
    this.isRepeatable = true;
    this.#inside = before?.inside;
    this.#position = 0;
    this.#unit = unit;
    this.messages.open(from, to);
    this.#lines.open(from, to, UTF8);
  }

  #isOrdinary(start: number): boolean {
    const { stream, isPlain, isPartial } = this.#entry;
    const { pieces, wasCut } = this.pending[stream]!;
    return isPlain && !isPartial && !pieces && !wasCut && !this.#starts && this.#pastPadding(start) === start;
  }

  /** A crash of the machine can leave zeros, and an editor a byte-order mark. */
  #pastPadding(start: number): number {
    const { bytes, end } = this.#lines;
    let at = start;
    while (at < end && bytes[at] === 0) at++;
    return bytes[at] === 0xef && at + 3 <= end && bytes.readUIntBE(at, 3) === BYTE_ORDER_MARK ? at + 3 : at;
  }

  #take(start: number, end: number): void {
    const entry = this.#entry;
    const pending = this.pending[entry.stream]!;
    pending.pieces ??= { start, end, line: this.line + 1, header: entry.header(), parts: [] };
    pending.pieces.parts.push(entry.text());
    pending.pieces.end = end;
    if (!entry.isPartial) this.#endLine(pending, start, end);
  }

  /** The pieces are a whole line, of which the last entry lies between these offsets. */
  #endLine(pending: Pending, start: number, end: number): void {
    const { lines } = pending;
    const line = pending.pieces!;
    const text = joined(line);
    pending.pieces = undefined;
    line.parts = [text];
    if (!pending.wasCut && this.#startsRecord(text, line.start)) {
      if (lines) this.#send(pending, lines, start, false);
      pending.lines = line;
    } else if (lines) {
      lines.parts.push(NEWLINE, text);
      lines.end = end;
    } else this.#send(pending, line, end, false);
  }

  /** A line on which the pattern gives no answer starts a record. */
  #startsRecord(text: Buffer, offset: number): boolean {
    if (!this.#starts) return false;
    if (!this.#guard.enter(this.#unit, offset)) return true;
    try {
      return this.#starts.test(text.toString());
    } catch (error) {
      this.#context.log.warn(`a line is kept as a record: ${notePatternTimeout(this.#context, error)}`);
      return true;
    }
  }

  /** All that is unfinished must fit one window, with the other stream's lines between. */
  #closeOversized(end: number): void {
    for (let stream = 0; stream < 2; stream++) {
      const { lines, pieces } = this.pending[stream]!;
      if (end - ((lines ?? pieces)?.start ?? end) > MAX_RECORD_BYTES) this.#close(stream, this.through, true);
    }
  }

  #close(stream: number, position: number, goesOn: boolean): void {
    const pending = this.pending[stream]!;
    const { lines, pieces } = pending;
    if (lines) this.#send(pending, lines, position, false);
    // A short line that was left unended long ago is no piece of an oversize record.
    const isCut = goesOn && pieces !== undefined && joined(pieces).length > TARGET_BATCH_BYTES;
    if (pieces) this.#send(pending, pieces, position, isCut);
    pending.lines = pending.pieces = undefined;
  }

  #takeStray(start: number, next: number, goesOn: boolean): void {
    const { bytes, end } = this.#lines;
    if (start === end) return;
    this.strays ??= { line: this.line + 1, count: 0 };
    this.strays.count++;
    if (goesOn) this.#takeLong(0, "", bytes.subarray(start, end), next, true);
    else this.messages.add("", bytes.subarray(start, end), [next, this.line + 1, 0]);
  }

  #takeRest(start: number, next: number, goesOn: boolean): void {
    const { stream, header } = this.#inside!;
    this.#takeLong(stream, header, this.#lines.bytes.subarray(start, this.#lines.end), next, goesOn);
  }

  #takeLong(stream: number, header: string, text: Buffer, next: number, goesOn: boolean): void {
    const piece = { start: next, end: next, line: this.line + 1, header, parts: [text] };
    this.#send(this.pending[stream]!, piece, next, goesOn);
    this.#inside = goesOn ? { stream, header } : undefined;
  }

  #send(pending: Pending, record: Open, position: number, isCut: boolean): void {
    // Above the previous record's, which may have been sent at the very offset at which this line starts.
    this.#position = Math.max(position, Math.max(this.#position, this.through) + POSITION_STEP);
    const flags = (isCut ? CUT : 0) | (pending.wasCut ? CONTINUED : 0);
    this.messages.add(record.header, joined(record), [this.#position, record.line, flags]);
    pending.wasCut = isCut;
  }
}
