/** An event in each `Format`, spelt as the AWS agent spells it. */
import { jsonString, jsonValue } from "../../platform/dotnet/json-text.js";
import type { Value } from "../../platform/dotnet/value.js";
import { plainValue } from "../../records/parsers/field-text.js";
import type { RawEvent } from "./event.js";
import { EVENT_FIELDS } from "./fields.js";
import { element, indentedXml, parseXml, type XmlElement } from "./xml-tree.js";

/** The bytes are UTF-8 all the same. */
const DECLARATION = '<?xml version="1.0" encoding="utf-16"?>';
const SCHEMA_NAMESPACES: XmlElement["attributes"] = [
  ["xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance"],
  ["xmlns:xsd", "http://www.w3.org/2001/XMLSchema"],
];

/** One of `EVENT_FIELDS`, as the texts have it. */
export type Shown = (name: string) => Value;

export const shownOf =
  (event: RawEvent, polling: boolean): Shown =>
  (name) =>
    polling && name === "LevelDisplayName" ? (event.levelName ?? null) : EVENT_FIELDS.get(name)!(event);

const IN_TEXT = ["LogName", "LevelDisplayName", "EventId", "ProviderName", "MachineName", "Description"];

export const plainText = (shown: Shown) => `[${IN_TEXT.map((name) => plainValue(shown(name))).join("] [")}]`;

export function sushi(shown: Shown, added: [name: string, value: Value][]): string {
  const members: Record<string, Value> = {
    Id: shown("EventId"),
    EventCode: shown("EventId"),
    MachineName: shown("MachineName"),
    ProviderName: shown("ProviderName"),
    RecordId: shown("Index"),
    TimeCreated: shown("TimeCreated"),
    UserId: shown("UserName") ?? "N\\A",
    Message: shown("Description"),
    ...Object.fromEntries(added),
  };
  const lines = Object.entries(members).map(([name, value]) => `  ${jsonString(name)}: ${jsonValue(value)}`);
  return `{\r\n${lines.join(",\r\n")}\r\n}`;
}

export const fieldElements = (event: RawEvent): XmlElement[] =>
  [...EVENT_FIELDS].flatMap(([name, read]) => {
    const value = read(event);
    return value === null ? [] : element(name, plainValue(value));
  });

/** `xml`: the agent's own fields, with Windows' XML as one more of them. */
export function eventInfoXml(fields: XmlElement[], xml: string | null | undefined): string {
  const children = xml == null ? fields : [...fields, element("Xml", xml)];
  return `${DECLARATION}\r\n${indentedXml({ name: "EventInfo", attributes: SCHEMA_NAMESPACES, children }, '"')}`;
}

/** `RenderedXml`: Windows' XML, indented, and the texts. XML that cannot be read stays as it is. */
export function renderedXml(event: RawEvent, shown: Shown, xml: string, polling: boolean, culture: string): string {
  const root = parseXml(xml);
  if (!root) return xml;
  const leaf = (name: string, value: string | number | null | undefined) => element(name, String(value ?? ""));
  const names = event.keywordNames ?? [];
  const keywords = polling || names.length === 0 ? names : [names.join(",")];
  root.children.push({
    name: "RenderingInfo",
    attributes: [["Culture", culture]],
    children: [
      leaf("Message", plainValue(shown("Description"))),
      leaf("Level", plainValue(shown("LevelDisplayName"))),
      leaf("Task", polling ? event.task : null),
      leaf("Opcode", polling ? event.opcode : null),
      leaf("Channel", plainValue(shown("LogName"))),
      leaf("Provider", plainValue(shown("ProviderName"))),
      element("Keywords", ...keywords.map((keyword) => leaf("Keyword", keyword))),
    ],
  });
  return indentedXml(root, "'");
}
