import type { FieldTable } from "../../contracts/field-table.js";
import { JSON_TIME } from "../../platform/dotnet/json-text.js";
import { type Time, timeFrom } from "../../platform/dotnet/time.js";
import type { Batch } from "../../transport/batch/batch.js";
import { PlacedTime } from "../fields/placed-time.js";
import { ColumnParser } from "./columns.js";
import { iisDialect } from "./dialects.js";
import type { ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import type { RelativeTime } from "./timeline.js";

/** Of `yyyy-MM-dd HH:mm:ss` and the space that follows. */
const STAMP_BYTES = 20;
const [SPACE, DASH, COLON, ZERO] = [0x20, 0x2d, 0x3a, 0x30];

/** Hugely negative, so that no sum hides it, unless both are digits. */
function twoDigits(data: Buffer, at: number): number {
  const tens = data[at]! - ZERO;
  const ones = data[at + 1]! - ZERO;
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? tens * 10 + ones : -1e6;
}

/** Reads the time at the start of a row straight from its bytes. Rows mostly share their second, and their day. */
class LeadingTime {
  #day = 0;
  #midnightMs = Number.NaN;
  #last: Time = { epochMs: 0, ticks: 0, kind: "utc" };

  read(data: Buffer, at: number): Time | undefined {
    if (data[at + 4] !== DASH || data[at + 7] !== DASH || data[at + 10] !== SPACE) return undefined;
    if (data[at + 13] !== COLON || data[at + 16] !== COLON || data[at + 19] !== SPACE) return undefined;
    const year = twoDigits(data, at) * 100 + twoDigits(data, at + 2);
    const month = twoDigits(data, at + 5);
    const day = twoDigits(data, at + 8);
    const hour = twoDigits(data, at + 11);
    const minute = twoDigits(data, at + 14);
    const second = twoDigits(data, at + 17);
    if ((year | month | day | hour | minute | second) < 0 || hour > 23 || minute > 59 || second > 59) return undefined;
    const dayNumber = year * 10_000 + month * 100 + day;
    if (dayNumber !== this.#day) {
      const midnight = timeFrom({ year, month, day, hour: 0, minute: 0, second: 0, fraction: 0 }, "utc");
      this.#day = dayNumber;
      this.#midnightMs = midnight?.epochMs ?? Number.NaN;
    }
    const epochMs = this.#midnightMs + ((hour * 60 + minute) * 60 + second) * 1000;
    if (Number.isNaN(epochMs)) return undefined;
    if (epochMs !== this.#last.epochMs) this.#last = { epochMs, ticks: 0, kind: "utc" };
    return this.#last;
  }
}

/** W3C extended logs. A record is its `Timestamp`, then its columns. */
export class IisParser extends ColumnParser {
  readonly #leadingTime = new LeadingTime();
  readonly #timestamp = new PlacedTime(this.table.space, JSON_TIME);
  /** The names are distinct and begin with date and time in UTC, as in nearly every log. */
  #usual = false;

  constructor(options: ParserOptions, setup: ParserSetup) {
    super(iisDialect(options), setup, "Timestamp");
  }

  override open(batch: Batch): void {
    super.open(batch);
    const { names } = this;
    const distinct = new Set(["Timestamp", ...names]).size > names.length;
    this.#usual = names[0] === "date" && names[1] === "time" && distinct && !this.detail.localTime;
  }

  protected override putLead(table: FieldTable): void {
    const { start, end } = this.#timestamp.hold(this.time());
    table.put(0, start, end);
  }

  protected override readTime(): Time | RelativeTime | undefined {
    const { space } = this.table;
    if (!this.#usual || space.recordBytes < STAMP_BYTES) return super.readTime();
    const start = space.record();
    return this.#leadingTime.read(space.bytes, start) ?? super.readTime();
  }
}
