import { FieldTable } from "../../../contracts/field-table.js";
import { UnparsableRecord } from "../../../contracts/parser.js";
import { exactValue, jsonString, jsonValue } from "../../../platform/dotnet/json-text.js";
import type { Value } from "../../../platform/dotnet/value.js";
import { readObject } from "../../../records/fields/objects.js";
import { plainValue } from "../../../records/parsers/field-text.js";
import type { Extractor, Span } from "../step.js";
import { anchorMembers, columnText, withQuotes } from "./anchor.js";
import { CurrentRecord, MESSAGE } from "./current-record.js";
import { cutsOf, follow, isContainer, membersOf, nameOf, OPEN_BRACE } from "./json-spans.js";
import type { Splice } from "./splices.js";
import { holds, type Shadow } from "./weave.js";

/** Each new field is compared with all the others. */
const MAX_PARSED_FIELDS = 1000;

const blanked = (range: { start: number; end: number }): Splice => ({ ...range, text: "" });
const nestedIn = (names: string[], json: string) =>
  names.reduceRight((inner, name) => `{${jsonString(name)}:${inner}}`, json);
const inOrder = (splices: Splice[]) => splices.sort((a, b) => a.start - b.start);

/** Sets, moves, removes and parses the fields of the selected record. */
export class EditedRecord extends CurrentRecord {
  readonly #members = new FieldTable(this.table.space);

  setTime(epochMs: number): void {
    this.newTime = { epochMs, ticks: 0, kind: "utc" };
  }

  set(field: string | undefined, value: Value): void {
    const table = this.fields();
    this.isChanged = this.isReshaped = true;
    const path = field === undefined ? undefined : this.pathOf(field);
    if (path === undefined) this.#setText(plainValue(value));
    else if (table.find(path) >= 0) this.#setRow(table.find(path), value);
    else if (!this.#setNested(path, jsonValue(value))) {
      const [head, ...rest] = this.#beginsObject(path) ? path.split(".") : [path];
      this.#add(head!, this.#placed(rest.length > 0 ? { json: nestedIn(rest, jsonValue(value)) } : value));
    }
  }

  remove(field: string): boolean {
    return this.#remove(field);
  }

