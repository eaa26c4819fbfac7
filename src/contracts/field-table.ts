/**
 * The fields of one record, in order and with distinct names. A parser fills the table, a pipe may edit it, templates
 * read it, and a format writes it. Each field is a row of six words in the workspace:
 *
 *   word  field
 *   0, 1  name     the span of the name, spelt as between JSON's quotes
 *      2  nameId   its place in `#names`, or -1 while it has been no string
 *   3, 4  value    the span of the value: in the record itself, unless it had to be made
 *      5  isJson   1: the value is strict JSON. 0: it is text in UTF-8
 */
import { exactValue, jsonString, jsonTime, jsonValue, typedValue, unquote } from "../platform/dotnet/json-text.js";
import type { Value } from "../platform/dotnet/value.js";
import { Workspace } from "../platform/simd/workspace.js";

const NAME_START = 0;
const NAME_END = 1;
const NAME_ID = 2;
const START = 3;
const END = 4;
const IS_JSON = 5;
const ROW_WORDS = 6;
const USUAL_ROWS = 256;

interface Name {
  id: number;
  start: number;
  end: number;
  /** Where it was last found, which is mostly where it is in the next record. */
  row: number;
}

export class FieldTable {
  count = 0;
  /** A field was set, renamed or removed. Setting this makes every format write the fields, and not the record's own form. */
  edited = false;
  /** Takes the place of the record's text. It leaves the fields as they are. */
  newText: string | undefined;
  /** The span of the JSON object that the fields were read from, if they were. It is empty otherwise. */
  objectStart = 0;
  objectEnd = 0;
  /** The record has no fields of its own, and the one here holds its text. */
  isOnlyText = false;

  #epoch = -1;
  /** The index of the first row's first word, and how many rows have room. */
  #at = 0;
  #capacity = 0;
  /** The names that are in the arena. */
  readonly #known = new Map<string, Name>();
  #names: string[] = [];
  #layout: readonly string[] | undefined;
  #layoutNames: Name[] = [];
  /** So many rows still have the names of `#layout`. */
  #laidOut = 0;
  readonly #editedNames: string[] = [];
  #editCount = 0;

  /** Tables that share a workspace can share values. */
  constructor(readonly space = new Workspace()) {}

  // Reading. A row is a number from 0 to `count - 1`.

