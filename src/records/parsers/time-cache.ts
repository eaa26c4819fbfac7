import { FRACTION_DIGITS } from "../../platform/dotnet/date-tokens.js";
import { TICKS_PER_MS, type Time } from "../../platform/dotnet/time.js";
import type { TimeSetting } from "./record-time.js";

/** The seconds of a clock, and their fraction. */
const SECONDS = /(?<=(?<!\d)\d\d?:\d\d:)\d\d(?:[.,:]\d+|(?!\d))/;
const MOST_BYTES = 64;
const ZERO = 0x30;

/** For a reader that depends on no record. */
export const UNHEARD: TimeSetting = { writtenAt: 0, doubt() {}, orderOfFile: () => undefined };

/**
 * Reads times from bytes. Neighbouring records mostly share their minute, and then only the seconds are looked at.
 * That holds for any spelling: the reader itself is asked for the minute's first and last instant, to see that it does.
 */
export class TimeCache<Other = never> {
  readonly #read: (text: string, record: TimeSetting) => Time | Other | undefined;
  /** The last text that was read in full, and where its seconds and their fraction are. */
  readonly #bytes = Buffer.alloc(MOST_BYTES);
  #length = -1;
  #from = 0;
  #to = 0;
  /** The start of its minute. Null if other times cannot be had from it; undefined until that matters. */
  #minute: Time | null | undefined;
  #last: Time | undefined;

  constructor(read: (text: string, record: TimeSetting) => Time | NoInfer<Other> | undefined) {
    this.#read = read;
  }

  /** Call when the same text may mean another time. */
  forget(): void {
    this.#length = -1;
  }

  read(bytes: Buffer, start: number, end: number, record: TimeSetting): Time | Other | undefined {
    const isSameMinute = end - start === this.#length && this.#isSameMinute(bytes, start);
    if (isSameMinute) {
      if (this.#minute === undefined) this.#minute = this.#probe(record);
      const time = this.#minute && this.#within(this.#minute, bytes, start);
      if (time) return time;
    }
    const text = bytes.toString(undefined, start, end);
    if (!isSameMinute) this.#remember(text, end - start);
    return this.#read(text, record);
  }

  #remember(text: string, length: number): void {
    const seconds = length === text.length && length <= MOST_BYTES && text.includes(":") ? SECONDS.exec(text) : null;
    this.#length = seconds ? length : -1;
    if (!seconds) return;
    for (let at = 0; at < length; at++) this.#bytes[at] = text.charCodeAt(at);
    this.#from = seconds.index;
    this.#to = seconds.index + seconds[0].length;
    this.#minute = this.#last = undefined;
  }

  #isSameMinute(bytes: Buffer, start: number): boolean {
    const known = this.#bytes;
    const point = this.#from + 2;
    for (let at = this.#from - 1; at >= 0; at--) if (bytes[start + at] !== known[at]) return false;
    for (let at = this.#to; at < this.#length; at++) if (bytes[start + at] !== known[at]) return false;
    return point === this.#to || bytes[start + point] === known[point];
  }

  /** Undefined unless the seconds are digits, and below 60. */
  #within(minute: Time, bytes: Buffer, start: number): Time | undefined {
    const from = start + this.#from;
    const tens = bytes[from]! - ZERO;
    const ones = bytes[from + 1]! - ZERO;
    if (tens >>> 0 > 5 || ones >>> 0 > 9) return undefined;
    let fraction = 0;
    for (let at = from + 3, unit = 10 ** (FRACTION_DIGITS - 1); at < start + this.#to; at++, unit = (unit / 10) | 0) {
      const digit = bytes[at]! - ZERO;
      if (digit >>> 0 > 9) return undefined;
      fraction += digit * unit;
    }
    const ticks = fraction % TICKS_PER_MS;
    const epochMs = minute.epochMs + (tens * 10 + ones) * 1000 + (fraction - ticks) / TICKS_PER_MS;
    if (this.#last?.epochMs !== epochMs || this.#last.ticks !== ticks) {
      // Much quicker than a spread.
      this.#last = { epochMs, ticks, kind: minute.kind, gapOffset: minute.gapOffset, repeatMs: minute.repeatMs };
    }
    return this.#last;
  }

  #probe(record: TimeSetting): Time | null {
    const text = this.#bytes.toString("latin1", 0, this.#length);
    const spelt = (seconds: string, digit: string) =>
      text.slice(0, this.#from) +
      seconds +
      text.slice(this.#from + 2, this.#to).replace(/\d/g, digit) +
      text.slice(this.#to);
    // A time that is in doubt must be read each time, to be counted.
    let isInDoubt = false;
    const listener: TimeSetting = {
      writtenAt: record.writtenAt,
      doubt: () => (isInDoubt = true),
      orderOfFile: (shown) => record.orderOfFile(shown),
    };
    const latest = spelt("59", "9");
    const first = this.#read(spelt("00", "0"), listener);
    const last = this.#read(latest, listener);
    if (isInDoubt || typeof first !== "object") return null;
    const minute = first as Time;
    const derived = this.#within(minute, Buffer.from(latest), 0)!;
    const keys = Object.keys({ ...derived, ...(last as Time) }) as (keyof Time)[];
    return keys.every((key) => derived[key] === (last as Time | undefined)?.[key]) ? minute : null;
  }
}
