// Ways to cut a line into values. Each stops at `most` values, so a line of nothing but delimiters costs little.
import { UnparsableRecord } from "../../contracts/parser.js";

export type Splitter = (line: string, most: number) => string[] | UnparsableRecord;

export const splitAt =
  (delimiter: string | undefined): Splitter =>
  (line, most) =>
    delimiter ? line.split(delimiter, most) : [line];

/** A comma splits only outside quotes. A value with quotes is the text between its first and its last. */
export const splitCsv: Splitter = (line, most) => {
  const values: string[] = [];
  let quote = line.indexOf('"');
  for (let start = 0; start <= line.length && values.length < most; ) {
    const firstQuote = quote;
    let lastQuote = -1;
    let comma = line.indexOf(",", start);
    while (quote >= 0 && (comma < 0 || quote < comma)) {
      lastQuote = line.indexOf('"', quote + 1);
      if (lastQuote < 0) return new UnparsableRecord(`the quote at character ${quote + 1} is never closed`);
      if (comma >= 0 && comma < lastQuote) comma = line.indexOf(",", lastQuote);
      quote = line.indexOf('"', lastQuote + 1);
    }
    const end = comma < 0 ? line.length : comma;
    values.push(lastQuote < 0 ? line.slice(start, end) : line.slice(firstQuote + 1, lastQuote).replaceAll('""', '"'));
    start = end + 1;
  }
  return values;
};

export const delimitedSplitter = (options: { Delimiter?: string; CSVEscapeMode?: boolean }): Splitter =>
  options.Delimiter === "," && options.CSVEscapeMode !== false ? splitCsv : splitAt(options.Delimiter);

/** The end of the quoted value at `start`, or -1 if it is not one. */
function quotedEnd(line: string, start: number): number {
  if (line[start] !== '"') return -1;
  let quote = line.indexOf('"', start + 1);
  while (quote >= 0 && line[quote + 1] === '"') quote = line.indexOf('"', quote + 2);
  return quote >= 0 && (line[quote + 1] ?? " ") === " " ? quote + 1 : -1;
}

/**
 * IIS writes no spaces inside values, but Advanced Logging does, in quotes. Quotes count only in a row that has too
 * many values without them: otherwise a client could shift the columns with a quote in its user agent.
 */
export const splitW3c: Splitter = (line, most) => {
  const plain = line.split(" ", most + 1);
  if (plain.length <= most) return plain;
  const values: string[] = [];
  for (let start = 0; start <= line.length && values.length < most; ) {
    let end = quotedEnd(line, start);
    if (end < 0) end = line.indexOf(" ", start);
    if (end < 0) end = line.length;
    values.push(line.slice(start, end));
    start = end + 1;
  }
  return values;
};
