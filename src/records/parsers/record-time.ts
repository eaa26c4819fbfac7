import { InputError } from "../../base/errors.js";
import { timeOfFields } from "../../platform/dotnet/date-fields.js";
import { compileDateParser, parseFreeDate, type Zone } from "../../platform/dotnet/date-parse.js";
import { type DateOrder, type FreeDate, freeDateFields } from "../../platform/dotnet/free-date.js";
import { DAY_MS, FIRST_MS, TICKS_PER_MS, type Time } from "../../platform/dotnet/time.js";

/** The record whose time is being read. */
export interface TimeSetting {
  /** When its file was last written. */
  readonly writtenAt: number;
  /** Warns that the record, which keeps its time and fields, may be misread. */
  doubt(cause: string, fix: string): void;
  /** The order of day and month that its file has proved, if any. `shown` is what this record proves. */
  orderOfFile(shown: DateOrder | undefined): DateOrder | undefined;
}

export type TimeReader = (text: string, record: TimeSetting) => Time | undefined;

const EPOCH = /^(-?)(\d{1,20})(?:\.(\d*))?(?:[eE]\+?(\d\d?))?$/;
const USUAL_EPOCH = /^\d{10}(?:\d{3})?$/;
/** As seconds, a number of more digits would be past the year 5000. So for each finer unit, with three more. */
const MOST_SECOND_DIGITS = 11;
const LIKELY_FROM_MS = Date.parse("2000-01-01T00:00:00Z");

/** The zone that `TimeZoneKind` names, if it is written. */
export const zoneOf = (kind: string | undefined): Zone | undefined =>
  kind === undefined ? undefined : kind === "UTC" ? "utc" : "local";

/** `InitialPositionTimestamp` in epoch milliseconds. */
export function startingTime(text: string | undefined, kind: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const time = parseFreeDate(text, zoneOf(kind) ?? "utc");
  if (!time) throw new InputError(`"${text}" is not a date and time`, 'write it like "2024-03-05 10:00:00"');
  return time.epochMs;
}

/** The same instant, printed on the clock of `zone`. */
export const onClock = (time: Time | undefined, zone: Zone | undefined): Time | undefined =>
  time && zone && time.kind !== zone ? { ...time, kind: zone } : time;

/** Seconds, milliseconds, microseconds or nanoseconds since 1970. Works on the digits, which a double would round. */
function epochTime(text: string): Time | undefined {
  if (USUAL_EPOCH.test(text)) return { epochMs: Number(text) * (text.length === 10 ? 1000 : 1), ticks: 0, kind: "utc" };
  const [, sign, whole, fraction = "", exponent = 0] = EPOCH.exec(text.trim()) ?? [];
  if (whole === undefined) return undefined;
  const size = whole.length + Number(exponent);
  const finerUnits = Math.max(0, Math.ceil((size - MOST_SECOND_DIGITS) / 3));
  if (finerUnits > 3) return undefined;
  const msDigits = size + 3 - 3 * finerUnits;
  const digits = (whole + fraction).padEnd(msDigits + 4, "0");
  const ms = Number(digits.slice(0, msDigits));
  const ticks = Number(digits.slice(msDigits, msDigits + 4));
  if (!sign) return { epochMs: ms, ticks, kind: "utc" };
  const epochMs = 0 - ms - Math.sign(ticks);
  return epochMs < FIRST_MS ? undefined : { epochMs, ticks: ticks && TICKS_PER_MS - ticks, kind: "utc" };
}

/** Any number is some time, so only its year can show that it counts something else. */
function likelyEpochTime(text: string, record: TimeSetting): Time | undefined {
  const time = epochTime(text);
  if (time && (time.epochMs < LIKELY_FROM_MS || time.epochMs > record.writtenAt + 366 * DAY_MS)) {
    record.doubt(
      "as an epoch number, the time is before 2000 or over a year ahead",
      'if it is a date without signs, set TimestampFormat to the likes of "yyyyMMddHHmmss"; ticks and day numbers cannot be read',
    );
  }
  return time;
}

/** Reads a date whose day and month could be taken for each other, in the order that its file has proved. */
function timeInOrder(fields: FreeDate, zone: Zone, record: TimeSetting, fix: string): Time | undefined {
  const { order, isForced, day, month } = fields;
  const { writtenAt } = record;
  const time = timeOfFields(fields, zone, writtenAt);
  if (!time) return undefined;
  const fitsEither = Number(day) <= 12;
  const proved = record.orderOfFile(fitsEither ? undefined : order);
  const opposite = order === "day first" ? "month first" : "day first";
  if (!fitsEither) {
    if (isForced || proved === opposite) {
      record.doubt(`this date is written ${order}, but others that fit either order may be read ${opposite}`, fix);
    }
    return time;
  }
  if (proved === order || Number(day) === Number(month)) return time;
  const swapped = timeOfFields({ ...fields, day: month, month: day }, zone, writtenAt);
  if (proved) return swapped;
  if (swapped && Math.abs(writtenAt - swapped.epochMs) < DAY_MS) {
    record.doubt(`this date is read ${order}, but read ${opposite} it is when the file was written`, fix);
  }
  return time;
}

/** Reads any common spelling. `orderFix` is for a file whose days and months may be read the wrong way round. */
export const freeTimeReader =
  (zone: Zone, orderFix: string): TimeReader =>
  (text, record) => {
    const fields = freeDateFields(text);
    if (fields?.order) return timeInOrder(fields, zone, record, orderFix);
    return fields && timeOfFields(fields, zone, record.writtenAt);
  };

/** Reads times as `TimestampFormat` says: exactly, as an `epoch` number, or in any common spelling. */
export function compileTimeReader(format: string | undefined, zone: Zone | undefined): TimeReader {
  if (format?.toLowerCase() === "epoch") return (text, record) => onClock(likelyEpochTime(text, record), zone);
  if (!format)
    return freeTimeReader(zone ?? "local", 'set TimestampFormat to the order in the file, as in "dd/MM/yyyy HH:mm:ss"');
  const parse = compileDateParser(format);
  return (text, record) => parse(text, zone, record.writtenAt);
}

/** What mends a time that the reader for `format` cannot read. */
export const formatFix = (format: string | undefined): string =>
  format
    ? `make TimestampFormat, now "${format}", fit the file`
    : 'set TimestampFormat to its .NET format, or to "epoch"';
