import { compileDateFormat } from "./date-format.js";
import { numberText } from "./number-format.js";
import type { Value } from "./value.js";

const MAX_INDENT = 64;
const generalDate = compileDateFormat("G");
const offset = compileDateFormat(" zzz");

/** The text that .NET gives a value, for en-US. */
export function printValue(value: Value): string {
  if (typeof value === "string") return value;
  if (value === null) return "";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "object" || "decimal" in value) return numberText(value);
  if ("json" in value) return indented(value.json);
  return value.showsOffset ? generalDate(value) + offset(value) : generalDate(value);
}

/** Lays JSON out without parsing it, so that numbers and the order of keys stay as they are. */
function indented(json: string): string {
  let depth = 0;
  let inString = false;
  const newLine = (step: number) => {
    depth += step;
    return `\r\n${"  ".repeat(Math.min(depth, MAX_INDENT))}`;
  };
  return json.replace(/\\.|\{\s*\}|\[\s*\]|["{}[\],:]|\s+/g, (token) => {
    if (token === '"') inString = !inString;
    if (inString || token === '"') return token;
    if (token === "{" || token === "[") return token + newLine(1);
    if (token === "}" || token === "]") return newLine(-1) + token;
    if (token === ",") return token + newLine(0);
    return token === ":" ? ": " : token.replace(/\s+/, "");
  });
}
