// A template's terms as spans of the record's workspace, so that what it only copies never becomes a string.
import type { FieldTable } from "../../contracts/field-table.js";
import { type RecordParser, UnparsableRecord } from "../../contracts/parser.js";
import { Placed, type Workspace } from "../../platform/simd/workspace.js";
import { PlacedTime } from "../fields/placed-time.js";
import { isRaw } from "../formats/formatter.js";
import { isDigits } from "../parsers/field-text.js";
import { dependencyOf } from "./decoration.js";
import { compilePrinted, joinedText, MAX_TEXT_LENGTH, type Scope, TOO_LARGE } from "./evaluate.js";
import type { Term } from "./terms.js";

const [QUOTE, SLASH, UPPER_T, BACKSLASH] = [0x22, 0x2f, 0x54, 0x5c];

/** What the piece of one term finds for the selected record. */
class Piece {
  start = 0;
  end = 0;
  protected readonly space: Workspace;
  readonly #print: (record: RecordParser) => string;
  readonly #placed: Placed;
  #text = "";
  #isWellFormed = true;

  constructor(
    protected readonly record: RecordParser,
    print: (record: RecordParser) => string,
  ) {
    this.space = record.table.space;
    this.#print = print;
    this.#placed = new Placed(this.space);
  }

  /** Sets the span. False: the text has half a surrogate pair, which has no UTF-8. */
  locate(): boolean {
    const text = this.#print(this.record);
    if (text !== this.#text) this.#isWellFormed = text.isWellFormed();
    this.#text = text;
    const { start, end } = this.#placed.hold(text);
    return this.take(start, end) && this.#isWellFormed;
  }

  protected take(start: number, end: number): true {
    this.start = start;
    this.end = end;
    return true;
  }
}

/** Its text never changes. */
class FixedPiece extends Piece {
  #epoch = -1;

  override locate(): boolean {
    if (this.#epoch === this.space.epoch) return true;
    const isFound = super.locate();
    if (isFound) this.#epoch = this.space.epoch;
    return isFound;
  }
}

class TextPiece extends Piece {
  override locate(): boolean {
    const { space } = this;
    return isRaw(this.record) ? this.take(space.record(), space.record() + space.recordBytes) : super.locate();
  }
}

class TimePiece extends Piece {
  readonly #time: PlacedTime;

  constructor(record: RecordParser, format: string) {
    super(record, () => "");
    this.#time = new PlacedTime(this.space, format);
  }

  override locate(): boolean {
    const { start, end } = this.#time.hold(this.record.time());
    return this.take(start, end);
  }
}

class FieldPiece extends Piece {
  constructor(
    record: RecordParser,
    print: (record: RecordParser) => string,
    readonly name: string,
  ) {
    super(record, print);
  }

  override locate(): boolean {
    const row = this.record.rowOf?.(this.name) ?? -1;
    return (row >= 0 && this.#takeAsWritten(this.record.table, row)) || super.locate();
  }

  /** Text prints as it is written. So does a whole number, and a JSON string that has no escape and is no date. */
  #takeAsWritten(table: FieldTable, row: number): boolean {
    const start = table.start(row);
    const end = table.end(row);
    if (!table.isJson(row)) return this.take(start, end);
    const { bytes, routines } = this.space;
    if (bytes[start] === QUOTE) {
      const mayBeDate = bytes[start + 1] === SLASH || (end - start > 20 && bytes[start + 11] === UPPER_T);
      return !mayBeDate && routines.indexOf(BACKSLASH, start, end) === end && this.take(start + 1, end - 1);
    }
    return isDigits(bytes, start, end) && this.take(start, end);
  }
}

function pieceOf(term: Term, scope: Scope, record: RecordParser, hidden: readonly string[]): Piece {
  if (term.type === "timestamp") return new TimePiece(record, term.format);
  const print = compilePrinted(term, scope);
  if (dependencyOf([term], scope) === "nothing") return new FixedPiece(record, print);
  if (term.type === "field" && !hidden.includes(term.name)) return new FieldPiece(record, print, term.name);
  return term.type === "record" && term.name === "_record" ? new TextPiece(record, print) : new Piece(record, print);
}

/** The text of some terms for the record that a parser has selected. */
export class Pieces {
  /** The span that `join` made. */
  start = 0;
  end = 0;
  /** The same text as a string. */
  readonly print: (record: RecordParser) => string;
  readonly #record: RecordParser;
  readonly #pieces: Piece[];

  /** `hidden` are the names that `scope.pairs` may have. */
  constructor(terms: Term[], scope: Scope, record: RecordParser, hidden: readonly string[] = []) {
    this.#record = record;
    this.#pieces = terms.map((term) => pieceOf(term, scope, record, hidden));
    this.print = joinedText(terms.map((term) => compilePrinted(term, scope)));
  }

  /** Adds the text to the output. */
  append(): void {
    const { space } = this.#record.table;
    if (this.#locate() < 0) space.appendText(this.print(this.#record));
    else for (const piece of this.#pieces) space.appendSpan(piece.start, piece.end);
  }

  /** Makes the text one span. False if only `print` can give it. */
  join(): boolean {
    const pieces = this.#pieces;
    if (pieces.length === 1) {
      const only = pieces[0]!;
      const isFound = only.locate();
      this.start = only.start;
      this.end = only.end;
      return isFound;
    }
    const size = this.#locate();
    if (size < 0) return false;
    const { space } = this.#record.table;
    this.start = this.end = space.allocate(size);
    for (const piece of pieces) this.end = space.routines.copy(this.end, piece.start, piece.end);
    return true;
  }

  /** The size in bytes, or -1. */
  #locate(): number {
    let size = 0;
    for (const piece of this.#pieces) {
      if (!piece.locate()) return -1;
      size += piece.end - piece.start;
      if (size > MAX_TEXT_LENGTH) throw new UnparsableRecord(TOO_LARGE);
    }
    return size;
  }
}