  /** The row that has this name, or -1. */
  find(name: string): number {
    if (this.count === 0) return -1;
    const placed = this.#placed(name);
    if (placed.row >>> 0 >= this.count || this.#word(placed.row, NAME_ID) !== placed.id) {
      placed.row = this.space.routines.find(this.#at << 2, this.count, placed.start, placed.end);
    }
    return placed.row;
  }

  /** Whether a field has the name of that row of another table in the workspace. */
  hasNameOf(other: FieldTable, row: number): boolean {
    const start = other.#word(row, NAME_START);
    return this.space.routines.find(this.#at << 2, this.count, start, other.#word(row, NAME_END)) >= 0;
  }

  name(row: number): string {
    const id = this.#word(row, NAME_ID);
    if (id >= 0) return this.#names[id]!;
    return unquote(this.space.text(this.#word(row, NAME_START) - 1, this.#word(row, NAME_END) + 1));
  }

  names(): string[] {
    return Array.from({ length: this.count }, (_, row) => this.name(row));
  }

  /** The value is `space.bytes` from here to `end`. */
  start(row: number): number {
    return this.#word(row, START);
  }

  end(row: number): number {
    return this.#word(row, END);
  }

  isJson(row: number): boolean {
    return this.#word(row, IS_JSON) === 1;
  }

  /** The value as it is stored: text, or JSON. */
  raw(row: number): string {
    return this.space.text(this.start(row), this.end(row));
  }

  /** A string, null, or any other JSON as it is written. */
  exact(row: number): Value {
    return this.isJson(row) ? exactValue(this.raw(row)) : this.raw(row);
  }

  /** What `$name` reads: JSON has its type, and is a date if it looks like one. Null when there is no such field. */
  read(name: string): Value {
    const row = this.find(name);
    return row < 0 ? null : this.isJson(row) ? typedValue(this.raw(row)) : this.raw(row);
  }

  /** Whether an edit has given, changed or taken away the field of this name. */
  wasEdited(name: string): boolean {
    for (let at = 0; at < this.#editCount; at++) if (this.#editedNames[at] === name) return true;
    return false;
  }

  // Editing.

  /** Replaces the value of the field, or adds the field at the end. */
  set(name: string, value: Value): void {
    const row = this.find(name);
    this.putValue(row < 0 ? this.add(name) : row, value);
    this.#noteEdit(name);
  }

  /** Gives a field other bytes of the workspace, or with its own span another type. JSON must be strict. */
  setSpan(row: number, start: number, end: number, isJson: boolean): void {
    this.put(row, start, end, isJson);
    this.#noteEdit(this.name(row));
  }

  /** The field keeps its place, and another of the new name is removed. */
  rename(row: number, name: string): void {
    const other = this.find(name);
    this.#noteEdit(this.name(row));
    this.#noteEdit(name);
    this.#putName(row, this.#placed(name));
    this.#laidOut = Math.min(this.#laidOut, row);
    if (other >= 0 && other !== row) this.remove(other);
  }

  /** Later rows move up. */
  remove(row: number): void {
    this.#noteEdit(this.name(row));
    this.space.routines.copy(this.#addressOf(row), this.#addressOf(row + 1), this.#addressOf(this.count--));
    this.#laidOut = Math.min(this.#laidOut, row);
  }

  // Filling, which counts as no edit.

  /** Call for each record, once the workspace has selected it. */
  clear(): void {
    this.count = this.objectStart = this.objectEnd = this.#editCount = 0;
    this.edited = this.isOnlyText = false;
    this.newText = undefined;
  }

  /** Makes a row for each name, to be given a value with `put`. It costs nothing when the array is the last one again. */
  layOut(names: readonly string[]): void {
    this.#makeRoom(names.length);
    this.count = names.length;
    if (names !== this.#layout) {
      this.#layout = names;
      this.#layoutNames = names.map((name) => this.#placed(name));
      this.#laidOut = 0;
    }
    for (let row = this.#laidOut; row < names.length; row++) this.#putName(row, this.#layoutNames[row]!);
    this.#laidOut = names.length;
  }

  /** Makes a row for a name that the table does not have yet. */
  add(name: string): number {
    this.#makeRoom(this.count + 1);
    this.#putName(this.count, this.#placed(name));
    this.#laidOut = Math.min(this.#laidOut, this.count);
    return this.count++;
  }

  /** Adds a field of another table in the workspace, whose name this one does not have yet. */
  addFrom(other: FieldTable, row: number): number {
    this.#makeRoom(this.count + 1);
    const { words } = this.space;
    const at = this.#at + this.count * ROW_WORDS;
    const from = other.#at + row * ROW_WORDS;
    for (let word = 0; word < ROW_WORDS; word++) words[at + word] = words[from + word]!;
    words[at + NAME_ID] = -1;
    this.#laidOut = 0;
    return this.count++;
  }

  /** The span of a name, spelt as between JSON's quotes. */
  nameStart(row: number): number {
    return this.#word(row, NAME_START);
  }

  nameEnd(row: number): number {
    return this.#word(row, NAME_END);
  }

  put(row: number, start: number, end: number, isJson = false): void {
    const { words } = this.space;
    const at = this.#at + row * ROW_WORDS;
    words[at + START] = start;
    words[at + END] = end;
    words[at + IS_JSON] = isJson ? 1 : 0;
  }

  /** Gives rows their text from pairs of words, of which the first has the index `spans`. */
  putAll(row: number, spans: number, count: number): void {
    this.space.routines.putSpans(this.#addressOf(row), spans << 2, count);
  }

  putValue(row: number, value: Value): void {
    const plain = typeof value === "object" && value !== null && "epochMs" in value ? jsonTime(value) : value;
    // Half a surrogate pair has no UTF-8, but JSON can spell it.
    const isText = typeof plain === "string" && plain.isWellFormed();
    const start = this.space.place(isText ? plain : jsonValue(plain));
    this.put(row, start, this.space.top, !isText);
  }

  /** Takes the members of a JSON object for its rows. False, and the table is empty, for all but a usual, strict one. */
  takeObject(start: number, end: number): boolean {
    this.#makeRoom(USUAL_ROWS);
    const count = this.space.routines.readObject(start, end, this.#at << 2, USUAL_ROWS);
    this.#laidOut = 0;
    this.count = Math.max(count, 0);
    return count >= 0;
  }

  /** The address of the first row, for the kernel. */
  get rows(): number {
    return this.#at << 2;
  }

  #addressOf(row: number): number {
    return (this.#at + row * ROW_WORDS) << 2;
  }

  #word(row: number, word: number): number {
    return this.space.words[this.#at + row * ROW_WORDS + word]!;
  }

  #putName(row: number, { id, start, end }: Name): void {
    const { words } = this.space;
    const at = this.#at + row * ROW_WORDS;
    words[at + NAME_START] = start;
    words[at + NAME_END] = end;
    words[at + NAME_ID] = id;
  }

  #placed(text: string): Name {
    let name = this.#known.get(text);
    if (!name) {
      const start = this.space.place(jsonString(text)) + 1;
      name = { id: this.#names.push(text) - 1, start, end: this.space.top - 1, row: -1 };
      this.#known.set(text, name);
    }
    return name;
  }

  #noteEdit(name: string): void {
    this.edited = true;
    this.#editedNames[this.#editCount++] = name;
  }

  #makeRoom(rows: number): void {
    const { space } = this;
    if (this.#epoch !== space.epoch) {
      this.#epoch = space.epoch;
      this.#capacity = 0;
      this.#known.clear();
      this.#names = [];
      this.#layout = undefined;
    }
    if (rows <= this.#capacity) return;
    const old = this.#at;
    this.#capacity = Math.max(rows, 2 * this.#capacity, USUAL_ROWS);
    this.#at = space.allocate(this.#capacity * ROW_WORDS * 4) >> 2;
    space.words.copyWithin(this.#at, old, old + this.count * ROW_WORDS);
    this.#laidOut = 0;
  }
}
