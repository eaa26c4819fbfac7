import type { Heading } from "../../../records/parsers/heading.js";
import type { Encoding } from "./encodings.js";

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
  /** A start line or a `Delimited` row has been met: `RemoveUnmatched` has nothing more to remove, and the pattern fits. */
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
  mayHaveZeros: boolean;
  /** What is taken as finished at the end: nothing, a record of whole lines, or an unterminated line too. */
  flush: "none" | "record" | "all";
  /** Records that end at or before this offset are only counted. */
  sendAfter: number;
  /** Names the file to the guard. */
  unit: number;
}
