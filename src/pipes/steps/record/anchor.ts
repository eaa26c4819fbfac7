// Ties the fields that a parser found to their places in the text, which is most of the time where they are already.
import type { FieldTable } from "../../../contracts/field-table.js";
import type { ColumnSyntax } from "../../../contracts/parser.js";
import type { Span } from "../step.js";
import { membersOf, nameOf, QUOTE } from "./json-spans.js";
import type { Shadow, Weave } from "./weave.js";

const inQuotes = (text: string) => `"${text.replaceAll('"', '""')}"`;

/** A value as a row must have it, so that the columns stay apart. */
export function columnText(text: string, { delimiter, blank, hasQuotes }: ColumnSyntax): string {
  if (text === "") return blank;
  if (hasQuotes) return text.includes(delimiter) || /["\r\n]/.test(text) ? inQuotes(text) : text;
  const filler = delimiter === " " ? "+" : " ";
  return (delimiter ? text.replaceAll(delimiter, filler) : text).replace(/[\r\n]/g, filler);
}

export const upsetsColumns = (text: string, syntax: ColumnSyntax) =>
  text === "" || text.includes(syntax.delimiter) || text.includes('"') || text.includes("\n");

/** A column's value with the quotes around it, if it has any. */
export function withQuotes(bytes: Buffer, { start, end }: Span, text: Span): Span {
  const isQuoted = start > text.start && end < text.end && bytes[start - 1] === QUOTE && bytes[end] === QUOTE;
  return isQuoted ? { start: start - 1, end: end + 1, isJson: false } : { start, end, isJson: false };
}

/** Points the rows of an object that had to be repaired, or is otherwise unusual, at its members. */
export function anchorMembers(table: FieldTable, shadows: Shadow[]): Span {
  const { objectStart: start, objectEnd: end } = table;
  const isLoose = (row: number) => table.isJson(row) && (table.start(row) < start || table.end(row) > end);
  if (table.count > 0 && (isLoose(0) || !table.isJson(0))) {
    const rows = new Map(table.names().map((name, row) => [name, row]));
    const { bytes } = table.space;
    for (const member of membersOf(bytes, start, end).reverse()) {
      const json = table.space.text(member.start, member.end);
      const fits = (row: number | undefined) => row !== undefined && isLoose(row) && table.raw(row) === json;
      const named = rows.get(nameOf(bytes, member));
      // A member is renamed where the source has a field of that name itself.
      const row = named === undefined || table.isJson(named) ? named : [...rows.values()].findLast(fits);
      if (row !== undefined && table.start(row) === member.start) continue;
      if (fits(row)) table.put(row!, member.start, member.end, true);
      else shadows.push({ name: nameOf(bytes, member), start: member.start, end: member.end, isJson: true });
    }
  }
  return { start, end, isJson: true };
}

/** Finds each value that the parser had to copy, after the one before it. One that is not there, it made. */
export function anchorValues(weave: Weave, text: Span, skips: (row: number) => boolean): void {
  const { table } = weave;
  let from = text.start;
  for (let row = 0; row < table.count; row++) {
    if (weave.isInText(row)) from = table.end(row);
    if (weave.isInText(row) || table.start(row) === table.end(row) || skips(row)) continue;
    const span = weave.spanOf(row);
    const value = weave.read(span);
    const rest = table.space.bytes.subarray(from, text.end);
    const plain = rest.indexOf(value);
    const quoted = value.includes('"') ? rest.indexOf(inQuotes(value)) : -1;
    if (quoted >= 0 && (plain < 0 || quoted <= plain)) {
      const origin = { start: from + quoted, end: from + quoted + Buffer.byteLength(inQuotes(value)) };
      const copy = weave.copy(origin, value, false, inQuotes);
      table.put(row, copy.start, copy.end);
      from = origin.end;
    } else if (plain >= 0) {
      table.put(row, from + plain, from + plain + span.end - span.start, span.isJson);
      from = table.end(row);
    }
  }
}
