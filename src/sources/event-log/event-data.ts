/** An event's data, as a list of typed values or by name. */
import { doubleText } from "../../platform/dotnet/digits.js";
import { jsonString, jsonTime, jsonValue } from "../../platform/dotnet/json-text.js";
import { sidJson } from "../../platform/win32/json.js";
import type { Datum } from "./event.js";
import { attributeOf, element, elementsOf, parseXml, textOf, type XmlElement } from "./xml-tree.js";

const DATA_SECTION = /<(EventData|UserData)[\s>].*<\/\1>/s;

/** A name that the event repeats, as it does for an array, has several texts. */
export type NamedData = ReadonlyMap<string, readonly string[]>;

export const listJson = (data: readonly Datum[]): string => `[${data.map(datumJson).join(",")}]`;

function datumJson(datum: Datum): string {
  if (datum === null) return "null";
  switch (datum[0]) {
    case "string":
    case "base64Binary":
    case "guid":
    case "systemTime":
      return jsonString(datum[1]);
    case "float":
    case "double":
      return jsonValue(Number(datum[1]));
    case "fileTime":
      return jsonValue(datum[1]);
    case "sid":
      return sidJson(datum[1]);
    case "array":
      return listJson(datum[1]);
    default:
      return String(datum[1]);
  }
}

const typed = (type: string, ...content: XmlElement["children"]): XmlElement => ({
  name: "anyType",
  attributes: [["xsi:type", type]],
  children: content,
});

export function datumXml(datum: Datum): XmlElement {
  if (datum === null) return { ...element("anyType"), attributes: [["xsi:nil", "true"]] };
  switch (datum[0]) {
    case "guid":
    case "sid":
      return typed("xsd:string", datum[1]);
    case "float":
    case "double":
      return typed(`xsd:${datum[0]}`, doubleText(Number(datum[1])).replace("Infinity", "INF"));
    case "fileTime":
      return typed("xsd:dateTime", jsonTime(datum[1]));
    case "systemTime":
      return typed("xsd:dateTime", datum[1]);
    case "array":
      return typed("ArrayOfAnyType", ...datum[1].map(datumXml));
    default:
      return typed(`xsd:${datum[0]}`, String(datum[1]));
  }
}

function leavesOf(parent: XmlElement, leaves: XmlElement[] = []): XmlElement[] {
  for (const child of elementsOf(parent)) {
    if (child.children.every((content) => typeof content === "string")) leaves.push(child);
    else leavesOf(child, leaves);
  }
  return leaves;
}

/** The texts of `<EventData>` or `<UserData>`, as Event Viewer shows them. An unnamed one is `param` and its place. */
export function namedData(xml: string): NamedData {
  const named = new Map<string, string[]>();
  const section = parseXml(DATA_SECTION.exec(xml)?.[0] ?? "");
  // UserData wraps its values in one element of the provider's own.
  const holder = section?.name === "UserData" ? elementsOf(section)[0] : section;
  (holder ? leavesOf(holder) : []).forEach((leaf, index) => {
    const name = leaf.name === "Data" ? attributeOf(leaf, "Name") || `param${index + 1}` : leaf.name;
    if (!named.has(name)) named.set(name, []);
    named.get(name)!.push(textOf(leaf));
  });
  return named;
}

export const textsJson = (texts: readonly string[]): string => `[${texts.map(jsonString).join(",")}]`;

export function namedJson(named: NamedData): string {
  const members = [...named].map(
    ([name, texts]) => `${jsonString(name)}:${texts.length === 1 ? jsonString(texts[0]!) : textsJson(texts)}`,
  );
  return `{${members.join(",")}}`;
}

export const namedXml = (named: NamedData): XmlElement[] =>
  [...named].flatMap(([name, texts]) =>
    texts.map((text): XmlElement => ({ ...element("Data", text), attributes: [["Name", name]] })),
  );
