/** Decides which clock a time prints in. "unzoned" prints as it was written, and as an instant is host time. */
export type TimeKind = "utc" | "local" | "unzoned";

/** A time with .NET's precision of 100 ns. */
export interface Time {
  readonly epochMs: number;
  /** Units of 100 ns beyond `epochMs`, from 0 to 9999. */
  readonly ticks: number;
  readonly kind: TimeKind;
  /** The offset in minutes that gives back the written digits. Set only where the host's clock may not. */
  readonly gapOffset?: number;
  /** The host's clock showed the written digits twice: at `epochMs`, and this long before. */
  readonly repeatMs?: number;
  /** Like .NET's `DateTimeOffset`, it has its offset in its general text. */
  readonly showsOffset?: true;
}

/** A calendar date and a time of day, on no particular clock. Months count from 1. */
export interface Civil {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  /** Units of 100 ns within the second. */
  fraction: number;
}

export const MINUTE_MS = 60_000;
export const TICKS_PER_MS = 10_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;
/** The range of .NET's times. */
export const FIRST_MS = Date.parse("0001-01-01T00:00:00Z");
export const LAST_MS = Date.parse("9999-12-31T23:59:59.999Z");
const scratch = new Date(0);

function hostOffset(epochMs: number): number {
  scratch.setTime(epochMs);
  return Math.round(0 - scratch.getTimezoneOffset());
}

/** How many minutes the clock that `time` prints in is ahead of UTC. */
export const offsetOf = (time: Time): number =>
  time.kind === "utc" ? 0 : (time.gapOffset ?? hostOffset(time.epochMs));

/** A date whose UTC fields are the digits that `time` prints. */
export const clockOf = (time: Time): Date => new Date(time.epochMs + offsetOf(time) * MINUTE_MS);

/**
 * The time that `civil` names, at `offset` minutes from UTC or else on the clock of `kind`. Undefined for an impossible
 * date, and for one that does not fall on `weekday` (0 is Sunday).
 */
export function timeFrom(civil: Civil, kind: TimeKind, offset?: number, weekday?: number): Time | undefined {
  const { year, month, day, hour, minute, second, fraction } = civil;
  if (year < 1 || year > 9999 || Math.min(hour, minute, second, fraction) < 0) return undefined;
  if (hour > 23 || minute > 59 || second > 59 || fraction >= 1000 * TICKS_PER_MS) return undefined;
  scratch.setTime(0);
  const midnight = scratch.setUTCFullYear(year, month - 1, day);
  if (scratch.getUTCMonth() !== month - 1 || scratch.getUTCDate() !== day) return undefined;
  if (weekday !== undefined && scratch.getUTCDay() !== weekday) return undefined;
  const clock = midnight + ((hour * 60 + minute) * 60 + second) * 1000 + Math.floor(fraction / TICKS_PER_MS);
  const ticks = fraction % TICKS_PER_MS;
  if (offset === undefined && kind !== "utc") return onHostClock(clock, ticks, kind);
  return Number.isNaN(offset) ? undefined : { epochMs: clock - (offset ?? 0) * MINUTE_MS, ticks, kind };
}

/** Like .NET, takes an hour that is repeated or skipped for standard time. */
function onHostClock(clock: number, ticks: number, kind: TimeKind): Time {
  const before = hostOffset(clock - DAY_MS);
  const after = hostOffset(clock + DAY_MS);
  const standard = Math.min(before, after);
  const summer = Math.max(before, after);
  const at = (offset: number) => ({ epochMs: clock - offset * MINUTE_MS, ticks, kind });
  if (standard === summer) return at(standard);
  const [isStandard, isSummer] = [standard, summer].map((offset) => hostOffset(at(offset).epochMs) === offset);
  if (isStandard) return isSummer ? { ...at(standard), repeatMs: (summer - standard) * MINUTE_MS } : at(standard);
  return isSummer ? at(summer) : { ...at(standard), gapOffset: standard };
}
