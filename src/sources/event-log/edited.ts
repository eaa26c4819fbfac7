// What the formats of an event take from its table, once steps have edited that.
import type { FieldTable } from "../../contracts/field-table.js";
import type { Value } from "../../platform/dotnet/value.js";
import { treeOf, type ValueTree } from "../../records/fields/objects.js";
import { plainValue, XML_NAME } from "../../records/parsers/field-text.js";
import { datumXml, namedXml } from "./event-data.js";
import { EVENT_FIELDS } from "./fields.js";
import { element, type XmlElement } from "./xml-tree.js";

export const addedIn = (table: FieldTable): [name: string, value: Value][] =>
  table
    .names()
    .flatMap((name, row) => (EVENT_FIELDS.has(name) || name === "EventData" ? [] : [[name, table.exact(row)]]));

/** The types that Windows gave are not in the table, so edited data is all text. */
function dataElements(data: ValueTree): XmlElement[] {
  const textOf = (tree: ValueTree): string =>
    tree instanceof Map || Array.isArray(tree) ? [...tree.values()].map(textOf).join(" ") : (tree ?? "");
  if (data instanceof Map) return namedXml(new Map([...data].map(([name, each]) => [name, [each].flat().map(textOf)])));
  return [data].flat().map((each) => datumXml(each === null ? null : ["string", textOf(each)]));
}

export const elementsOfTable = (table: FieldTable, ownData: () => XmlElement[] | undefined): XmlElement[] =>
  table.names().flatMap((name, row): XmlElement | [] => {
    const value = table.exact(row);
    if (name === "EventData") {
      return { ...element(name), children: table.wasEdited(name) ? dataElements(treeOf(table, row)) : ownData()! };
    }
    if (value === null) return [];
    const text = plainValue(value);
    return XML_NAME.test(name) ? element(name, text) : { ...element("Field", text), attributes: [["Name", name]] };
  });
