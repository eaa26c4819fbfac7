import { InputError } from "../../base/errors.js";
import { timeOfFields } from "../../platform/dotnet/date-fields.js";
import { compileDateParser, parseFreeDate, type Zone } from "../../platform/dotnet/date-parse.js";
import { freeDateFields } from "../../platform/dotnet/free-date.js";
import { TICKS_PER_MS, type Time } from "../../platform/dotnet/time.js";

/** The record whose time is being read. */
export interface TimeSetting {
  /** When its file was last written. */
  readonly writtenAt: number;
  /** Warns that the record, which keeps its time and fields, may be misread. */
  doubt(cause: string, fix: string): void;
}

export type TimeReader = (text: string, record: TimeSetting) => Time | undefined;

const EPOCH = /^(-?)(\d{1,20})(?:\.(\d*))?(?:[eE]\+?(\d\d?))?$/;
/** As seconds, a number of more digits would be past the year 5000. So for each finer unit, with three more. */
const MOST_SECOND_DIGITS = 11;
const FIRST_MS = Date.parse("0001-01-01T00:00:00Z");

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

/** Reads any common spelling. `orderFix` is for a file that shows that its days and months are read the wrong way round. */
export const freeTimeReader =
  (zone: Zone, orderFix: string): TimeReader =>
  (text, record) => {
    const fields = freeDateFields(text);
    const time = fields && timeOfFields(fields, zone, record.writtenAt);
    if (time && fields.forced) {
      const usual = fields.forced === "day first" ? "month first" : "day first";
      record.doubt(
        `this date is written ${fields.forced}, but those that fit either order are read ${usual}`,
        orderFix,
      );
    }
    return time;
  };

/** Reads times as `TimestampFormat` says: exactly, as an `epoch` number, or in any common spelling. */
export function compileTimeReader(format: string | undefined, zone: Zone | undefined): TimeReader {
  if (format?.toLowerCase() === "epoch") return (text) => onClock(epochTime(text), zone);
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
