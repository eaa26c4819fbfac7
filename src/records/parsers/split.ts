// Ways to cut a line into values. Each stops soon after `most` values, so a line of nothing but delimiters costs
// little. A result of more than `most` means that the line has too many.
import { UnparsableRecord } from "../../contracts/parser.js";

export type Splitter = (line: string, most: number) => string[] | UnparsableRecord;

const SPACE = 0x20;
const QUOTE = 0x22;

/** How a family of logs cuts its rows. `split` has the full rules; the rest lets a `Row` cut the usual ones as bytes. */
export interface Cutting {
  split: Splitter;
  delimiter: string | undefined;
  hasQuotes?: boolean;
  /** What stands for no value, if not nothing. */
  blank?: string;
  /** `split` reads a row that has the wrong number of values in other ways. */
  hasOtherReadings?: boolean;
}

const splitAt =
  (delimiter: string | undefined): Splitter =>
  (line, most) =>
    delimiter ? line.split(delimiter, most + 1) : [line];

/** The first quote from `from` that is not doubled, or -1. */
function closingQuote(line: string, from: number): number {
  let quote = line.indexOf('"', from);
  while (quote >= 0 && line.charCodeAt(quote + 1) === QUOTE) quote = line.indexOf('"', quote + 2);
  return quote;
}

function afterPadding(line: string, from: number, delimiter: string): number {
  let at = from;
  while (line.charCodeAt(at) === SPACE && !line.startsWith(delimiter, at)) at++;
  return at;
}

/** Where the value ends that `quote` closes. -1 if text follows the quote, which then closes nothing. */
function endAfter(line: string, quote: number, delimiter: string): number {
  const end = afterPadding(line, quote + 1, delimiter);
  return end === line.length || line.startsWith(delimiter, end) ? end : -1;
}

function endOfPlain(line: string, start: number, delimiter: string): number {
  const end = line.indexOf(delimiter, start);
  return end < 0 ? line.length : end;
}

/** Between commas, quotes pair up inside a value too, as in `to="a,b"`. */
function endOfCsv(line: string, start: number, firstQuote: number): number | UnparsableRecord {
  let end = endOfPlain(line, start, ",");
  for (let quote = firstQuote; quote >= 0 && quote < end; ) {
    const closing = line.indexOf('"', quote + 1);
    if (closing < 0) return new UnparsableRecord(`the quote at character ${quote + 1} is never closed`);
    if (closing > end) end = endOfPlain(line, closing, ",");
    quote = line.indexOf('"', closing + 1);
  }
  return end;
}

/** A value that is wholly in quotes may hold the delimiter, and loses them. Any other value stays as it is written. */
const splitQuoted =
  (delimiter: string): Splitter =>
  (line, most) => {
    let quote = line.indexOf('"');
    if (quote < 0) return line.split(delimiter, most + 1);
    const values: string[] = [];
    for (let start = 0; start <= line.length && values.length <= most; ) {
      if (quote >= 0 && quote < start) quote = line.indexOf('"', start);
      const closing = quote === afterPadding(line, start, delimiter) ? closingQuote(line, quote + 1) : -1;
      let end: number | UnparsableRecord = closing < 0 ? -1 : endAfter(line, closing, delimiter);
      if (end >= 0) values.push(line.slice(quote + 1, closing).replaceAll('""', '"'));
      else {
        end = delimiter === "," ? endOfCsv(line, start, quote) : endOfPlain(line, start, delimiter);
        if (end instanceof UnparsableRecord) return end;
        values.push(line.slice(start, end));
      }
      start = end + delimiter.length;
    }
    return values;
  };

interface Delimiting {
  Delimiter?: string | undefined;
  CSVEscapeMode?: boolean | undefined;
}

/** The delimiter, if values may be quoted. */
export const quotingDelimiter = ({ Delimiter, CSVEscapeMode }: Delimiting): string | undefined =>
  Delimiter && CSVEscapeMode !== false && !Delimiter.includes('"') ? Delimiter : undefined;

export const delimitedSplitter = (options: Delimiting): Splitter =>
  quotingDelimiter(options) ? splitQuoted(options.Delimiter!) : splitAt(options.Delimiter);

export const delimitedCutting = (options: Delimiting): Cutting => ({
  split: delimitedSplitter(options),
  delimiter: options.Delimiter,
  hasQuotes: quotingDelimiter(options) !== undefined,
});

/**
 * Whether a line ends inside a quoted value. `inside`: it begins in one. Undefined: a quote closes that value with no
 * delimiter after it, so the line is no continuation.
 */
export function endsInQuotes(line: string, delimiter: string, inside: boolean): boolean | undefined {
  for (let start = 0, continues = inside; start <= line.length; continues = false) {
    const first = continues ? -1 : afterPadding(line, start, delimiter);
    let end = -1;
    if (continues || line.charCodeAt(first) === QUOTE) {
      const closing = closingQuote(line, first + 1);
      if (closing < 0) return true;
      end = endAfter(line, closing, delimiter);
      if (end < 0 && continues) return undefined;
    }
    start = (end < 0 ? endOfPlain(line, start, delimiter) : end) + delimiter.length;
  }
  return false;
}

/** Values between runs of white space. With `quotes`, one in quotes may hold spaces, and keeps its quotes. */
function words(line: string, most: number, quotes: boolean): string[] {
  const values: string[] = [];
  for (let start = 0; start < line.length && values.length <= most; ) {
    const closing = quotes && line.charCodeAt(start) === QUOTE ? closingQuote(line, start + 1) : -1;
    let end = closing < 0 ? -1 : endAfter(line, closing, " ");
    if (end < 0) end = endOfPlain(line, start, " ");
    if (end > start) values.push(line.slice(start, end));
    start = end + 1;
  }
  return values;
}

/**
 * A row is its values between single spaces. Only if that gives the wrong number are other readings tried: tabs, which
 * the format allows; doubled spaces; and the quotes of Advanced Logging. Otherwise a client could shift the columns
 * with a quote in its user agent.
 */
const splitW3c: Splitter = (line, most) => {
  const plain = line.split(" ", most + 1);
  if (plain.length === most) return plain;
  const tabbed = line.split("\t", most + 1);
  if (tabbed.length === most && most > 1) return tabbed;
  if (plain.length < most) return plain;
  const spaced = words(line, most, false);
  return spaced.length > most ? words(line, most, true) : spaced;
};

export const w3cCutting: Cutting = { split: splitW3c, delimiter: " ", blank: "-", hasOtherReadings: true };
