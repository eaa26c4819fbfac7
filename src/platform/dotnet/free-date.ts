// Finds the parts of a date that has no stated format. It takes what `DateTime.Parse` takes in en-US.
import type { DateFields } from "./date-fields.js";
import { MONTHS, WEEKDAYS } from "./date-tokens.js";

export type DateOrder = "day first" | "month first";

export interface FreeDate extends DateFields {
  /** How a date was read that begins with its day and month as numbers. */
  order?: DateOrder;
  /** The numbers force that order, though others written with the same separator are read the opposite way. */
  isForced?: true;
}

const MAX_LENGTH = 100;
const ZONE = String.raw`z|(?:gmt|utc)?[+-]\d\d?(?::?\d\d)?(?!\d)|gmt|utc`;
/** Nearly every time in a log, in one step. */
const COMMON =
  /^(?<year>\d{4})[-/](?<month>\d\d)[-/](?<day>\d\d)[T ](?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)(?:[.,](?<fraction>\d+))?(?<zone>Z|[+-]\d\d:?\d\d)?$/;
const COMMON_US =
  /^(?<month>0?[1-9]|1[0-2])\/(?<day>\d\d?)\/(?<year>\d{4}|\d\d) (?<hour>\d\d?):(?<minute>\d\d):(?<second>\d\d)(?:\.(?<fraction>\d+))?(?: (?<half>[AP]M))?$/;
/** Digits after a comma are no fraction if they begin a date. */
const CLOCK = new RegExp(
  String.raw`(?:(?<=\d) ?T ?|\b(?<early>[ap]m) ?)?(?<!\d)(?<hour>\d\d?)` +
    String.raw`(?: ?: ?(?<minute>\d\d?)(?: ?: ?(?<second>\d\d?)(?:[.,](?<fraction>\d+)(?![\d/]|[-.]\d+[-.]\d))?)?(?![:.]?\d)|(?= ?[ap]m(?! ?\d+:)))` +
    `(?: ?(?<half>[ap]m))?(?: ?(?<zone>${ZONE}))?`,
  "i",
);
const DATE_AND_ZONE = /^(?<date>\d+[-/]\d+[-/]\d+) ?(?<zone>z|[+-]\d\d?:\d\d)$/i;
/** Chinese, Japanese and Korean put a sign after each number, here and in dates. */
const EASTERN_CLOCK = /(\d+)[\u6642\u65f6\uc2dc] ?(\d+)[\u5206\ubd84](?: ?(\d+)[\u79d2\ucd08])?/;
const SEPARATORS = /[-/., :#\u5e74\u6708\u65e5\ub144\uc6d4\uc77c]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)/i;

const namesOf = (names: string[]) =>
  new Set(names.flatMap((name) => [name, name.slice(0, 3)]).map((name) => name.toLowerCase()));
const MONTH_NAMES = namesOf(MONTHS);
const WEEKDAY_NAMES = namesOf(WEEKDAYS);

/** Dots put the day first, as they do wherever they are the custom. */
function dayAndMonth(first: string, second: string, year: string | undefined, dotted: boolean): FreeDate {
  const dayFirst: FreeDate = { year, day: first, month: second, order: "day first" };
  const monthFirst: FreeDate = { year, month: first, day: second, order: "month first" };
  if (dotted) return Number(second) > 12 ? { ...monthFirst, isForced: true } : dayFirst;
  // With a short year, 24-03-05 may as well begin with the year.
  return Number(first) > 12 && year?.length === 4 ? { ...dayFirst, isForced: true } : monthFirst;
}

/** Gives the numbers their places. `year` is one of four digits, and `small` holds the others. */
function arrange(
  small: string[],
  year: string | undefined,
  month: string | undefined,
  text: string,
): FreeDate | undefined {
  const [first, second, third] = small;
  if (small.length + (year ? 1 : 0) + (month ? 1 : 0) > 3) return undefined;
  if (first === undefined) return !year === !month ? { year, month } : undefined;
  if (month) {
    if (second === undefined) return { year, month, day: first };
    return Number(first) > 31 ? { year: first, month, day: second } : { year: second, month, day: first };
  }
  if (second === undefined) return year ? { year, month: first } : undefined;
  if (year && text.search(/\d/) === text.indexOf(year)) return { year, month: first, day: second };
  const dotted = /^\D*\d+ ?\./.test(text);
  // 1.5 is a number.
  if (dotted && !year && !third && !/\d\. ?\d+\./.test(text)) return undefined;
  return dayAndMonth(first, second, year ?? third, dotted);
}

function readDate(text: string): FreeDate | undefined {
  const small: string[] = [];
  let year: string | undefined;
  let month: string | undefined;
  let weekday: string | undefined;
  for (const word of text.toLowerCase().split(SEPARATORS)) {
    if (/^\d\d?$/.test(word)) small.push(word);
    else if (!year && /^\d{4}$/.test(word)) year = word;
    else if (!month && MONTH_NAMES.has(word)) month = word;
    else if (!weekday && WEEKDAY_NAMES.has(word)) weekday = word;
    else if (word !== "" && word !== "ad") return undefined;
  }
  const date = arrange(small, year, month, text);
  return date && { ...date, weekday };
}

/** The date and the clock may come in either order, or one inside the other. Either may be missing. */
export function freeDateFields(text: string): FreeDate | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const common = COMMON.exec(text)?.groups;
  if (common) return common;
  const american = COMMON_US.exec(text)?.groups;
  if (american) return Object.assign(american, { order: "month first" as const });
  const tidy = text
    .trim()
    .replace(/\s+/g, " ")
    .replace(EASTERN_CLOCK, (_, hour, minute, second = "0") => `${hour}:${minute}:${second}`);
  const zoned = DATE_AND_ZONE.exec(tidy)?.groups;
  const clock = zoned ? null : CLOCK.exec(tidy);
  const date = readDate(zoned?.date ?? (clock ? tidy.replace(clock[0], " ") : tidy));
  if (!date || !(clock || date.month)) return undefined;
  const { early, half = early, ...rest } = clock?.groups ?? {};
  return { ...date, zone: zoned?.zone, ...rest, half };
}
