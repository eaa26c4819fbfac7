/** An event in each `Format`, spelt as the AWS agent spells it. */
import { jsonTime, jsonValue } from "../../platform/dotnet/json-text.js";
import type { Value } from "../../platform/dotnet/value.js";
import { levelText, type RawEvent } from "./event.js";
import { EVENT_FIELDS } from "./fields.js";
import { element, indentedXml, parseXml, type XmlElement } from "./xml-tree.js";

/** The bytes are UTF-8 all the same. */
const DECLARATION = '<?xml version="1.0" encoding="utf-16"?>';
const SCHEMA_NAMESPACES: XmlElement["attributes"] = [
  ["xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance"],
  ["xmlns:xsd", "http://www.w3.org/2001/XMLSchema"],
];

const levelOf = (event: RawEvent, polling: boolean) => (polling ? event.levelName : levelText(event));

export function plainText(event: RawEvent, polling: boolean): string {
  const parts = [event.channel, levelOf(event, polling), event.eventId, event.provider, event.computer, event.message];
  return `[${parts.join("] [")}]`;
}

export function sushi(event: RawEvent): string {
  const members: Record<string, Value> = {
    Id: BigInt(event.eventId),
    EventCode: BigInt(event.eventId),
    MachineName: event.computer,
    ProviderName: event.provider,
    RecordId: BigInt(event.recordId),
    TimeCreated: event.time,
    UserId: event.user ?? "N\\A",
    Message: event.message ?? null,
  };
  const lines = Object.entries(members).map(([name, value]) => `  "${name}": ${jsonValue(value)}`);
  return `{\r\n${lines.join(",\r\n")}\r\n}`;
}

/** `xml`: the agent's own fields, with Windows' XML as one more of them. */
export function eventInfoXml(event: RawEvent, data: XmlElement[] | undefined): string {
  const children: XmlElement[] = [];
  for (const [name, read] of EVENT_FIELDS) {
    const value = read(event);
    if (value !== null) children.push(element(name, value === event.time ? jsonTime(event.time) : String(value)));
  }
  if (data) children.push({ ...element("EventData"), children: data });
  if (event.xml !== undefined) children.push(element("Xml", event.xml));
  return `${DECLARATION}\r\n${indentedXml({ name: "EventInfo", attributes: SCHEMA_NAMESPACES, children }, '"')}`;
}

/** `RenderedXml`: Windows' XML, indented, and the texts. XML that cannot be read stays as it is. */
export function renderedXml(event: RawEvent, xml: string, polling: boolean, culture: string): string {
  const root = parseXml(xml);
  if (!root) return xml;
  const leaf = (name: string, value: string | number | null | undefined) => element(name, String(value ?? ""));
  const names = event.keywordNames ?? [];
  const keywords = polling ? names : [names.join(",")];
  root.children.push({
    name: "RenderingInfo",
    attributes: [["Culture", culture]],
    children: [
      leaf("Message", event.message),
      leaf("Level", levelOf(event, polling)),
      leaf("Task", polling ? event.task : null),
      leaf("Opcode", polling ? event.opcode : null),
      leaf("Channel", event.channel),
      leaf("Provider", event.provider),
      element("Keywords", ...keywords.map((keyword) => leaf("Keyword", keyword))),
    ],
  });
  return indentedXml(root, "'");
}
