import { once } from "node:events";
import { onWindows } from "../base/on-windows.js";
import type { Diagnosis } from "../contracts/diagnosis.js";

/** Controls that JSON leaves alone, line separators, and the marks that reorder text. */
const BEYOND_JSON = "\\x7f-\\x9f\\u061c\\u200e\\u200f\\u2028-\\u202e\\u2066-\\u2069";
const UNSAFE_IN_JSON = new RegExp(`[${BEYOND_JSON}]`, "g");
const UNSAFE_IN_TEXT = new RegExp(`[\\x00-\\x08\\x0a-\\x1f${BEYOND_JSON}]`, "g");
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r" };

const escaped = (char: string) => SHORT_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** One line that cannot move the cursor, change colours or otherwise drive a terminal. */
export const printable = (text: string) => text.replace(UNSAFE_IN_TEXT, escaped);

/** The same for JSON, which still parses to the same values. */
export const printableJson = (json: string) => json.replace(UNSAFE_IN_JSON, escaped);

/** Writes to standard output, no faster than it is read. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export const printLines = (lines: readonly string[]) => print(lines.map((line) => `${printable(line)}\n`).join(""));

export const printJson = (value: unknown, indent?: number) =>
  print(`${printableJson(JSON.stringify(value, null, indent))}\n`);

/** The lines of a table whose first `textColumns` columns are aligned left, and the rest right. */
export function table(rows: readonly (readonly string[])[], textColumns: number): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0]?.map((_, column) => Math.max(...cells.map((row) => row[column]!.length))) ?? [];
  return cells.map((row) =>
    row
      .map((cell, column) => (column < textColumns ? cell.padEnd(widths[column]!) : cell.padStart(widths[column]!)))
      .join("  ")
      .trimEnd(),
  );
}

/** A path as one word of a command that the user is to paste. */
export function shellWord(path: string): string {
  if (onWindows) return /^[\w.:\\/-]+$/.test(path) ? path : `"${path}"`;
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

export const findingLine = ({ outcome, subject, message }: Diagnosis & { subject: string }) =>
  `${outcome.padEnd(7)}  ${subject}: ${message}`;
