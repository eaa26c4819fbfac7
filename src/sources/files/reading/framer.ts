import type { Guard } from "../../../contracts/guard.js";
import { UNFINISHED_ARCHIVE_MS } from "./archive-end.js";
import { type Encoding, markOf, unitAt } from "./encodings.js";
import { CR, LF, type Lines } from "./lines.js";
import { firstStretch, type Stretch } from "./mixed.js";
import type { OpenLog } from "./open-log.js";
import type { Window } from "./window.js";

/** A writer that stopped inside a line has more to say about the record, so the record waits this much longer. */
export const MID_LINE_PATIENCE = 5;

/** One read. `bytes` start at offset `origin`: first `before` that were read already, and from `textEnd` only zeros. */
interface Read {
  bytes: Buffer;
  origin: number;
  before: number;
  textEnd: number;
  filled: boolean;
}

/** What ends a window: its size, the file's end, a change of encoding, or zeros that may yet be filled in. */
type Edge = "window" | "file" | "encoding" | "zeros";

export function endsLine(bytes: Buffer, { from, to, encoding }: Window): boolean {
  const last = to > from ? unitAt(bytes, to - encoding.width, encoding) : LF;
  return last === CR || last === LF;
}

/** Decides how much of what was read is cut now, in which encoding, and whether its end counts as finished. */
export class Framer {
  readonly #lines: Lines;
  readonly #timeoutMs: number;
  readonly #beat: () => void;

  constructor(lines: Lines, timeoutMs: number, guard: Guard) {
    this.#lines = lines;
    this.#timeoutMs = timeoutMs;
    this.#beat = () => guard.beat();
  }

  frame(log: OpenLog, { bytes, origin, before, textEnd, filled }: Read, own: Encoding, rotated: boolean) {
    const { content, bookmark, cursor } = log;
    const from = origin + before === 0 ? (markOf(bytes)?.bytes.length ?? 0) : before;
    // The last unit may end in zeros, or be only partly written.
    const text = bytes.subarray(0, textEnd + 3);
    const atEnd = !filled || text.length < bytes.length;
    const ending = !atEnd
      ? "read"
      : origin + textEnd <= Math.max(log.finalSize, cursor.completeSize)
        ? "final"
        : "file";
    // This search is all that an ordinary log pays for holes and for changes of encoding.
    const mayHaveZeros = own.width > 1 || text.includes(0, from);
    const stretch: Stretch = mayHaveZeros ? firstStretch(this.#lines, text, from, own, ending) : { encoding: own };
    const { encoding, to: changeAt } = stretch;
    const { width } = encoding;
    let to = from + Math.min(Math.ceil((textEnd - from) / width), Math.floor((bytes.length - from) / width)) * width;
    cursor.reserved = bytes.length - to >= width && changeAt === undefined && !content.archive;
    let edge: Edge = !filled || cursor.reserved ? "file" : "window";
    if (changeAt !== undefined) [to, edge] = [changeAt, "encoding"];
    else if (edge === "window" && to > from && unitAt(bytes, to - width, encoding) === CR) to -= width;

    let sendAfter =
      bookmark.line === undefined ? bookmark.offset + ((origin + from - bookmark.offset) & (width - 1)) : 0;
    // A start position inside a CRLF is after that line.
    const at = sendAfter - origin;
    if (at > from && at < to && unitAt(bytes, at - width, encoding) === CR && unitAt(bytes, at, encoding) === LF) {
      sendAfter += width;
    }
    // A share can show zeros for a moment where text is on its way, and they may begin anywhere in a line.
    const settled = Math.max(cursor.settled, log.finalSize, cursor.completeSize, sendAfter) - origin;
    const unsettled = settled > from ? settled + ((from - settled) & (width - 1)) : from;
    const zero =
      !mayHaveZeros || content.archive || unsettled >= to ? -1 : this.#lines.routines.findZero(unsettled, to, width);
    if (zero >= 0) [to, edge] = [zero, "zeros"];

    const window: Window = {
      from,
      to,
      origin,
      encoding,
      mayHaveZeros,
      flush: "none",
      sendAfter,
      unit: Number(log.key),
    };
    const patience = this.patience(log, rotated || endsLine(bytes, window));
    if (edge === "encoding") window.flush = "all";
    if (edge === "file") window.flush = this.flush(log, origin + to, filled, patience, rotated);
    return { window, edge, patience };
  }

  /** How long the file must be quiet before what it ends with is sent. */
  patience({ content }: OpenLog, isAtRest: boolean): number {
    if (content.archive?.ending?.kind === "unfinished") return UNFINISHED_ARCHIVE_MS;
    return this.#timeoutMs * (isAtRest ? 1 : MID_LINE_PATIENCE);
  }

  flush(log: OpenLog, end: number, filled: boolean, patience: number, rotated: boolean): Window["flush"] {
    const { content, cursor, finalSize } = log;
    const isFinal = end <= Math.max(finalSize, cursor.completeSize);
    cursor.flushed = cursor.isQuietAt(end, patience) || isFinal;
    if (!cursor.flushed) return "none";
    // Where an archive breaks off, it does so in the middle of a line.
    if (content.archive) return content.archive.ending?.kind === "whole" ? "all" : "record";
    if (filled && this.findsTextAfter(log, end)) return "none";
    return isFinal || rotated ? "all" : "record";
  }

  findsTextAfter({ content, size, cursor }: OpenLog, offset: number): boolean {
    return cursor.findsTextAfter(content, offset, size, this.#beat);
  }
}
