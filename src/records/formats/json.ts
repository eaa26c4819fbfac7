import type { Log } from "../../base/log/log.js";
import { FieldTable } from "../../contracts/field-table.js";
import type { RecordParser } from "../../contracts/parser.js";
import { JSON_TIME, jsonString, jsonTime, parseJsonDate } from "../../platform/dotnet/json-text.js";
import { readObject } from "../fields/objects.js";
import { PlacedTime } from "../fields/placed-time.js";
import { jsonOf, type Respeller, writeMembers, writeObject } from "../fields/writers.js";
import { TimeCache, UNHEARD } from "../parsers/time-cache.js";
import { occasionalWarning } from "../templates/evaluate.js";
import type { ObjectTemplate } from "../templates/pairs.js";
import { appendPlainText, isRaw } from "./formatter.js";

const [SPACE, SLASH, OPEN_BRACE, CLOSE_BRACE] = [0x20, 0x2f, 0x7b, 0x7d];

/**
 * A whole string value that may be a date which .NET spells otherwise: one with a fraction that ends in 0, with an
 * offset, or in the `/Date(` form. A quote after a backslash is inside another string; one before a colon ends a key.
 */
const DATE_LIKE = /"(?<!\\")(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d*0Z?|(?:\.\d+)?[+-][\d:]+)|\/Date\([^"\\]+)"(?!:)/g;

const QUOTED_TIME = `\\"${JSON_TIME}\\"`;

const respellDates = (json: string) =>
  json.replace(DATE_LIKE, (written, text: string) => {
    const time = parseJsonDate(text);
    return time ? `"${jsonTime(time)}"` : written;
  });

/** The AWS agent parses a record again to decorate it, so its consumers know dates in .NET's spelling. */
function createRespeller({ space }: FieldTable): Respeller {
  // For each row, as a record's dates can be far apart.
  const columns: { times: TimeCache; text: PlacedTime; epoch: number; start: number; end: number }[] = [];
  return (table, row) => {
    if (table.isJson(row)) return space.appendText(respellDates(table.raw(row)));
    columns[row] ??= {
      times: new TimeCache(parseJsonDate),
      text: new PlacedTime(space, QUOTED_TIME),
      epoch: -1,
      start: 0,
      end: 0,
    };
    const column = columns[row];
    const start = table.start(row);
    const end = table.end(row);
    // A value that a parser has made may serve many records.
    if (column.epoch !== space.epoch || column.start !== start || column.end !== end) {
      const time = column.times.read(space.bytes, start, end, UNHEARD);
      if (!time) return space.appendText(jsonString(table.raw(row)));
      column.text.hold(time);
      column.epoch = space.epoch;
      column.start = start;
      column.end = end;
    }
    space.appendSpan(column.text.start, column.text.end);
  };
}

/** Writes the selected record as a JSON object, with the decoration's pairs at its end. */
export class JsonWriter {
  readonly #parser: RecordParser;
  readonly #decoration: ObjectTemplate | undefined;
  readonly #warn: ((message: string) => void) | undefined;
  readonly #respell: Respeller | undefined;
  /** For the members of a text that is an object, and for none. */
  readonly #spare: FieldTable;

  constructor(parser: RecordParser, decoration?: { pairs: ObjectTemplate; log: Log }) {
    this.#parser = parser;
    this.#decoration = decoration?.pairs;
    this.#warn = decoration && occasionalWarning(decoration.log);
    this.#respell = decoration && createRespeller(parser.table);
    this.#spare = new FieldTable(parser.table.space);
  }

  readonly append = (): void => {
    const parser = this.#parser;
    if (parser.jsonIsText && !parser.table.edited) this.#appendText();
    else {
      const table = parser.fields();
      const isCarried = table.isOnlyText && !table.edited && this.#decoration?.usesRecordText;
      this.#appendObject(isCarried ? this.#emptied() : table);
    }
  };

  #emptied(): FieldTable {
    this.#spare.clear();
    return this.#spare;
  }

  #appendText(): void {
    const parser = this.#parser;
    const { space } = parser.table;
    if (this.#decoration) {
      const start = isRaw(parser) ? space.record() : space.place(parser.text());
      const end = isRaw(parser) ? start + space.recordBytes : space.top;
      const first = space.bytes[start]!;
      const members = this.#emptied();
      const isObject = (first === OPEN_BRACE || first === SLASH || first <= SPACE) && !readObject(members, start, end);
      if (isObject || this.#decoration.usesRecordText) {
        this.#appendObject(members);
        return;
      }
      if (end > start) {
        this.#warn!("a record is not a JSON object, so it is sent undecorated; add a pair such as Message={_record}");
      }
    }
    appendPlainText(parser);
  }

  #appendObject(table: FieldTable): void {
    const { space, objectStart, objectEnd } = table;
    const pairs = this.#pairsBeside(table);
    if (objectEnd === 0 || table.edited) writeObject(table, objectEnd > 0 ? undefined : this.#respell, pairs);
    else if (!pairs) space.appendSpan(objectStart, objectEnd);
    else {
      let brace = objectEnd - 1;
      while (space.bytes[brace] !== CLOSE_BRACE) brace--;
      space.appendSpan(objectStart, brace);
      if (table.count === 0) space.appendText(jsonOf(pairs).slice(1, -1));
      else writeMembers(pairs);
      space.appendByte(CLOSE_BRACE);
    }
  }

  /** The decoration's pairs that the table lacks. */
  #pairsBeside(table: FieldTable): FieldTable | undefined {
    const pairs = this.#decoration?.render();
    for (let row = 0; pairs && row < pairs.count; ) {
      if (!table.hasNameOf(pairs, row)) row++;
      else {
        this.#warn!(`a record already has the decoration's key "${pairs.name(row)}"; it keeps its own value`);
        pairs.remove(row);
      }
    }
    return pairs;
  }
}
