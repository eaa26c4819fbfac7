import { type DateFields, timeOfFields } from "./date-fields.js";
import { type DateToken, dateTokens, MONTHS, WEEKDAYS } from "./date-tokens.js";
import { freeDateFields } from "./free-date.js";
import { unitSource } from "./regex/characters.js";
import { compileRegex } from "./regex.js";
import { COLOUR_CODE, NO_BREAK_SPACES } from "./strings.js";
import type { Time } from "./time.js";

export type Zone = "utc" | "local";

/** How a token is read. The patterns mean the same in .NET and in JavaScript. */
interface Reading {
  pattern: string;
  field?: keyof DateFields;
  /** Read before `pattern`, and not part of the field. */
  lead?: string;
}

const anyCase = (word: string) => word.replace(/[a-z]/gi, (char) => `[${char.toUpperCase()}${char.toLowerCase()}]`);
const oneOf = (names: string[], count: number) =>
  names.map((name) => anyCase(count === 3 ? name.slice(0, 3) : name)).join("|");
const digits = (count: number) => `[0-9]{${count}}`;
/** .NET takes as many digits as it may, and never gives one back. */
const digitsUpTo = (least: number, most: number) => `${digits(most)}|[0-9]{${least},${most}}(?![0-9])`;
const oneOrTwo = (count: number) => (count === 1 ? digitsUpTo(1, 2) : digits(2));
const OFFSET = "[+-][0-9]{1,2}:?[0-9]{2}";
const SPACE = `[ ${NO_BREAK_SPACES}]`;
/** The start of a line, and what cannot be seen there. */
const LINE_START = String.raw`^(?:${COLOUR_CODE}|[${NO_BREAK_SPACES}\u200b])*`;
const CLOCK_FIELDS = { H: "hour", h: "hour", m: "minute", s: "second" } as const;

function readingOf(token: DateToken): Reading {
  if (token.letter === undefined) {
    if (token.marksUtc) return { field: "zone", pattern: anyCase(token.literal) };
    return { pattern: token.literal.replace(/\W/g, (char) => (char === " " ? SPACE : unitSource(char.charCodeAt(0)))) };
  }
  const { letter, count } = token;
  switch (letter) {
    case "y":
      return { field: "year", pattern: count < 3 ? oneOrTwo(count) : digits(count) };
    case "M":
      return { field: "month", pattern: count < 3 ? oneOrTwo(count) : oneOf(MONTHS, count) };
    case "d":
      return count < 3
        ? { field: "day", pattern: oneOrTwo(count) }
        : { field: "weekday", pattern: oneOf(WEEKDAYS, count) };
    case "f":
      return { field: "fraction", pattern: digits(count) };
    case "F":
      return { field: "fraction", pattern: digitsUpTo(0, count), lead: token.dot ? "(?:\\.|(?![0-9]))" : "" };
    case "t":
      return { field: "half", pattern: count === 1 ? "[AaPp]" : "[AaPp][Mm]" };
    case "z":
      return { field: "zone", pattern: count < 3 ? `[+-](?:${oneOrTwo(count)})` : OFFSET };
    case "K":
      return { field: "zone", pattern: `Z|${OFFSET}|` };
    case "g":
      return { pattern: anyCase("A\\.D\\.|AD") };
    default:
      return { field: CLOCK_FIELDS[letter], pattern: oneOrTwo(count) };
  }
}

const joined = (readings: Reading[], capture: boolean) =>
  readings.map(({ lead = "", field, pattern }) => `${lead}(${capture && field ? "" : "?:"}${pattern})`).join("");

/**
 * Reads whole texts in one .NET format. With a `zone`, text that names no offset is read in it, and the result has that
 * kind. Without, the result is unzoned, or local if the text names an offset.
 */
export function compileDateParser(format: string): (text: string, zone?: Zone, writtenAt?: number) => Time | undefined {
  const tokens = dateTokens(format === "U" ? "F" : format);
  const readings = tokens.map(readingOf);
  const regex = new RegExp(`^${joined(readings, true)}$`);
  const order = readings.flatMap(({ field }) => field ?? []);
  const twelveHour = tokens.some(({ letter }) => letter === "h");

  function parse(text: string, zone?: Zone, writtenAt?: number): Time | undefined {
    const match = regex.exec(text);
    if (!match) return undefined;
    const fields: DateFields = {};
    for (let index = 0; index < order.length; index++) {
      const field = order[index]!;
      const earlier = fields[field];
      const value = match[index + 1]!;
      if (earlier && Math.abs(Number(earlier) - Number(value)) > 0) return undefined;
      fields[field] = value;
    }
    if (twelveHour) {
      if (Number(fields.hour) > 12) return undefined;
      fields.half ??= "AM";
    }
    if (format === "U") fields.zone = "Z";
    return timeOfFields(fields, zone ?? (fields.zone ? "local" : "unzoned"), writtenAt);
  }

  // Without a year, the same text can mean another day tomorrow.
  if (!order.includes("year")) return parse;
  let last: { text: string; zone?: Zone; time?: Time } | undefined;
  return (text, zone) => {
    if (last?.text !== text || last.zone !== zone) last = { text, zone, time: parse(text, zone) };
    return last.time;
  };
}

/** A .NET pattern for lines that start with a time in `format`, which it captures as the group `Timestamp`. */
export function datePattern(format: string): string {
  if (format.toLowerCase() === "epoch") return `${LINE_START}(?<Timestamp>[0-9]{10,}(?:\\.[0-9]+)?)`;
  const exact = joined(dateTokens(format).map(readingOf), false);
  return `${LINE_START}(?<Timestamp>${[exact, ...digitForLetterPattern(format)].join("|")})`;
}

/**
 * The AWS agent's pattern: a digit for each letter, and the rest taken as regex syntax. Configurations rely on it, as
 * when "." stands for a comma. Left out where it is invalid, or is a single character that would match almost any line.
 */
function digitForLetterPattern(format: string): string[] {
  if (format.length < 2 || /(?<!\\)\[[^\]]*[dMmyHhsf]/.test(format)) return [];
  const pattern = format.replace(/[dMmyHhsf]/g, "\\d");
  try {
    compileRegex(pattern);
    return [pattern];
  } catch {
    return [];
  }
}

/** Reads a date that has no stated format. Text that names no offset is read in `zone`. */
export function parseFreeDate(text: string, zone: Zone = "local"): Time | undefined {
  const fields = freeDateFields(text);
  // Nobody would hear that 13/5 and 12/5 were read in different orders.
  return fields && !(fields.isForced && fields.order === "day first") ? timeOfFields(fields, zone) : undefined;
}
