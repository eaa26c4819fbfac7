import { FRACTION_DIGITS, MONTHS, WEEKDAYS } from "./date-tokens.js";
import { clockOf, DAY_MS, HOUR_MS, type Time, type TimeKind, timeFrom } from "./time.js";

/** The parts of a date as a text spelled them. Names may be whole or abbreviated. */
export type DateFields = Partial<
  Record<"year" | "month" | "day" | "weekday" | "hour" | "minute" | "second" | "fraction" | "half" | "zone", string>
>;

const MAX_OFFSET = 14 * 60;
const LAST_SHORT_YEAR = 2029;
/** How far a log's clock may be ahead of its file's: by another machine's error for a date, by its zone for a time of day. */
const DATE_LEAD_MS = 2 * DAY_MS;
const CLOCK_LEAD_MS = 15 * HOUR_MS;
/** February 29 comes at least this often. */
const MOST_YEARS_BACK = 8;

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

/** A time that lacks its year, or all its date, at the last occasion when it could have been written by `writtenAt`. */
function latestBy(writtenAt: number, fields: DateFields, kind: TimeKind): Time | undefined {
  const dayAt = (epochMs: number) => clockOf({ epochMs, ticks: 0, kind });
  if (fields.month || fields.day) {
    const latest = dayAt(writtenAt + DATE_LEAD_MS).getUTCFullYear();
    for (let year = latest; year >= latest - MOST_YEARS_BACK; year--) {
      const time = timeOfFields({ ...fields, year: String(year) }, kind);
      if (time && time.epochMs <= writtenAt + DATE_LEAD_MS) return time;
    }
    return undefined;
  }
  for (const epochMs of [writtenAt, writtenAt - DAY_MS]) {
    const [year, month, day] = dayAt(epochMs).toISOString().split(/[-T]/);
    const time = timeOfFields({ ...fields, year, month, day }, kind);
    if (time && time.epochMs <= writtenAt + CLOCK_LEAD_MS) return time;
  }
  return undefined;
}

/**
 * Fills in what is missing as .NET does: no date is today, no year is this year, and the rest is the least it can be.
 * For text from a file, `writtenAt` takes the place of the present.
 */
export function timeOfFields(fields: DateFields, kind: TimeKind, writtenAt?: number): Time | undefined {
  if (!fields.year && writtenAt !== undefined) return latestBy(writtenAt, fields, kind);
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
