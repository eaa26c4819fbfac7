import { once } from "node:events";
import { onWindows } from "../base/on-windows.js";
import { printable, printableJson } from "../base/printable.js";
import { redactLogins } from "../base/redact.js";
import type { Diagnosis } from "../contracts/diagnosis.js";

export { printable, printableJson };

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
  redactLogins(`${outcome.padEnd(7)}  ${subject}: ${message}`);
