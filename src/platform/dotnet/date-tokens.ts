import { InputError } from "../../base/errors.js";
import { Scanner } from "./scanner.js";

export const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
export const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");

export type DateLetter = "y" | "M" | "d" | "H" | "h" | "m" | "s" | "f" | "F" | "t" | "z" | "K" | "g";

export type DateToken =
  /** `dot`: a point comes first, and goes when the `F` digits do. */
  | { letter: DateLetter; count: number; dot?: true }
  /** `marksUtc`: a bare "Z" or "GMT", which prints as it is but gives a parsed time its zone. */
  | { letter?: undefined; literal: string; marksUtc?: true };

const MAX_FORMAT_LENGTH = 1000;
export const FRACTION_DIGITS = 7;
const LONG_DATE = "dddd, MMMM d, yyyy";

/** .NET's standard formats for en-US, keyed by the letters that name each. */
const STANDARD = Object.entries({
  oO: "yyyy-MM-ddTHH:mm:ss.fffffffK",
  s: "yyyy-MM-ddTHH:mm:ss",
  u: "yyyy-MM-dd HH:mm:ss'Z'",
  rR: "ddd, dd MMM yyyy HH:mm:ss 'GMT'",
  d: "M/d/yyyy",
  D: LONG_DATE,
  t: "h:mm tt",
  T: "h:mm:ss tt",
  g: "M/d/yyyy h:mm tt",
  G: "M/d/yyyy h:mm:ss tt",
  f: `${LONG_DATE} h:mm tt`,
  FU: `${LONG_DATE} h:mm:ss tt`,
  mM: "MMMM d",
  yY: "MMMM yyyy",
});

/** Splits a standard or custom .NET date format. Throws an `InputError` for an invalid one. */
export function dateTokens(format: string): DateToken[] {
  if (format.length > MAX_FORMAT_LENGTH) {
    throw new InputError(`the date format is longer than ${MAX_FORMAT_LENGTH} characters`, "shorten it");
  }
  const fail = (what: string, fix: string): never => {
    throw new InputError(`the date format "${format}" ${what}`, fix);
  };
  const custom =
    format.length > 1
      ? format
      : (STANDARD.find(([letters]) => letters.includes(format || "G"))?.[1] ??
        fail("is not a standard format", `write %${format} for that one token`));
  const scanner = new Scanner(custom);
  const tokens: DateToken[] = [];
  while (!scanner.done) {
    const alone = scanner.skip("%");
    if (alone && (scanner.done || scanner.sees("%"))) fail("has a % with no token after it", "write \\% for the sign");
    const run = scanner.take(alone ? /[yMdHhmsfFtzKg]/y : /([yMdHhmsfFtzg])\1*|K|\.F+/y)?.[0];
    if (run) {
      const letter = run.at(-1) as DateLetter;
      const token: DateToken =
        run[0] === "." ? { letter, count: run.length - 1, dot: true } : { letter, count: run.length };
      if ("fF".includes(letter) && token.count > FRACTION_DIGITS) fail("has over 7 fraction digits", "use at most 7");
      tokens.push(token);
    } else if (scanner.sees("Z") || scanner.sees("GMT")) {
      tokens.push({ literal: scanner.take(/Z|GMT/y)![0], marksUtc: true });
    } else {
      const literal = takeLiteral(scanner);
      tokens.push({ literal: literal ?? fail("ends inside a quote or escape", "close it, or put \\ before it") });
    }
  }
  return tokens;
}

/** One character, escaped character or quoted text of a date or number format. Undefined when it is cut short. */
export function takeLiteral(scanner: Scanner): string | undefined {
  const match = scanner.take(/'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|\\.|[^'"\\]/sy);
  return match ? (match[1] ?? match[2] ?? match[0]).replace(/\\(.)/gs, "$1") : undefined;
}
