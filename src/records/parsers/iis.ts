import type { JsonShape } from "../../contracts/parser.js";
import { jsonTime } from "../../platform/dotnet/json-text.js";
import { type Time, timeFrom } from "../../platform/dotnet/time.js";
import type { Batch } from "../../transport/batch/batch.js";
import { ColumnParser } from "./columns.js";
import { iisDialect } from "./dialects.js";
import { type Fields, renderFields } from "./field-text.js";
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
  readonly #trims: boolean;
  /** The names are distinct and begin with date and time in UTC, as in nearly every log. */
  #usual = false;
  /** Null when the row does not begin with one. */
  #leading: Time | null | undefined;

  constructor(options: ParserOptions, setup: ParserSetup) {
    super(iisDialect(options), setup);
    this.#trims = options.TrimDataFields === true;
  }

  override open(batch: Batch): void {
    super.open(batch);
    const { names } = this;
    const distinct = new Set(["Timestamp", ...names]).size > names.length;
    this.#usual = names[0] === "date" && names[1] === "time" && distinct && !this.detail.localTime;
  }

  override fields(): Fields {
    return new Map([["Timestamp", this.time()], ...super.fields()]);
  }

  override render(format: string): string | undefined {
    if (format !== "json" || !this.#usual) return renderFields(format, this);
    const members = this.jsonMembers();
    return `{"Timestamp":"${jsonTime(this.time())}",${members}}`;
  }

  jsonShape(): JsonShape | undefined {
    return !this.#trims && this.#readLeading() ? this.names : undefined;
  }

  protected override begin(): boolean {
    this.#leading = undefined;
    return super.begin();
  }

  protected override readTime(): Time | RelativeTime | undefined {
    return this.#readLeading() ?? super.readTime();
  }

  #readLeading(): Time | null {
    if (this.#leading !== undefined) return this.#leading;
    const { data, starts, ends } = this.batch;
    const start = starts[this.index]!;
    const fits = this.#usual && ends[this.index]! - start >= STAMP_BYTES;
    this.#leading = (fits && this.#leadingTime.read(data, start)) || null;
    return this.#leading;
  }
}
