import { InputError } from "../../base/errors.js";
import { compileDateParser, parseFreeDate, type Zone } from "../../platform/dotnet/date-parse.js";
import { parseJsonDate } from "../../platform/dotnet/json-text.js";
import type { Time } from "../../platform/dotnet/time.js";

export type TimeReader = (text: string) => Time | undefined;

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

/** Reads times as `TimestampFormat` says: exactly, as `epoch` milliseconds, or in any common spelling. */
export function compileTimeReader(format: string | undefined, zone: Zone | undefined): TimeReader {
  if (format?.toLowerCase() === "epoch") return (text) => onClock(parseJsonDate(`/Date(${text.trim()})/`), zone);
  if (format) {
    const parse = compileDateParser(format);
    return (text) => parse(text, zone);
  }
  return (text) => parseFreeDate(text, zone);
}

/** Joins the fields that `TimestampField` names. Undefined when one is missing. */
export function compileTimeField(written: string): (read: (name: string) => string | undefined) => string | undefined {
  if (!written.includes("{")) return (read) => read(written);
  // Names are at the odd places.
  const parts = written.split(/\{([^{}]+)\}/);
  return (read) => {
    const texts = parts.map((part, place) => (place % 2 ? read(part) : part));
    return texts.includes(undefined) ? undefined : texts.join("");
  };
}
