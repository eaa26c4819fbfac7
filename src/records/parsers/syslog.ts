import type { FieldTable } from "../../contracts/field-table.js";
import { ByteRegex } from "../../platform/dotnet/byte-regex.js";
import { type DateFields, timeOfFields } from "../../platform/dotnet/date-fields.js";
import type { Zone } from "../../platform/dotnet/date-parse.js";
import { compileRegex } from "../../platform/dotnet/regex.js";
import { clockOf, DAY_MS, MINUTE_MS, type Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { Placed } from "../../platform/simd/workspace.js";
import type { Batch } from "../../transport/batch/batch.js";
import { PlacedTime } from "../fields/placed-time.js";
import { syslogFieldsOf } from "./field-names.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import { zoneOf } from "./record-time.js";
import { SYSLOG_PARTS } from "./syslog-layouts.js";
import { TimeCache } from "./time-cache.js";

const CLOCK = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?`;
const SHORT_TIME = new RegExp(
  String.raw`(?<month>Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) {1,2}(?<day>\d\d?) (?:(?<year>\d{4}) )?${CLOCK}`,
  "i",
);
const ISO_TIME = new RegExp(
  String.raw`(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)[T ]${CLOCK}(?<zone>Z|[+-]\d\d(?::?\d\d)?)?`,
);
const AFTER_CLOCK = /^(?: (?:(?<zone>[+-][\d:]+|UTC|GMT)|(?<zoneName>[A-Z]+)))?(?: (?<year>\d+))?/;

const spaced = (text: string) => text.replaceAll("\xa0", " ");

/** The names in `syslog.conf`, by their numbers in RFC 5424. */
const SEVERITIES = "emerg alert crit err warning notice info debug".split(" ");
const FACILITIES = [
  ..."kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock".split(" "),
  ...Array.from({ length: 8 }, (_, number) => `local${number}`),
];
/** A date without a year that steps back by more than this shows that some line has the wrong year. */
const FAR_BACK_MS = 31 * DAY_MS;

/** The rows of `syslogFieldsOf`. */
const [SYSLOG_TIMESTAMP, HOSTNAME, PROGRAM, MESSAGE, TIMESTAMP, FACILITY, SEVERITY] = [0, 1, 2, 3, 4, 5, 6];

/** The groups of `SYSLOG_PARTS`, in its order. */
const Part = { priority: 0, time: 1, host: 2, selector: 3, program: 4, spacedProgram: 5, message: 6 };

/** `zoneName` is one that is not read. */
function fieldsOf(text: string): (DateFields & { zoneName?: string | undefined }) | undefined {
  const line = spaced(text);
  const match = SHORT_TIME.exec(line) ?? ISO_TIME.exec(line);
  if (!match) return undefined;
  const { zone, zoneName, year } = AFTER_CLOCK.exec(line.slice(match[0].length))!.groups!;
  return { ...match.groups, zone: match.groups!.zone ?? zone, year: match.groups!.year ?? year, zoneName };
}

/** The instant, on a clock that is `gapOffset` minutes ahead of UTC. */
const onWrittenClock = ({ epochMs, ticks }: Time, gapOffset: number): Time => ({
  epochMs,
  ticks,
  kind: "local",
  gapOffset,
  repeatMs: undefined,
  showsOffset: true,
});

/** The instant, with the offset of the clock that the line was written in. */
function stampOf(text: string, zone: Zone, writtenAt: number): Time | undefined {
  const fields = fieldsOf(text);
  const time = fields && timeOfFields(fields, zone, writtenAt);
  if (!time) return undefined;
  const inLeapYear = (zone: string | undefined) => timeOfFields({ ...fields, year: "2000", zone }, "utc")!.epochMs;
  const aheadMs = fields.zone
    ? inLeapYear(undefined) - inLeapYear(fields.zone)
    : clockOf(time).getTime() - time.epochMs;
  return { ...time, kind: "utc", gapOffset: Math.round(aheadMs / MINUTE_MS) };
}

/** Lines in the BSD layout (RFC 3164) or that of RFC 5424. */
export class SyslogParser extends FileParser {
  readonly #names: readonly string[];
  readonly #layoutFix: string;
  readonly #times: TimeCache;
  readonly #parts = new ByteRegex(compileRegex(SYSLOG_PARTS, { offsets: true }), this.table.space);
  readonly #shortText = new PlacedTime(this.table.space, "MMM dd HH:mm:ss");
  readonly #isoText = new PlacedTime(this.table.space, "yyyy-MM-ddTHH:mm:ss.FFFFFFFzzz");
  readonly #null = new Placed(this.table.space);
  #previousMs = 0;
  // Of the selected record.
  #stamp: Time | undefined;
  /** It is in a layout. Undefined until it is read. */
  #isKnown: boolean | undefined;

  constructor(options: ParserOptions, setup: ParserSetup) {
    super(setup);
    const zone = zoneOf(options.TimeZoneKind) ?? "local";
    this.#times = new TimeCache((text, record) => {
      if (options.TimeZoneKind === undefined && fieldsOf(text)?.zoneName) {
        record.doubt(
          "the time names a zone, and is read in the host's",
          "if that is the same, set TimeZoneKind to Local",
        );
      }
      return stampOf(text, zone, record.writtenAt);
    });
    this.#names = syslogFieldsOf(options);
    this.#layoutFix = options.JoinLines
      ? "check that RecordParser fits the file"
      : "if it continues the line before, set JoinLines to true";
  }

  override open(batch: Batch): void {
    super.open(batch);
    this.#times.forget();
    this.#previousMs = this.detail.previous ?? 0;
  }

  protected begin(): boolean {
    this.#isKnown = this.#stamp = undefined;
    return !this.isBlank();
  }

  protected fill(table: FieldTable): void {
    const isKnown = this.#read();
    const parts = this.#parts;
    const stamp = this.#stamp;
    table.layOut(this.#names);
    if (stamp) this.#putTime(SYSLOG_TIMESTAMP, this.#shortText, onWrittenClock(stamp, stamp.gapOffset!));
    else this.#putNull(SYSLOG_TIMESTAMP);
    this.#putTime(TIMESTAMP, this.#isoText, this.#timestamp());
    this.#putPart(HOSTNAME, Part.host);
    if (isKnown && parts.tookPart(Part.spacedProgram)) table.putValue(PROGRAM, spaced(parts.group(Part.spacedProgram)));
    else this.#putPart(PROGRAM, Part.program);
    const start = table.space.record();
    table.put(MESSAGE, isKnown && parts.locate(Part.message) ? parts.start : start, start + table.space.recordBytes);
    if (table.count > FACILITY) {
      const priority = this.#priority();
      const facility = FACILITIES[Math.floor(priority / 8)];
      table.putValue(FACILITY, facility ?? null);
      table.putValue(SEVERITY, facility ? SEVERITIES[priority % 8]! : null);
    }
  }

  misfit(): string | undefined {
    return this.#isKnown ? undefined : "the line is not in a syslog layout";
  }

  protected override ownField(name: string): Value {
    return name === "Timestamp" ? this.#timestamp() : super.ownField(name);
  }

  protected override readTime(): Time | undefined {
    this.#read();
    return this.#stamp;
  }

  #timestamp(): Time {
    const time = this.time();
    const stamp = this.#stamp;
    // In the hour that repeats, the record's time may be an hour before the stamp's.
    return onWrittenClock(time, stamp ? stamp.gapOffset! + (stamp.epochMs - time.epochMs) / MINUTE_MS : 0);
  }

  /** NaN when the line has none. */
  #priority(): number {
    const parts = this.#parts;
    if (parts.tookPart(Part.priority) || !this.#isKnown) return Number.parseInt(parts.group(Part.priority), 10);
    const [facility = "", severity = ""] = parts.group(Part.selector).replace(".panic", ".emerg").split(".");
    const number = FACILITIES.indexOf(facility);
    return number < 0 ? Number.NaN : 8 * number + SEVERITIES.findIndex((name) => name.startsWith(severity));
  }

  #putTime(row: number, placed: PlacedTime, time: Time): void {
    placed.hold(time);
    this.table.put(row, placed.start, placed.end);
  }

  #putNull(row: number): void {
    const { start, end } = this.#null.hold("null");
    this.table.put(row, start, end, true);
  }

  #putPart(row: number, part: number): void {
    const parts = this.#parts;
    if (this.#isKnown && parts.tookPart(part) && parts.locate(part)) this.table.put(row, parts.start, parts.end);
    else this.#putNull(row);
  }

  /** Finds the parts and the time. False for a line in neither layout. */
  #read(): boolean {
    if (this.#isKnown !== undefined) return this.#isKnown;
    const parts = this.#parts;
    const { space } = this.table;
    parts.match(space.record(), space.record() + space.recordBytes);
    this.#isKnown = parts.tookPart(Part.message) && (!parts.tookPart(Part.time) || this.#readStamp());
    if (!this.#isKnown) {
      const cause = "the line is not in a syslog layout, so it is all Message and has the time of reading";
      this.noteUnparsed(cause, this.#layoutFix);
    }
    return this.#isKnown;
  }

  #readStamp(): boolean {
    const parts = this.#parts;
    parts.locate(Part.time);
    const stamp = this.#times.read(this.table.space.bytes, parts.start, parts.end, this);
    if (!stamp) return false;
    if (stamp.epochMs < this.#previousMs - FAR_BACK_MS && !fieldsOf(parts.group(Part.time))!.year) {
      const cause = "the dates step back by over a month, so the lines before this one may have the wrong year";
      this.doubt(cause, "RecordParser SysLog needs a file of less than a year, or times that have their year");
    }
    this.#previousMs = stamp.epochMs;
    this.#stamp = stamp;
    return true;
  }
}