  #remove(field: string): boolean {
    const table = this.fields();
    const path = this.pathOf(field);
    const row = table.find(path);
    if (row >= 0) this.#removeRow(row);
    else if (!this.#removeNested(path)) {
      // What the source has beside its table is hidden by an edit of that name.
      if (!this.parser.makeup || this.field(field) === null) return false;
      table.remove(table.add(field));
    }
    this.isChanged = this.isReshaped = true;
    return true;
  }

  /** Removes the value of a shadow from all that holds it. */
  protected cutShadow(shadow: Shadow): void {
    const { table, weave } = this;
    const region = weave.regionOf(shadow);
    const { columns } = this.parser;
    if (!region || shadow.start === shadow.end) return;
    const isColumn =
      columns && region === weave.text && !table.names().some((_, row) => holds(weave.spanOf(row), shadow));
    weave.splice([{ ...shadow, text: region.isJson ? "null" : isColumn ? columns.blank : "" }], table.count);
    this.isChanged = this.isReshaped = true;
  }

  rename(field: string, to: string): boolean {
    const values = field === to ? [] : this.values(field);
    if (values.length === 0) return false;
    const { table, added } = this;
    if (this.parser.repeats?.()) this.open();
    for (const shadow of this.weave.shadows) if (shadow.name === field) shadow.name = to;
    if (table.find(field) < 0 || this.entryOf(to) || this.#beginsObject(to)) {
      const jsons = values.map((value) => (value.isJson ? this.weave.read(value) : jsonString(this.textOf(value))));
      this.#remove(field);
      this.set(to, exactValue(jsons.length > 1 ? `[${jsons.join(",")}]` : jsons[0]!));
      return true;
    }
    if (table.find(to) >= 0) this.#removeRow(table.find(to));
    table.rename(table.find(field), to);
    if (added.includes(field) || this.parser.makeup) added.push(to);
    this.#noteRowEdit();
    return true;
  }

  retype(field: string, convert: (value: Span) => string | boolean): boolean {
    const { table } = this;
    const row = this.fields().find(field);
    if (row < 0) return this.#retypeNested(this.pathOf(field), convert);
    const value = this.weave.spanOf(row);
    const json = convert(value);
    if (json === false) return false;
    if (json === true) table.setSpan(row, value.start, value.end, true);
    // The text keeps its own way to say that there is no value.
    else if (json === "null" && !value.isJson) table.set(field, null);
    else this.#setRow(row, { json });
    this.#noteRowEdit();
    return true;
  }

  parse(field: string | undefined, extract?: Extractor): boolean {
    const { table, weave, parser } = this;
    this.fields(!extract || field !== undefined);
    this.open();
    if (!extract && field === undefined && weave.text?.isJson) return false;
    const [value] = field === undefined && weave.text ? [weave.text] : this.values(field ?? parser.makeup?.message);
    if (!value || (value.isJson && weave.read(value) === "null")) return false;
    const isObject = value.isJson && isContainer(this.bytes[value.start]);
    if (isObject && extract) throw new UnparsableRecord("the value is JSON, and not text; name a Field inside it");
    const holder = value.isJson && !isObject ? this.#unquoted(value) : { ...value };
    const found = extract ? this.#extracted(holder, extract) : this.#membersIn(holder);
    if (found.length > MAX_PARSED_FIELDS) throw new UnparsableRecord(`it has over ${MAX_PARSED_FIELDS} fields`);
    for (const [name, span] of found) {
      // A part comes after its holder, which tells them apart when they are equal.
      const row = table.find(name);
      if (row >= 0) {
        weave.shadows.push({ name, ...weave.spanOf(row) });
        table.remove(row);
      }
      this.#add(name, span);
    }
    return found.length > 0;
  }

  /** In a record of JSON, a new path makes the objects on its way. Elsewhere it is a name with dots. */
  #beginsObject(path: string): boolean {
    return this.table.objectEnd > 0 && path.indexOf(".") > 0 && this.table.find(path.split(".")[0]!) < 0;
  }

  #noteRowEdit(): void {
    this.isChanged = this.isReshaped = true;
    if (this.table.objectEnd > 0) this.isTextStale = true;
  }

  #add(name: string, { start, end, isJson }: Span): void {
    this.table.setSpan(this.table.add(name), start, end, isJson);
    this.added.push(name);
    this.#noteRowEdit();
  }

  #placed(value: Value): Span {
    const isText = typeof value === "string" && value.isWellFormed();
    return this.weave.place(isText ? value : jsonValue(value), !isText);
  }

  #setText(text: string): void {
    const { table, weave } = this;
    this.open();
    const message = table.find(MESSAGE);
    if (weave.text?.isJson === false && message >= 0 && holds(weave.spanOf(message), weave.text)) {
      this.#setRow(message, text);
      return;
    }
    const wasObject = weave.text?.isJson ?? !this.parser.makeup?.textOf;
    weave.text = weave.place(text, false);
    this.isTextStale = false;
    this.added.length = 0;
    if (!wasObject) return;
    // Its fields were nothing but the old text.
    const beside = table
      .names()
      .flatMap((name, row) => (this.beside?.includes(name) ? { name, ...weave.spanOf(row) } : []));
    while (table.count > 0) table.remove(table.count - 1);
    weave.copies.length = weave.shadows.length = 0;
    this.fillFrom(weave.text, true);
    if (table.objectEnd > 0) weave.text = anchorMembers(table, weave.shadows);
    for (const { name, start, end, isJson } of beside) {
      table.put(table.find(name) < 0 ? table.add(name) : table.find(name), start, end, isJson);
    }
    for (let row = 0; row < table.count; row++) table.setSpan(row, table.start(row), table.end(row), table.isJson(row));
  }

  #setRow(row: number, value: Value): void {
    const { table, weave } = this;
    this.open();
    const old = weave.spanOf(row);
    const region = weave.regionOf(old)!;
    const own = this.#placed(value);
    const isMember = region === weave.text && region.isJson;
    const isAlone = region !== weave.text && !weave.copies.some((copy) => copy === region) && holds(old, region);
    // A group that took no part in a match has no place.
    const isEmptyGroup = old.start === old.end && !this.parser.columns && !this.added.includes(table.name(row));
    const hasNoPlace = region === weave.text && isEmptyGroup && !holds(old, region);
    if (isMember || isAlone || hasNoPlace) {
      if (weave.text) this.added.push(table.name(row));
      table.setSpan(row, own.start, own.end, own.isJson);
      this.#noteRowEdit();
    } else if (region.isJson) weave.splice([{ ...old, text: jsonValue(value) }], row);
    else {
      const spell = this.#spellingOf(row);
      const text = spell ? spell(plainValue(value)) : plainValue(value);
      const { start, end } = spell && this.parser.columns!.hasQuotes ? withQuotes(this.bytes, old, region) : old;
      table.put(row, start, end);
      weave.splice([{ start, end, text }], row);
      this.#tie(row, own, spell ?? ((same) => same));
    }
  }

  /** Gives a row its value, where the holder spells that otherwise or it is no text. */
  #tie(row: number, own: Span, spell: (text: string) => string): void {
    const { table, weave } = this;
    const place = weave.spanOf(row);
    const value = weave.read(own);
    const isNested = weave.read(place) === value && !(own.isJson && isContainer(this.bytes[own.start]));
    const { start, end } = isNested ? place : weave.copy(place, value, own.isJson, spell);
    table.setSpan(row, start, end, own.isJson);
  }

  /** For a whole column. */
  #spellingOf(row: number): ((text: string) => string) | undefined {
    const { columns } = this.parser;
    const isColumn = columns && !this.added.includes(this.table.name(row));
    return isColumn && holds(this.weave.text!, this.weave.spanOf(row))
      ? (text) => columnText(text, columns)
      : undefined;
  }

  /** False when the path leads into no object. */
  #setNested(path: string, json: string): boolean {
    if (!this.entryOf(path)) return false;
    this.open();
    const splices = this.inTable(path).map((value) => ({ ...value, text: json }));
    for (const head of splices.length > 0 ? [] : this.headsOf(path)) {
      const objects = this.inTable(head).filter(({ start, isJson }) => isJson && this.bytes[start] === OPEN_BRACE);
      for (const { start, end } of objects) {
        const names = membersOf(this.bytes, start, end).map((member) => nameOf(this.bytes, member));
        const rest = path.slice(head.length + 1).split(".");
        const member = nestedIn(names.includes(rest[0]!) ? [rest.join(".")] : rest, json).slice(1, -1);
        const text = names.length > 0 ? `,${member}` : member;
        splices.push({ start: end - 1, end: end - 1, isJson: true, text });
      }
      if (splices.length > 0) break;
    }
    this.weave.splice(splices, -1);
    return splices.length > 0;
  }

  #removeRow(row: number): void {
    const { table, weave } = this;
    const { space } = table;
    const value = weave.spanOf(row);
    const record = space.record();
    const isInRecord = value.start >= record && value.end <= record + space.recordBytes;
    if (this.parser.columns && !this.isOpen && isInRecord && !this.parser.repeats?.()) this.gaps.push(value);
    else if (table.objectEnd === 0 || this.isOpen) this.#cutOut(row);
    table.remove(row);
    this.#noteRowEdit();
  }

  /** Takes a row's value out of all that holds it. */
  #cutOut(row: number): void {
    const { weave } = this;
    this.open();
    const value = weave.spanOf(row);
    const region = weave.regionOf(value)!;
    if (!region.isJson || holds(value, region)) {
      const text = this.#spellingOf(row)?.("") ?? "";
      if (value.end > value.start) weave.splice([{ ...value, text: region.isJson ? "null" : text }], row);
    } else if (region !== weave.text) {
      const { bytes } = this;
      const all = membersOf(bytes, region.start, region.end);
      const name = nameOf(bytes, all.find(({ start }) => start === value.start)!);
      weave.splice(cutsOf({ all, found: all.filter((member) => nameOf(bytes, member) === name) }).map(blanked), row);
    }
  }

  #removeNested(path: string): boolean {
    const { table } = this;
    const entry = this.entryOf(path);
    if (!entry) return false;
    this.open();
    const cuts = follow(this.bytes, table.start(entry.row), table.end(entry.row), entry.rest).flatMap(cutsOf);
    this.weave.splice(inOrder(cuts.map(blanked)), -1);
    return cuts.length > 0;
  }

  #retypeNested(path: string, convert: (value: Span) => string | boolean): boolean {
    if (!this.entryOf(path)) return false;
    this.open();
    const splices = this.inTable(path).flatMap((value) => {
      const text = convert(value);
      return typeof text === "string" ? { ...value, text } : [];
    });
    this.weave.splice(splices, -1);
    if (splices.length > 0) this.isChanged = this.isReshaped = true;
    return splices.length > 0;
  }

  /** The text of a JSON string or number. A second parse of it finds the same copy. */
  #unquoted(value: Span): Span {
    const { weave } = this;
    if (!weave.regionOf(value)?.isJson) return { ...value, isJson: false };
    const copy = weave.copies.find(({ origin, isJson }) => !isJson && holds(origin, value) && holds(value, origin));
    return { ...(copy ?? weave.copy(value, this.textOf(value), false, jsonString)) };
  }

  #extracted(holder: Span, extract: Extractor): [string, Span][] {
    const { weave } = this;
    return extract(this.bytes, holder.start, holder.end).map(({ name, start, end, isQuoted }) => {
      const place = { start, end, isJson: false };
      if (!isQuoted) return [name, place];
      return [name, weave.copy(place, this.textOf({ ...place, isJson: true }), false, jsonString)];
    });
  }

  #membersIn(holder: Span): [string, Span][] {
    const { weave } = this;
    const members = this.#members;
    const copy = weave.copy(holder, weave.read(holder), true);
    members.clear();
    const fault = readObject(members, copy.start, copy.end);
    if (fault) throw fault;
    const object = anchorMembers(members, weave.shadows);
    if (weave.read(object) !== weave.read(copy)) copy.spell = (repaired) => repaired;
    Object.assign(copy, object);
    return members
      .names()
      .map((name, row) => [name, { start: members.start(row), end: members.end(row), isJson: true }]);
  }
}
