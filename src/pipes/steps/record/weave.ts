/**
 * Keeps all that holds the same bytes in step: a record's text, its fields, and the fields parsed out of those.
 *
 * A value is held by whatever encloses its span. The widest such span is a region: the text, a copy, or a field that
 * stands alone. A splice writes its region anew and moves the spans in it, so each shows the change. A value that is
 * spelt otherwise than in its holder, as with JSON's escapes, lives in a copy, whose changes are passed on to its origin.
 *
 *   text     10:15 app: {"note":"pin=\"1234\""}
 *   Message             ^^^^^^^^^^^^^^^^^^^^^^^   the origin of a copy, which is JSON
 *   note                        ^^^^^^^^^^^^^^    in that copy, and the origin of another: pin="1234"
 *   pin                                                                                         ^^^^
 */
import type { FieldTable } from "../../../contracts/field-table.js";
import { UnparsableRecord } from "../../../contracts/parser.js";
import type { Masker, Span } from "../step.js";
import { type Splice, splicesIn } from "./splices.js";

const MAX_ARENA_BYTES = 128 << 20;

interface Range {
  start: number;
  end: number;
}

export interface Copy extends Span {
  origin: Range;
  /** Absent when the origin has the same bytes. */
  spell: ((text: string) => string) | undefined;
}

/** A value that the record still holds, though a later one has taken its name. */
export interface Shadow extends Span {
  name: string;
}

/**
 * What becomes of the fields that lie wholly in a splice. With a masker's replacement they are masked too. With a row,
 * that and the earlier ones, which hold it, take the new value; later ones are its parts, and keep theirs.
 */
export type Reach = string | number;

/** An empty span at an edge counts, so regions are placed with a gap around them. */
export const holds = (outer: Range, { start, end }: Range) => outer.start <= start && end <= outer.end;
export const overlaps = (one: Range, other: Range) => one.start < other.end && other.start < one.end;

/** Finds where an address has gone. One inside a splice goes to the edge of the new text, so that a span includes it. */
class Moves {
  /** For each splice, where its text begins and ends now. */
  readonly places: number[] = [];
  start = 0;

  constructor(
    readonly from: number,
    readonly splices: readonly Splice[],
    /** An insertion belongs to a value that begins or ends there. */
    readonly absorbs: boolean,
  ) {}

