// Names and values of fields, as text.
import { nearest } from "../../base/nearest.js";
import { jsonTime, jsonValue } from "../../platform/dotnet/json-text.js";
import type { Value } from "../../platform/dotnet/value.js";

/** The fix for a name that is none of a record's. Names can come from the log, so only one that is near is quoted. */
export function fieldFix(written: string, names: readonly string[]): string {
  const meant = nearest(written, names);
  if (meant !== undefined) return `did you mean "${meant}"?`;
  return names.length > 0
    ? 'name one of the fields that "tailrace preview" shows with Format "json"'
    : "choose a RecordParser or ExtractionPattern that gives this field";
}

/** A name that can be an element's. */
export const XML_NAME = /^[a-z_][\w.-]*$/i;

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

export function isDigits(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if ((bytes[at]! - 0x30) >>> 0 > 9) return false;
  return true;
}
