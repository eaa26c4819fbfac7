import type { FieldTable } from "../../contracts/field-table.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import { Placed, type Workspace } from "../../platform/simd/workspace.js";
import type { Cutting } from "./split.js";

const TAB = 0x09;
const isPadding = (byte: number) => byte === 0x20 || (byte - TAB) >>> 0 < 5;

/** The values of the selected record, as spans. */
export class Row {
  /** One more than was asked for means that there are too many. */
  count = 0;
  readonly #space: Workspace;
  readonly #cutting: Cutting;
  readonly #delimiter: Placed;
  /** The index of the first span's first word, and how many have room. */
  #at = 0;
  #capacity = 0;
  #epoch = -1;

  constructor(space: Workspace, cutting: Cutting) {
    this.#space = space;
    this.#cutting = cutting;
    this.#delimiter = new Placed(space);
  }

  start(place: number): number {
    return this.#space.words[this.#at + 2 * place]!;
  }

  end(place: number): number {
    return this.#space.words[this.#at + 2 * place + 1]!;
  }

  text(place: number): string {
    return this.#space.text(this.start(place), this.end(place));
  }

  /** Gives the values in order to the table's rows from `row` on. */
  putInto(table: FieldTable, row: number, count: number): void {
    table.putAll(row, this.#at, count);
  }

  cut(most: number): UnparsableRecord | undefined {
    const space = this.#space;
    if (this.#epoch !== space.epoch || this.#capacity <= most) {
      this.#epoch = space.epoch;
      this.#capacity = most + 1;
      this.#at = space.allocate(8 * this.#capacity) >> 2;
    }
    const start = space.record();
    const end = start + space.recordBytes;
    if (this.#cutUsual(start, end, most)) return undefined;
    const values = this.#cutting.split(space.text(start, end), most);
    if (values instanceof UnparsableRecord) return values;
    this.count = values.length;
    for (const [place, value] of values.entries()) this.put(place, value);
    return undefined;
  }

  put(place: number, text: string): void {
    const start = this.#space.place(text);
    this.#setSpan(place, start, this.#space.top);
  }

  /** Removes white space around a value. */
  trim(place: number): void {
    const { bytes } = this.#space;
    let start = this.start(place);
    let end = this.end(place);
    while (start < end && isPadding(bytes[start]!)) start++;
    while (start < end && isPadding(bytes[end - 1]!)) end--;
    this.#setSpan(place, start, end);
    if (start < end && (bytes[start]! | bytes[end - 1]!) > 0x7f) this.put(place, this.text(place).trim());
  }

  #setSpan(place: number, start: number, end: number): void {
    const { words } = this.#space;
    words[this.#at + 2 * place] = start;
    words[this.#at + 2 * place + 1] = end;
  }

  /** False for a row that only the full rules can cut. */
  #cutUsual(start: number, end: number, most: number): boolean {
    const space = this.#space;
    const { delimiter, hasQuotes, hasOtherReadings } = this.#cutting;
    if (!delimiter) return false;
    const by = this.#delimiter.hold(delimiter);
    const spare = hasQuotes ? space.allocate(end - start + 16) : 0;
    this.count = space.routines.split(start, end, by.start, by.end - by.start, this.#at << 2, most, spare);
    if (!hasOtherReadings || this.count === most) return this.count >= 0;
    // Some servers end each row with a space.
    if (this.count < most || this.start(most) !== end || space.routines.indexOf(TAB, start, end) < end) return false;
    for (let place = 0; place < most; place++) if (this.start(place) === this.end(place)) return false;
    this.count = most;
    return true;
  }
}
