import { ByteRegex } from "../../platform/dotnet/byte-regex.js";
import { compileRegex } from "../../platform/dotnet/regex.js";
import { clockOf, offsetOf, type Time } from "../../platform/dotnet/time.js";
import type { Workspace } from "../../platform/simd/workspace.js";

/** Common ones other than UTC. They are not read, as several mean more than one zone. */
export const ZONE_NAMES = "[ECMP][SD]T|[CE]ES?T|WEST|[BIJK]ST|A[ECW][SD]T|NZ[SD]T|MSK";

const SEQUEL = String.raw`^(?:[.,][0-9]+)? ?(?:(?<half>[AP]M)|(?<offset>[+-](?:0[0-9]|1[0-4]):?(?:00|30|45))|(?<utc>Z|UTC|GMT)(?![+-])|(?<name>${ZONE_NAMES}))(?![\w:])`;
const [HALF, OFFSET, UTC] = [0, 1, 2];

/** Finds what follows a time that a format has covered only in part, and makes it another time. */
export class TimeSequel {
  readonly #regex: ByteRegex;

  constructor(space: Workspace) {
    this.#regex = new ByteRegex(compileRegex(SEQUEL, { offsets: true }), space);
  }

  /** What the span begins with, and the fix, if that contradicts the time. */
  doubtOf(time: Time, start: number, end: number): [what: string, fix: string] | undefined {
    const regex = this.#regex;
    if (!regex.match(start, end)) return undefined;
    if (regex.tookPart(HALF)) {
      const agrees = clockOf(time).getUTCHours() >= 12 === (regex.group(HALF) === "PM");
      return agrees ? undefined : ["AM or PM", 'write the hours as "hh" in TimestampFormat, and end it with " tt"'];
    }
    if (regex.tookPart(OFFSET)) {
      const text = regex.group(OFFSET);
      const minutes = (Number(text.slice(1, 3)) * 60 + Number(text.slice(-2))) * (text[0] === "-" ? -1 : 1);
      return minutes === offsetOf(time) ? undefined : ["an offset", 'extend TimestampFormat over it with "zzz"'];
    }
    const agrees = regex.tookPart(UTC) ? offsetOf(time) === 0 : time.kind !== "utc";
    return agrees ? undefined : ["the name of another zone", "set TimeZoneKind to the log's zone"];
  }
}
