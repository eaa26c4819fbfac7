/** A decoded value as JSON, as XML, and as a field. */
import { jsonValue } from "../../platform/dotnet/json-text.js";
import type { Value } from "../../platform/dotnet/value.js";
import { plainValue, xmlText } from "../../records/parsers/field-text.js";
import type { Datum } from "./payload.js";

export function datumValue(datum: Datum): Value {
  if (typeof datum !== "object" || datum === null) return datum;
  if (Buffer.isBuffer(datum)) return datum.toString("base64");
  if (Array.isArray(datum)) return { json: `[${datum.map(datumJson).join(",")}]` };
  if (!(datum instanceof Map)) return datum;
  let members = "";
  // Names hold only letters, digits and "_".
  for (const [name, member] of datum) members += `${members && ","}"${name}":${datumJson(member)}`;
  return { json: `{${members}}` };
}

export const datumJson = (datum: Datum): string => jsonValue(datumValue(datum));

/** The content of an element. Names are attributes, as they may begin with a digit. */
export function datumXml(datum: Datum): string {
  if (Array.isArray(datum)) return datum.map((item) => `<Item>${datumXml(item)}</Item>`).join("");
  if (!(datum instanceof Map)) return xmlText(plainValue(datumValue(datum)));
  return Array.from(datum, ([name, member]) => `<Field Name="${xmlText(name)}">${datumXml(member)}</Field>`).join("");
}
