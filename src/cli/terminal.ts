import { once } from "node:events";
import { onWindows } from "../base/on-windows.js";
import { printable, printableJson } from "../base/printable.js";
import { redactLogins } from "../base/redact.js";
import type { Diagnosis } from "../contracts/diagnosis.js";

/** Writes to standard output, no faster than it is read. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export const printLines = (lines: readonly string[]) => print(lines.map((line) => `${printable(line)}\n`).join(""));

/** One line on standard error. */
export const note = (message: string) => void process.stderr.write(`${printable(message)}\n`);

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

const NARROWEST_NAME = 12;

const widthOf = (lines: readonly string[]) => Math.max(...lines.map((line) => line.length));

function shorten(text: string, width: number): string {
  if (text.length <= width) return text;
  const tail = (width - 1) >> 1;
  return `${text.slice(0, width - 1 - tail)}~${text.slice(-tail)}`;
}

/** A table within `width`: the `dispensable` columns go one by one, and then the first column is shortened. */
export function fittedTable(
  rows: readonly (readonly string[])[],
  textColumns: number,
  width: number,
  dispensable: readonly string[] = [],
): string[] {
  const lines = table(rows, textColumns);
  const excess = widthOf(lines) - width;
  if (excess <= 0) return lines;
  const [next, ...others] = dispensable;
  if (next !== undefined) {
    const narrower = rows.map((row) => row.filter((_, column) => rows[0]![column] !== next));
    return fittedTable(narrower, textColumns, width, others);
  }
  const names = rows.map(([name]) => printable(name!));
  const room = Math.max(NARROWEST_NAME, widthOf(names) - excess);
  const shortened = rows.map((row, at) => [shorten(names[at]!, room), ...row.slice(1)]);
  return table(shortened, textColumns).map((line) => line.slice(0, width));
}

/** Breaks at spaces where it can. Later lines hang two columns further in. */
export function wrap(text: string, width: number, indent = ""): string[] {
  const lines: string[] = [];
  const hanging = `${indent}  `;
  let rest = indent + text;
  while (rest.length > width && width > hanging.length) {
    const space = rest.lastIndexOf(" ", width);
    const end = space > hanging.length ? space : width;
    lines.push(rest.slice(0, end));
    rest = hanging + rest.slice(end).trimStart();
  }
  return [...lines, rest];
}

/** A path as one word of a command that the user is to paste. */
export function shellWord(path: string): string {
  if (onWindows) return /^[\w.:\\/-]+$/.test(path) ? path : `"${path}"`;
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

export const findingLine = ({ outcome, subject, message }: Diagnosis & { subject: string }) =>
  redactLogins(`${outcome.padEnd(7)}  ${subject}: ${message}`);
