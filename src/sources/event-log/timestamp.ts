import { parseFreeDate } from "../../platform/dotnet/date-parse.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { EventLogOptions } from "./options.js";

/** The time before which events are skipped. Undefined when there is none, or it cannot be read. */
export function earliestTime({ InitialPosition, InitialPositionTimestamp, TimeZoneKind }: EventLogOptions) {
  if (InitialPosition !== "Timestamp" || InitialPositionTimestamp === undefined) return undefined;
  return parseFreeDate(InitialPositionTimestamp, TimeZoneKind === "Local" ? "local" : "utc");
}

export const isBefore = (time: Time, limit: Time): boolean =>
  time.epochMs < limit.epochMs || (time.epochMs === limit.epochMs && time.ticks < limit.ticks);
