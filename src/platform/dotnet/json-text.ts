// JSON as the AWS agent spells it.
import { timeOfFields } from "./date-fields.js";
import { compileDateFormat } from "./date-format.js";
import { doubleText } from "./digits.js";
import { FIRST_MS, LAST_MS, type Time } from "./time.js";
import type { Value } from "./value.js";

const NEEDS_CARE = /["\\\0-\x1f\x85\u2028\u2029\ud800-\udfff]/;
const LINE_BREAKS = /[\x85\u2028\u2029]/g;
const ISO_DATE =
  /^(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)T(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)(?:\.(?<fraction>\d{1,7}))?(?<zone>Z|[+-]\d\d(?::?\d\d)?)?$/;
const EPOCH_DATE = /^\/Date\((-?\d{1,15})([+-]\d{4})?\)\/$/;
/** Longer integers stay text: converting them would take more than linear time. */
const MAX_INTEGER_DIGITS = 1000;

/** Quoted and escaped. */
export function jsonString(text: string): string {
  if (!NEEDS_CARE.test(text)) return `"${text}"`;
  return JSON.stringify(text).replace(LINE_BREAKS, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export const JSON_TIME = "yyyy-MM-ddTHH:mm:ss.FFFFFFFK";
/** Not quoted. */
export const jsonTime: (time: Time) => string = compileDateFormat(JSON_TIME);

export function jsonValue(value: Value): string {
  if (typeof value === "string") return jsonString(value);
  if (typeof value === "number") {
    const text = doubleText(value);
    if (!Number.isFinite(value)) return `"${text}"`;
    return /[.E]/.test(text) ? text : `${text}.0`;
  }
  if (value === null || typeof value !== "object") return String(value);
  if ("json" in value) return value.json;
  if ("decimal" in value) return value.decimal.includes(".") ? value.decimal : `${value.decimal}.0`;
  return `"${jsonTime(value)}"`;
}

/** The date that a JSON string stands for, if the whole of it is an ISO time or `/Date(ms)/`. */
export function parseJsonDate(text: string): Time | undefined {
  if (text[10] === "T") {
    const fields = ISO_DATE.exec(text)?.groups;
    return fields && timeOfFields(fields, fields.zone === "Z" ? "utc" : fields.zone ? "local" : "unzoned");
  }
  const match = text[0] === "/" && EPOCH_DATE.exec(text);
  if (!match) return undefined;
  const epochMs = Number(match[1]);
  return epochMs < FIRST_MS || epochMs > LAST_MS ? undefined : { epochMs, ticks: 0, kind: match[2] ? "local" : "utc" };
}

/** The text that a JSON string stands for. */
export const unquote = (json: string): string => (json.includes("\\") ? JSON.parse(json) : json.slice(1, -1));

/** A member as a value that is written back as it was read. */
export function exactValue(json: string): Value {
  return json[0] === '"' ? unquote(json) : json === "null" ? null : { json };
}

/** A member as `$name` reads it: with its JSON type, and as a date if it looks like one. */
export function typedValue(json: string): Value {
  if (json[0] === '"') {
    const text = unquote(json);
    return parseJsonDate(text) ?? text;
  }
  if (json[0] === "{" || json[0] === "[") return { json };
  if (/^-?\d+$/.test(json)) return json.length > MAX_INTEGER_DIGITS ? { decimal: json } : BigInt(json);
  return JSON.parse(json);
}
