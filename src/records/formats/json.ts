import type { Log } from "../../base/log/log.js";
import { FieldTable } from "../../contracts/field-table.js";
import type { RecordParser } from "../../contracts/parser.js";
import { jsonString, jsonTime, parseJsonDate } from "../../platform/dotnet/json-text.js";
import { Placed } from "../../platform/simd/workspace.js";
import { readObject } from "../fields/objects.js";
import { writeMembers } from "../fields/writers.js";
import { TimeCache, UNHEARD } from "../parsers/time-cache.js";
import type { ObjectTemplate, Pairs } from "../templates/decoration.js";
import { occasionalWarning } from "../templates/evaluate.js";
import { appendPlainText, isRaw } from "./formatter.js";

const [SPACE, SLASH, OPEN_BRACE, CLOSE_BRACE] = [0x20, 0x2f, 0x7b, 0x7d];

/**
 * A whole string value that may be a date which .NET spells otherwise: one with a fraction that ends in 0, with an
 * offset, or in the `/Date(` form. A quote after a backslash is inside another string; one before a colon ends a key.
 */
const DATE_LIKE = /"(?<!\\")(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d*0Z?|(?:\.\d+)?[+-][\d:]+)|\/Date\([^"\\]+)"(?!:)/g;

const respellDates = (json: string) =>
  json.replace(DATE_LIKE, (written, text: string) => {
    const time = parseJsonDate(text);
    return time ? `"${jsonTime(time)}"` : written;
  });

/** The AWS agent parses a record again to decorate it, so its consumers know dates in .NET's spelling. */
function createRespeller(): (table: FieldTable, row: number) => string {
  // For each row, as a record's dates can be far apart.
  const caches: TimeCache[] = [];
  let [text, json] = ["", ""];
  return (table, row) => {
    if (table.isJson(row)) return respellDates(table.raw(row));
    caches[row] ??= new TimeCache(parseJsonDate);
    const time = caches[row].read(table.space.bytes, table.start(row), table.end(row), UNHEARD);
    if (!time) return jsonString(table.raw(row));
    const spelt = jsonTime(time);
    if (spelt !== text) [text, json] = [spelt, `"${spelt}"`];
    return json;
  };
}

/** Writes the selected record as a JSON object, with the decoration's pairs at its end. */
export class JsonWriter {
  readonly #parser: RecordParser;
  readonly #decoration: ObjectTemplate | undefined;
  readonly #warn: ((message: string) => void) | undefined;
  readonly #respell: ReturnType<typeof createRespeller> | undefined;
  /** What goes before each pair's value. */
  readonly #leads: Map<string, string>;
  /** For the members of a text that is an object, and for none. */
  readonly #spare: FieldTable;
  readonly #ending: Placed;
  #pairs: Pairs = [];
  #endingText = "}";

  constructor(parser: RecordParser, decoration?: { pairs: ObjectTemplate; log: Log }) {
    this.#parser = parser;
    this.#decoration = decoration?.pairs;
    this.#warn = decoration && occasionalWarning(decoration.log);
    this.#respell = decoration && createRespeller();
    this.#leads = new Map(decoration?.pairs.keys.map((key) => [key, `,${jsonString(key)}:`]));
    this.#spare = new FieldTable(parser.table.space);
    this.#ending = new Placed(parser.table.space);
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
    const isAsRead = objectEnd > 0 && !table.edited;
    if (isAsRead && !this.#decoration) {
      space.appendSpan(objectStart, objectEnd);
      return;
    }
    const ending = this.#ending.hold(this.#endingBeside(table));
    if (isAsRead) {
      let brace = objectEnd - 1;
      while (space.bytes[brace] !== CLOSE_BRACE) brace--;
      space.appendSpan(objectStart, brace);
    } else writeMembers(table, objectEnd > 0 ? undefined : this.#respell);
    const lacksComma = table.count === 0 && ending.end - ending.start > 1;
    space.appendSpan(lacksComma ? ending.start + 1 : ending.start, ending.end);
  }

  /** The pairs that the table lacks, each after a comma, and the closing brace. */
  #endingBeside(table: FieldTable): string {
    const pairs = this.#decoration?.render(this.#parser) ?? this.#pairs;
    for (let at = 0; at < pairs.length; at++) {
      const key = pairs[at]![0];
      if (table.find(key) < 0) continue;
      this.#warn!(`a record already has the decoration's key "${key}"; it keeps its own value`);
      return this.#endingOf(pairs.filter((pair) => table.find(pair[0]) < 0));
    }
    if (pairs !== this.#pairs) this.#endingText = this.#endingOf(pairs);
    this.#pairs = pairs;
    return this.#endingText;
  }

  #endingOf(pairs: Pairs): string {
    let ending = "";
    for (const [key, value] of pairs) ending += this.#leads.get(key) + jsonString(value);
    return `${ending}}`;
  }
}
