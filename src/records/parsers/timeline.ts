// Times that mean something only after the record before: those of the hour that repeats when the clocks go back, and
// those of logs that give no date. Pipes and pool threads see batches in any number and order, so each batch carries
// the time of the record before it, and the rest is found by looking back within the batch.
import { parseFreeDate } from "../../platform/dotnet/date-parse.js";
import { PatternTimeout } from "../../platform/dotnet/regex/timeout.js";
import { clockOf, DAY_MS, HOUR_MS, MINUTE_MS, type Time } from "../../platform/dotnet/time.js";
import type { Batch } from "../../transport/batch/batch.js";
import { POISON } from "../../transport/batch/layout.js";
import type { FileDetail, Heading } from "./heading.js";

/** In the repeated hour, `isGuess`: it may as well be an hour later. `stepsBack`: the record before shows that it is. */
type Resolved = Time & { isGuess?: true; stepsBack?: true };

/** Gives a record's time from that of the record before, if there is one. */
export type RelativeTime = (previousMs: number | undefined) => Resolved | undefined;

/** Threads write their lines a little out of order. A shorter step back is not the clocks' doing. */
const DISORDER_MS = MINUTE_MS;
/** A step back of up to this is not midnight: it is disorder, or a clock that was set back. */
const SAME_DAY_MS = 2 * HOUR_MS;
/** A log that goes on within this has hardly been silent for an hour more. */
const STEADY_MS = 15 * MINUTE_MS;
/** File times can be this coarse. */
const FILE_TIME_STEP_MS = 2000;
/** Bounds the search in a file that has no readable times. */
const MOST_WITHOUT_TIME = 256;

/** A time of the repeated hour is summer time, unless that would be a step back, or the file was written at the other. */
export function inRepeatedHour(
  time: Time,
  previousMs = Number.NEGATIVE_INFINITY,
  writtenAt = Number.POSITIVE_INFINITY,
): Resolved {
  const { repeatMs, ...second } = time;
  if (repeatMs === undefined) return time;
  const first = { ...second, epochMs: time.epochMs - repeatMs };
  if (previousMs - first.epochMs >= DISORDER_MS) return { ...second, stepsBack: true };
  const writtenAfter = writtenAt - second.epochMs;
  if (first.epochMs - previousMs <= STEADY_MS || writtenAfter < -FILE_TIME_STEP_MS) return first;
  return writtenAfter < MINUTE_MS ? second : { ...first, isGuess: true };
}

/** The rows of a W3C log have a time of day, and take their day from `#Date`. */
export const hasOnlyClock = ({ header = "", date }: Heading): boolean =>
  date !== undefined && !/(?:^|\s)date(?:\s|$)/.test(header);

/** A W3C row's time of day, on the first day that does not put it well before the previous row, or `#Date`. */
export function timeOfDay(
  clock: string,
  { date = "", localTime, writtenAt }: FileDetail,
  previousMs: number | undefined,
): Resolved | undefined {
  const kind = localTime ? "local" : "utc";
  const fromMs = previousMs ?? parseFreeDate(date, kind)?.epochMs;
  if (fromMs === undefined) return undefined;
  const earliestMs = fromMs - SAME_DAY_MS;
  const firstDay = clockOf({ epochMs: earliestMs, ticks: 0, kind }).getTime();
  for (const dayMs of [firstDay, firstDay + DAY_MS]) {
    const time = parseFreeDate(`${new Date(dayMs).toISOString().slice(0, 10)} ${clock}`, kind);
    if (time && time.epochMs >= earliestMs) return inRepeatedHour(time, previousMs, writtenAt);
  }
  return undefined;
}

/** A parser of its own, so that looking back disturbs no cursor and counts nothing. */
export interface Scout {
  open(batch: Batch): void;
  select(index: number): boolean;
  writtenTime(): Time | RelativeTime | undefined;
}

/** Null when a pattern gave no answer. The record's own turn deals with that, and each further one could cost as much. */
export function timeOf(scout: Scout): ReturnType<Scout["writtenTime"]> | null {
  try {
    return scout.writtenTime();
  } catch (error) {
    if (error instanceof PatternTimeout) return null;
    throw error;
  }
}

export class Timeline {
  readonly #createScout: () => Scout;
  #scout: Scout | undefined;
  #batch: Batch | undefined;
  /** The last answer, from which the next one goes on. */
  #index = 0;
  #ms: number | undefined;

  constructor(createScout: () => Scout) {
    this.#createScout = createScout;
  }

  /** The time of the last record before `index` that has one. `enter` may refuse a record, as a guard does. */
  before(batch: Batch, index: number, enter?: (index: number) => boolean): number | undefined {
    this.#scout ??= this.#createScout();
    const scout = this.#scout;
    if (batch !== this.#batch || index < this.#index) {
      scout.open(batch);
      this.#batch = batch;
      this.#index = 0;
      this.#ms = (batch.meta.detail as FileDetail | undefined)?.previous;
    }
    const relative: RelativeTime[] = [];
    for (let at = index - 1, without = 0; at >= this.#index && without < MOST_WITHOUT_TIME; at--) {
      const readable = !(batch.flags[at]! & POISON) && enter?.(at) !== false && scout.select(at);
      const time = readable ? timeOf(scout) : undefined;
      if (time === null) break;
      without = time ? 0 : without + 1;
      if (typeof time === "function") relative.push(time);
      else if (time) {
        this.#ms = time.epochMs;
        break;
      }
    }
    for (const after of relative.reverse()) this.#ms = after(this.#ms)?.epochMs ?? this.#ms;
    this.#index = index;
    return this.#ms;
  }

  /** Whether the clock steps back within the batch before it leaves the hour of `time`. Call after `before`. */
  stepsBackAfter(batch: Batch, index: number, time: Time): boolean {
    const scout = this.#scout!;
    let last: Resolved = time;
    for (let at = index + 1; at < batch.count && last.epochMs - time.epochMs < HOUR_MS; at++) {
      const written = !(batch.flags[at]! & POISON) && scout.select(at) ? timeOf(scout) : undefined;
      if (typeof written === "object") return false;
      last = written?.(last.epochMs) ?? last;
      if (last.stepsBack) return true;
    }
    return false;
  }
}
