import { FRACTION_DIGITS } from "../../platform/dotnet/date-tokens.js";
import { TICKS_PER_MS, type Time } from "../../platform/dotnet/time.js";
import type { TimeSetting } from "./record-time.js";

/** The seconds of a clock, and their fraction. */
const SECONDS = /(?<=(?<!\d)\d\d?:\d\d:)\d\d(?:[.,:]\d+|(?!\d))/;
const MOST_BYTES = 64;
const ZERO = 0x30;
const POINTS = [...Buffer.from(".,:")];

/** Seconds and their fraction in units of 100 ns; -1 unless they are digits, and below 60. */
function ticksIn(bytes: Buffer, from: number, to: number): number {
  const tens = bytes[from]! - ZERO;
  const ones = bytes[from + 1]! - ZERO;
  if (tens >>> 0 > 5 || ones >>> 0 > 9) return -1;
  let ticks = tens * 10 + ones;
  for (let place = 0, at = from + 3; place < FRACTION_DIGITS || at < to; place++, at++) {
    const digit = at < to ? bytes[at]! - ZERO : 0;
    if (digit >>> 0 > 9) return -1;
    if (place < FRACTION_DIGITS) ticks = (ticks * 10 + digit) | 0;
  }
  return ticks;
}

/** Times of one shape keep the code that reads them fast, and a spread would not give that. */
const timeLike = ({ kind, gapOffset, repeatMs, showsOffset }: Time, epochMs: number, ticks: number): Time => ({
  epochMs,
  ticks,
  kind,
  gapOffset,
  repeatMs,
  showsOffset,
});

const later = (minute: Time, ticks: number) =>
  timeLike(minute, minute.epochMs + ((ticks / TICKS_PER_MS) | 0), ticks % TICKS_PER_MS);

/** For a reader that depends on no record. */
export const UNHEARD: TimeSetting = { writtenAt: 0, doubt() {}, orderOfFile: () => undefined };

/**
 * Reads times from bytes. Neighbouring records mostly share their minute, and then only the seconds are looked at.
 * That holds for any spelling: the reader itself is asked for the minute's first and last instant, to see that it does.
 */
export class TimeCache<Other = never> {
  readonly #read: (text: string, record: TimeSetting) => Time | Other | undefined;
  /** The last text that was read in full, how much of it comes before its seconds, and how much after their fraction. */
  readonly #known = new DataView(new ArrayBuffer(MOST_BYTES));
  #length = 0;
  #head = -1;
  #tail = 0;
  /** The sign before the fraction, once one is met. */
  #point = 0;
  /**
   * The start of the minute, by the length of the seconds with their fraction: some writers drop its last zeros. Null if
   * other times cannot be had from it; undefined until that matters.
   */
  #minutes: (Time | null | undefined)[] = [];
  #last: Time | undefined;
  #bytes: Buffer | undefined;
  #view!: DataView;

  constructor(read: (text: string, record: TimeSetting) => Time | NoInfer<Other> | undefined) {
    this.#read = (text, record) => {
      const time = read(text, record) as Time;
      return typeof time === "object" ? timeLike(time, time.epochMs, time.ticks) : time;
    };
  }

  /** Call when the same text may mean another time. */
  forget(): void {
    this.#head = -1;
  }

  read(bytes: Buffer, start: number, end: number, record: TimeSetting): Time | Other | undefined {
    const from = start + this.#head;
    const to = end - this.#tail;
    if (this.#head < 0 || !this.#isSameMinute(bytes, start, end)) {
      const text = bytes.toString(undefined, start, end);
      this.#remember(text, end - start);
      return this.#read(text, record);
    }
    const ticks = ticksIn(bytes, from, to);
    if (ticks >= 0 && this.#minutes[to - from] === undefined) {
      this.#minutes[to - from] = this.#probe(bytes.toString("latin1", start, end), record);
    }
    const minute = this.#minutes[to - from];
    if (!minute || ticks < 0) return this.#read(bytes.toString(undefined, start, end), record);
    const epochMs = minute.epochMs + ((ticks / TICKS_PER_MS) | 0);
    if (this.#last?.epochMs !== epochMs || this.#last.ticks !== ticks % TICKS_PER_MS) this.#last = later(minute, ticks);
    return this.#last;
  }

  #remember(text: string, length: number): void {
    const seconds = length === text.length && length <= MOST_BYTES && text.includes(":") ? SECONDS.exec(text) : null;
    this.#head = seconds ? seconds.index : -1;
    if (!seconds) return;
    for (let at = 0; at < length; at++) this.#known.setUint8(at, text.charCodeAt(at));
    this.#length = length;
    this.#tail = length - seconds.index - seconds[0].length;
    this.#point = 0;
    this.#minutes = [];
    this.#last = undefined;
  }

  #isSameMinute(bytes: Buffer, start: number, end: number): boolean {
    const size = end - start - this.#head - this.#tail;
    if (size < 2 || size === 3 || end - start > MOST_BYTES) return false;
    if (bytes !== this.#bytes) this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#bytes = bytes;
    if (
      !this.#isKnown(start, 0, this.#head) ||
      !this.#isKnown(end - this.#tail, this.#length - this.#tail, this.#tail)
    ) {
      return false;
    }
    if (size === 2) return true;
    const point = bytes[start + this.#head + 2]!;
    if (this.#point === 0 && POINTS.includes(point)) this.#point = point;
    return point === this.#point && point !== 0;
  }

  #isKnown(start: number, knownAt: number, length: number): boolean {
    const view = this.#view;
    const known = this.#known;
    let at = 0;
    for (; at + 4 <= length; at += 4)
      if (view.getInt32(start + at, true) !== known.getInt32(knownAt + at, true)) return false;
    for (; at < length; at++) if (view.getUint8(start + at) !== known.getUint8(knownAt + at)) return false;
    return true;
  }

  #probe(text: string, record: TimeSetting): Time | null {
    const [from, to] = [this.#head, text.length - this.#tail];
    const spelt = (seconds: string, digit: string) =>
      text.slice(0, from) + seconds + text.slice(from + 2, to).replace(/\d/g, digit) + text.slice(to);
    // A time that is in doubt must be read each time, to be counted.
    let isInDoubt = false;
    const listener: TimeSetting = {
      writtenAt: record.writtenAt,
      doubt: () => (isInDoubt = true),
      orderOfFile: (shown) => record.orderOfFile(shown),
    };
    const latest = spelt("59", "9");
    const first = this.#read(spelt("00", "0"), listener) as Time;
    const last = this.#read(latest, listener) as Time;
    if (isInDoubt || typeof first !== "object" || typeof last !== "object") return null;
    const derived = later(first, ticksIn(Buffer.from(latest), from, to));
    const keys = Object.keys({ ...derived, ...last }) as (keyof Time)[];
    return keys.every((key) => derived[key] === last[key]) ? first : null;
  }
}
