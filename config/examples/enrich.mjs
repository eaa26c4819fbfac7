// A step that adds the columns of a CSV file's row to each record whose field `Field` equals that row's first column.
import { readFile } from "node:fs/promises";

/** @param {string} line */
const cellsOf = (line) =>
  [...`,${line}`.matchAll(/,(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(([, quoted, plain]) => plain ?? quoted.replaceAll('""', '"'));

/** @type {import("tailrace").StepModule<{ File: string, Field: string }>} */
export default async ({ File, Field }) => {
  // Read once, at each start of the pipe. After an edit of the file: tailrace restart PIPE
  const text = await readFile(new URL(File, import.meta.url), "utf8");
  const [names, ...rows] = text.trim().split(/\r?\n/).map(cellsOf);
  const table = new Map(rows.map(([key, ...cells]) => [key, Object.fromEntries(cells.map((cell, at) => [names[at + 1], cell]))]));
  return (record) => {
    Object.assign(record.fields, table.get(String(record.fields[Field])));
    return record;
  };
};
