import type { FieldTable } from "../../contracts/field-table.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import { unquote } from "../../platform/dotnet/json-text.js";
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

/** A value with all its leaves as text, which keeps the digits of a number. */
export type ValueTree = null | string | ValueTree[] | Map<string, ValueTree>;

const JSON_TOKEN = /"(?:[^"\\]+|\\.)*"|[{}[\]]|[^\s,:{}[\]"]+/g;

export function treeOf(table: FieldTable, row: number): ValueTree {
  if (!table.isJson(row)) return table.raw(row);
  const tokens = table.raw(row).match(JSON_TOKEN)!;
  let at = 0;
  function next(): ValueTree {
    const token = tokens[at++]!;
    if (token !== "{" && token !== "[") return token[0] === '"' ? unquote(token) : token === "null" ? null : token;
    const tree = token === "{" ? new Map<string, ValueTree>() : ([] as ValueTree[]);
    while (tokens[at] !== "}" && tokens[at] !== "]") {
      if (tree instanceof Map) tree.set(unquote(tokens[at++]!), next());
      else tree.push(next());
    }
    at++;
    return tree;
  }
  return next();
}
