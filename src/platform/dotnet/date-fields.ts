import { FRACTION_DIGITS, MONTHS, WEEKDAYS } from "./date-tokens.js";
import { clockOf, type Time, type TimeKind, timeFrom } from "./time.js";

/** The parts of a date as a text spelled them. Names may be whole or abbreviated. */
export type DateFields = Partial<
  Record<"year" | "month" | "day" | "weekday" | "hour" | "minute" | "second" | "fraction" | "half" | "zone", string>
>;

const MAX_OFFSET = 14 * 60;
const LAST_SHORT_YEAR = 2029;

function indexOfName(names: string[], text: string): number {
  const start = text.slice(0, 3).toLowerCase();
  return names.findIndex((name) => name.slice(0, 3).toLowerCase() === start);
}

/** Minutes ahead of UTC; NaN when out of range. A zone without digits is a name of UTC. */
function offsetIn(zone: string): number {
  const match = /([+-])(\d\d??)(?::?(\d\d))?$/.exec(zone);
  if (!match) return 0;
  const minutes = Number(match[3] ?? 0);
  const size = Number(match[2]) * 60 + minutes;
  return minutes > 59 || size > MAX_OFFSET ? Number.NaN : match[1] === "-" ? -size : size;
}

function hourIn({ hour = "0", half }: DateFields): number {
  const written = Number(hour);
  if (!half) return written;
  if (half[0] === "p" || half[0] === "P") return written < 12 ? written + 12 : written;
  return written > 12 ? -1 : written % 12;
}

/** Fills in what is missing as .NET does: no date is today, no year is this year, and the rest is the least it can be. */
export function timeOfFields(fields: DateFields, kind: TimeKind): Time | undefined {
  const { year, month, day, weekday, zone, fraction } = fields;
  const today = year ? undefined : clockOf({ epochMs: Date.now(), ticks: 0, kind });
  const wholeDate = month || day ? undefined : today;
  const fullYear = (text: string) =>
    text.length > 2 ? Number(text) : LAST_SHORT_YEAR - ((LAST_SHORT_YEAR - Number(text)) % 100);
  const civil = {
    year: today ? today.getUTCFullYear() : fullYear(year!),
    month: month ? Number(month) || indexOfName(MONTHS, month) + 1 : (wholeDate?.getUTCMonth() ?? 0) + 1,
    day: day ? Number(day) : (wholeDate?.getUTCDate() ?? 1),
    hour: hourIn(fields),
    minute: Number(fields.minute ?? 0),
    second: Number(fields.second ?? 0),
    fraction: fraction ? Number(fraction.slice(0, FRACTION_DIGITS).padEnd(FRACTION_DIGITS, "0")) : 0,
  };
  return timeFrom(civil, kind, zone ? offsetIn(zone) : undefined, weekday ? indexOfName(WEEKDAYS, weekday) : undefined);
}
