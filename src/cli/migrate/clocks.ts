// The AWS agent queues a time as bare digits, on the clock of the record's parser: UTC for some, the host's for others.
import type { LoadedConfig } from "../../agent/config/loaded.js";
import type { Configured } from "../../contracts/declaration.js";
import { type Time, timeFrom } from "../../platform/dotnet/time.js";
import type { ParserOptions } from "../../records/parsers/options.js";
import type { OldRecord } from "./queue-files.js";

type Clock = "utc" | "local";

/** A JSON date stays in UTC only if it was written so, and then the record's text holds the same digits. */
function showsUtc({ bytes, time }: OldRecord): boolean {
  const digits = new Date(time).toISOString().slice(0, "yyyy-MM-ddTHH:mm:ss".length);
  return new RegExp(`${digits}(\\.\\d+)?Z|Date\\(${time}\\)`).test(bytes.toString("latin1"));
}

/** The clock of a record if it came from this source. Undefined when a decoration has removed what would tell. */
function clockOf({ type, options }: Configured, record: OldRecord): Clock | undefined {
  const { RecordParser, TimeZoneKind = "UTC", TimestampField, TimestampFormat } = options as ParserOptions;
  if (type === "ExchangeLogSource" || type === "ULSSource") return "local";
  if (RecordParser === "Regex" || RecordParser === "Timestamp") return TimeZoneKind === "UTC" ? "utc" : "local";
  if (RecordParser !== "SingleLineJson" && RecordParser !== "Delimited") return "utc";
  if (!TimestampField) return "local";
  const isEpoch = TimestampFormat?.toLowerCase() === "epoch";
  if (RecordParser === "Delimited" || TimestampField.includes("{")) return isEpoch ? "utc" : "local";
  if (showsUtc(record)) return "utc";
  if (!record.bytes.includes(TimestampField)) return undefined;
  return isEpoch ? "utc" : "local";
}

function onClock(digits: number, kind: Clock): Time {
  const date = new Date(digits);
  const civil = {
    ...{ year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() },
    ...{ hour: date.getUTCHours(), minute: date.getUTCMinutes(), second: date.getUTCSeconds() },
    fraction: date.getUTCMilliseconds() * 10_000,
  };
  return timeFrom(civil, kind)!;
}

/** How far a record's time may run ahead of this host's clock. */
const SKEW_MS = 300_000;

/** Gives the true times of one sink's queued records. */
export class Clocks {
  /** How many records were judged only by when their batch was written. */
  guessed = 0;
  readonly #sources: Configured[];

  constructor({ pipes, sources, idleSources }: LoadedConfig, sink: string) {
    const feeding = sources.filter(({ id }) => pipes.some((pipe) => pipe.source === id && pipe.sink === sink));
    // The pipes of a source that cannot run here are not listed.
    this.#sources = feeding.length > 0 ? feeding : idleSources;
  }

  /** `queuedAt` is when the record's batch was written. */
  timeOf(record: OldRecord, queuedAt: number): Time {
    const [utc, local] = [onClock(record.time, "utc"), onClock(record.time, "local")];
    if (utc.epochMs === local.epochMs) return utc;
    const clocks = new Set(this.#sources.map((source) => clockOf(source, record)));
    if (clocks.size === 1 && !clocks.has(undefined)) return clocks.has("utc") ? utc : local;
    if (showsUtc(record)) return utc;
    this.guessed++;
    // A record is mostly queued soon after its time, and never before it.
    const [earlier, later] = utc.epochMs < local.epochMs ? [utc, local] : [local, utc];
    return later.epochMs <= queuedAt + SKEW_MS ? later : earlier;
  }
}