  /** The first splice that ends after the address. */
  after(address: number): number {
    let [low, high] = [0, this.splices.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.splices[middle]!.end <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  moved(address: number, isEnd: boolean): number {
    const index = this.after(address);
    const next = this.splices[index];
    if (next && next.start < address) return this.places[2 * index + (isEnd ? 1 : 0)]!;
    if (index === 0) return this.start + address - this.from;
    const last = this.splices[index - 1]!;
    if (isEnd !== this.absorbs && last.start === address) return this.places[2 * index - 2]!;
    return this.places[2 * index - 1]! + address - last.end;
  }

  /** The first splice that changes the range. */
  touching(range: Range): Splice | undefined {
    const index = this.after(range.start);
    const last = this.splices[index - 1];
    if (this.absorbs && last?.start === range.start) return last;
    const next = this.splices[index];
    return next && next.start < range.end ? next : undefined;
  }
}

export class Weave {
  /** Absent where the source makes it from the fields. */
  text: Span | undefined;
  readonly copies: Copy[] = [];
  readonly shadows: Shadow[] = [];
  /** Rises with each change to a field. */
  fieldEdits = 0;

  constructor(readonly table: FieldTable) {}

  clear(): void {
    this.text = undefined;
    if (this.copies.length > 0) this.copies.length = 0;
    if (this.shadows.length > 0) this.shadows.length = 0;
  }

  spanOf(row: number): Span {
    const { table } = this;
    return { start: table.start(row), end: table.end(row), isJson: table.isJson(row) };
  }

  isInText(row: number): boolean {
    const { table, text } = this;
    return text !== undefined && text.start <= table.start(row) && table.end(row) <= text.end;
  }

  read({ start, end }: Range): string {
    return this.table.space.text(start, end);
  }

  place(text: string, isJson: boolean): Span {
    const { space } = this.table;
    space.allocate(1);
    const start = space.place(text);
    const end = space.top;
    space.allocate(1);
    return { start, end, isJson };
  }

  copy(origin: Range, text: string, isJson: boolean, spell?: Copy["spell"]): Copy {
    const copy = { ...this.place(text, isJson), origin: { start: origin.start, end: origin.end }, spell };
    this.copies.push(copy);
    return copy;
  }

  /** Undefined when nothing holds the range any more. */
  regionOf(range: Range): Span | undefined {
    if (this.text && holds(this.text, range)) return this.text;
    let widest: Span | undefined = this.copies.find((copy) => holds(copy, range));
    if (widest) return widest;
    const { table } = this;
    for (let row = 0; row < table.count; row++) {
      const { start, end } = widest ?? range;
      if (table.start(row) <= start && end <= table.end(row)) widest = this.spanOf(row);
    }
    return widest;
  }

  /** Whether the range is in `outer`, itself or by way of copies. */
  isWithin(range: Range, outer: Range): boolean {
    if (holds(outer, range)) return true;
    const copy = this.copies.find((each) => holds(each, range));
    return copy !== undefined && this.isWithin(copy.origin, outer);
  }

  /** The splices are in order, apart, and in one region. */
  splice(splices: readonly Splice[], reach: Reach, from?: Copy): void {
    const region = splices[0] && this.regionOf({ start: splices[0].start, end: splices.at(-1)!.end });
    if (!region) return;
    const old = { start: region.start, end: region.end, isJson: region.isJson };
    const moves = this.#rewrite(region, splices, typeof reach === "number");
    this.#moveRows(old, moves, reach);
    for (const shadow of this.shadows) {
      const splice = moves.touching(shadow);
      const isCutOff = splice && typeof reach === "number" && holds(splice, shadow) && !holds(shadow, splice);
      if (!holds(old, shadow) || isCutOff) continue;
      [shadow.start, shadow.end] = [moves.moved(shadow.start, false), moves.moved(shadow.end, true)];
    }
    const stale = this.#moveOrigins(old, moves, reach, from);
    for (const copy of stale) {
      this.copies.splice(this.copies.indexOf(copy), 1);
      if (typeof reach === "string") this.#maskAllOf(copy, reach);
    }
    const copy = this.copies.find((each) => each === region);
    if (!copy) return;
    const shift = copy.origin.start - old.start;
    const passed = copy.spell
      ? [{ ...copy.origin, text: copy.spell(this.read(copy)) }]
      : splices.map(({ start, end, text }) => ({ start: start + shift, end: end + shift, text }));
    this.splice(passed, typeof reach === "string" ? reach : this.table.count, copy);
  }

  #rewrite(region: Span, splices: readonly Splice[], absorbs: boolean): Moves {
    const { space } = this.table;
    let most = region.end - region.start;
    for (const { text } of splices) most += 3 * text.length;
    if (space.top + most > MAX_ARENA_BYTES) throw new UnparsableRecord("it is too large for so many changes");
    const moves = new Moves(region.start, splices, absorbs);
    // The kernel's copy runs past its end.
    moves.start = space.allocate(most + 20) + 1;
    let [at, to] = [region.start, moves.start];
    for (const { start, end, text } of splices) {
      to = space.routines.copy(to, at, start);
      moves.places.push(to);
      to += space.bytes.write(text, to);
      moves.places.push(to);
      at = end;
    }
    region.end = space.routines.copy(to, at, region.end);
    region.start = moves.start;
    return moves;
  }

  #moveRows(old: Span, moves: Moves, reach: Reach): void {
    const { table } = this;
    const first = moves.splices[0]!.start;
    const last = moves.splices.at(-1)!.end;
    const [before, after] = [moves.start - old.start, moves.places.at(-1)! - last];
    for (let row = 0; row < table.count; row++) {
      const from = table.start(row);
      const to = table.end(row);
      if (from < old.start || to > old.end) continue;
      if (to < first || from > last) {
        const shift = to < first ? before : after;
        table.put(row, from + shift, to + shift, table.isJson(row));
        continue;
      }
      const span = this.spanOf(row);
      const splice = moves.touching(span);
      if (splice && typeof reach === "number" && holds(splice, span) && (row > reach || !holds(span, splice))) continue;
      const start = moves.moved(span.start, false);
      const end = Math.max(start, moves.moved(span.end, true));
      if (splice) {
        // A number in plain text is text again once it is changed.
        table.setSpan(row, start, end, old.isJson);
        this.fieldEdits++;
      } else table.put(row, start, end, span.isJson);
    }
  }

  /** Returns the copies whose origins were changed behind their backs. */
  #moveOrigins(old: Span, moves: Moves, reach: Reach, from: Copy | undefined): Copy[] {
    const stale: Copy[] = [];
    for (const copy of this.copies) {
      const { origin } = copy;
      if (!holds(old, origin)) continue;
      const splice = copy === from ? undefined : moves.touching(origin);
      // It stays behind with the parts of a value that was replaced.
      if (splice && typeof reach === "number" && holds(splice, origin)) continue;
      if (splice) stale.push(copy);
      else copy.origin = { start: moves.moved(origin.start, false), end: moves.moved(origin.end, true) };
    }
    return stale;
  }

  /** Which part of a copy stands for what was masked in its origin is not known. */
  #maskAllOf(copy: Span, replacement: string): void {
    const find = (_: Buffer, start: number, end: number) => [start, end];
    const everything: Masker = { find, needsNoEdges: true, masksNames: false, replacement };
    for (let row = 0; row < this.table.count; row++) {
      const span = this.spanOf(row);
      if (holds(copy, span)) this.splice(splicesIn(this.table.space.bytes, span, everything), replacement);
    }
  }
}
