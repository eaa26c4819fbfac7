// A record's fields as JSON and as XML.
import { nearest } from "../../base/nearest.js";
import { jsonString, jsonTime, jsonValue } from "../../platform/dotnet/json-text.js";
import type { Value } from "../../platform/dotnet/value.js";

export type Fields = Iterable<readonly [name: string, value: Value]>;

/** The fix for a name that is none of a record's. Names can come from the log, so only one that is near is quoted. */
export function fieldFix(written: string, names: readonly string[]): string {
  const meant = nearest(written, names);
  if (meant !== undefined) return `did you mean "${meant}"?`;
  return names.length > 0
    ? 'name one of the fields that "tailrace preview" shows with Format "json"'
    : "choose a RecordParser or ExtractionPattern that gives this field";
}

const XML_ESCAPES: Record<string, string> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\t": "&#x9;",
  "\n": "&#xA;",
  "\r": "&#xD;",
};

/** Line breaks are escaped, so a record stays one line. What XML 1.0 cannot hold at all becomes U+FFFD. */
export const xmlText = (text: string) =>
  text.replace(/[&<>"\0-\x1f\ufffe\uffff]/g, (char) => XML_ESCAPES[char] ?? "\ufffd");

export function plainValue(value: Value): string {
  if (value === null) return "";
  if (typeof value === "string") return value;
  return typeof value === "object" && "epochMs" in value ? jsonTime(value) : jsonValue(value);
}

export function fieldsToJson(fields: Fields): string {
  let members = "";
  for (const [name, value] of fields) members += `${members && ","}${jsonString(name)}:${jsonValue(value)}`;
  return `{${members}}`;
}

function fieldsToXml(fields: Fields): string {
  let xml = "<Record>";
  for (const [name, value] of fields) xml += `<Field Name="${xmlText(name)}">${xmlText(plainValue(value))}</Field>`;
  return `${xml}</Record>`;
}

/** `RecordParser.render` for a record that is just its fields. */
export function renderFields(format: string, record: { fields(): Fields }): string | undefined {
  if (format === "json") return fieldsToJson(record.fields());
  return format === "xml" ? fieldsToXml(record.fields()) : undefined;
}
