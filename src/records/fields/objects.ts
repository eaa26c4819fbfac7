import type { FieldTable } from "../../contracts/field-table.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import { readJsonObject } from "../parsers/json-object.js";

/** Fills an empty table with the members of the JSON object at a span of its workspace, or tells why that is none. */
export function readObject(table: FieldTable, start: number, end: number): UnparsableRecord | undefined {
  const { space } = table;
  if (table.takeObject(start, end)) {
    table.objectStart = start;
    table.objectEnd = end;
    return undefined;
  }
  // It needs repair, repeats or escapes a name, is very large or deep, or is no object.
  const object = readJsonObject(space.text(start, end));
  if (object instanceof UnparsableRecord) return object;
  table.objectStart = space.place(object.json);
  table.objectEnd = space.top;
  for (const [name, json] of object.members) table.putValue(table.add(name), { json });
  return undefined;
}
