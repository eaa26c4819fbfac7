// The one way from a table to JSON, and the one to XML. Both append to the output of the table's workspace.
import type { FieldTable } from "../../contracts/field-table.js";

const [OPEN_BRACE, CLOSE_BRACE] = [0x7b, 0x7d];

/** Writes a value that may hold a date, as JSON. */
export type Respeller = (table: FieldTable, row: number) => void;

/** Each member comes after a comma. Without `respell`, every value is written as it is. */
export function writeMembers(table: FieldTable, respell?: Respeller): void {
  const { space, count } = table;
  for (let row = 0; row < count; ) {
    const end = space.routines.writeJson(table.rows, row, count, space.reserve(0), space.bytes.length, respell ? 1 : 0);
    if (end === 0) space.reserve(space.bytes.length);
    else {
      space.output.end = end - space.outputAt;
      row = space.words[0]!;
      if (row < count) respell!(table, row++);
    }
  }
}

/** `more` has members to add, which are never respelled. */
export function writeObject(table: FieldTable, respell?: Respeller, more?: FieldTable): void {
  const { space } = table;
  const { output } = space;
  const first = output.end;
  writeMembers(table, respell);
  if (more) writeMembers(more);
  if (output.end === first) space.appendByte(OPEN_BRACE);
  // In place of the first comma.
  else output.bytes[first] = OPEN_BRACE;
  space.appendByte(CLOSE_BRACE);
}

export function writeXml({ space, rows, count }: FieldTable): void {
  for (;;) {
    const end = space.routines.writeXml(rows, count, space.reserve(0), space.bytes.length);
    if (end === 0) space.reserve(space.bytes.length);
    else {
      space.output.end = end - space.outputAt;
      return;
    }
  }
}

/** The table as a JSON object. It leaves the output as it was. */
export function jsonOf(table: FieldTable): string {
  const { output } = table.space;
  const start = output.end;
  writeObject(table);
  const json = output.bytes.toString(undefined, start, output.end);
  output.end = start;
  return json;
}
