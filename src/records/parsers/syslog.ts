import type { FieldTable } from "../../contracts/field-table.js";
import { timeOfFields } from "../../platform/dotnet/date-fields.js";
import { compileDateFormat } from "../../platform/dotnet/date-format.js";
import type { Zone } from "../../platform/dotnet/date-parse.js";
import { clockOf, DAY_MS, MINUTE_MS, type Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { Placed } from "../../platform/simd/workspace.js";
import type { Batch } from "../../transport/batch/batch.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import { zoneOf } from "./record-time.js";
import { TimeCache } from "./time-cache.js";

const CLOCK = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?`;
const SHORT_TIME = new RegExp(
  String.raw`(?<month>Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) {1,2}(?<day>\d\d?) (?:(?<year>\d{4}) )?${CLOCK}`,
  "iy",
);
const ISO_TIME = new RegExp(
  String.raw`(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)[T ]${CLOCK}(?<zone>Z|[+-]\d\d(?::?\d\d)?)?`,
  "y",
);
const PRIORITY = /<\d{1,3}>/y;
/** Time, host and program. Structured data, where there is any, stays at the front of the message. */
const RFC_5424 = /1 (\S+) (\S+) (\S+) \S+ \S+ (?:-(?: \ufeff?|$)|(?=\[))/y;
/**
 * Host, then program. Either may be missing, and a program has spaces only if a process id marks its end. Brackets
 * that hold anything else are part of its name.
 */
const BSD_REST =
  /(?:: *| *(?:(\S*[^\s:])(?: +|$))?)(?:(?:([^\s:[]+(?:\[(?!\d*\])[^\]\s]*\])?)(?:\[\d*\]:?|:|(?<=\]))|([^:[]{1,64})\[\d+\]:) ?)?/y;

/** Where a match that begins at `start` ends, or -1. */
function endOf(regex: RegExp, text: string, start: number): number {
  regex.lastIndex = start;
  return regex.test(text) ? regex.lastIndex : -1;
}

function matchAt(regex: RegExp, text: string, start: number): RegExpExecArray | null {
  regex.lastIndex = start;
  return regex.exec(text);
}

const afterPriority = (text: string) => (text[0] === "<" ? Math.max(endOf(PRIORITY, text, 0), 0) : 0);

/** No-break spaces, as in text copied from a page, separate the parts too. */
const spaced = (text: string) => text.replaceAll("\xa0", " ");

const endOfTime = (line: string, start: number) =>
  endOf(line.charCodeAt(start) > 0x39 ? SHORT_TIME : ISO_TIME, line, start);

/** For `JoinLines`. */
export const startsSyslogRecord = (text: string): boolean => {
  const line = spaced(text);
  const start = afterPriority(line);
  return endOfTime(line, start) >= 0 || endOf(RFC_5424, line, start) >= 0;
};

/** The names in `syslog.conf`, by their numbers in RFC 5424. */
const SEVERITIES = "emerg alert crit err warning notice info debug".split(" ");
const FACILITIES = [
  ..."kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock".split(" "),
  ...Array.from({ length: 8 }, (_, number) => `local${number}`),
];
/** A date without a year that steps back by more than this shows that some line has the wrong year. */
const FAR_BACK_MS = 31 * DAY_MS;

const shortText = compileDateFormat("MMM dd HH:mm:ss");
const isoText = compileDateFormat("yyyy-MM-ddTHH:mm:ss.FFFFFFFzzz");

const NAMES = ["SyslogTimestamp", "Hostname", "Program", "Message", "Timestamp"];
const WITH_PRIORITY = [...NAMES, "Facility", "Severity"];
const [SYSLOG_TIMESTAMP, HOSTNAME, PROGRAM, MESSAGE, TIMESTAMP, FACILITY, SEVERITY] = [0, 1, 2, 3, 4, 5, 6];

const fieldsOf = (text: string) => (matchAt(SHORT_TIME, spaced(text), 0) ?? matchAt(ISO_TIME, spaced(text), 0))?.groups;

/** The instant, on a clock that is `gapOffset` minutes ahead of UTC. */
const onWrittenClock = ({ epochMs, ticks }: Time, gapOffset: number): Time => ({
  epochMs,
  ticks,
  kind: "local",
  gapOffset,
  showsOffset: true,
});

/** The instant, with the offset of the clock that the line was written in. */
function stampOf(text: string, zone: Zone, writtenAt: number): Time | undefined {
  const fields = fieldsOf(text);
  const time = fields && timeOfFields(fields, zone, writtenAt);
  if (!time) return undefined;
  const clockMs = fields.zone ? timeOfFields({ ...fields, zone: undefined }, "utc")!.epochMs : clockOf(time).getTime();
  return { ...time, kind: "utc", gapOffset: Math.round((clockMs - time.epochMs) / MINUTE_MS) };
}

/** Lines in the BSD layout (RFC 3164) or that of RFC 5424. */
export class SyslogParser extends FileParser {
  readonly #names: string[];
  readonly #layoutFix: string;
  readonly #times: TimeCache;
  readonly #shortText = new Placed(this.table.space);
  readonly #isoText = new Placed(this.table.space);
  readonly #null = new Placed(this.table.space);
  #previousMs = 0;
  // The selected record: its text with plain spaces, and where its parts are in that.
  #line: string | undefined;
  #stamp: Time | undefined;
  #hostAt = 0;
  #isRfc5424 = false;
  #isKnown = false;

  constructor(options: ParserOptions, setup: ParserSetup) {
    super(setup);
    const zone = zoneOf(options.TimeZoneKind) ?? "local";
    this.#times = new TimeCache((text, { writtenAt }) => stampOf(text, zone, writtenAt));
    this.#names = options.PriorityFields ? WITH_PRIORITY : NAMES;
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
    this.#line = this.#stamp = undefined;
    return !this.isBlank();
  }

  protected fill(table: FieldTable): void {
    const line = this.#read();
    const stamp = this.#stamp;
    table.layOut(this.#names);
    this.#putMade(SYSLOG_TIMESTAMP, this.#shortText, stamp && shortText(onWrittenClock(stamp, stamp.gapOffset!)));
    this.#putMade(TIMESTAMP, this.#isoText, isoText(this.#timestamp()));
    let messageAt = 0;
    if (this.#isRfc5424) {
      const match = matchAt(RFC_5424, line, afterPriority(line))!;
      messageAt = RFC_5424.lastIndex;
      const named = (part: string | undefined) => (part === "-" ? undefined : part);
      this.#putPart(HOSTNAME, named(match[2]), this.#hostAt);
      this.#putPart(PROGRAM, named(match[3]), this.#hostAt + match[2]!.length);
    } else {
      const match = this.#isKnown ? matchAt(BSD_REST, line, this.#hostAt) : null;
      if (match) messageAt = BSD_REST.lastIndex;
      const programAt = this.#putPart(HOSTNAME, match?.[1], this.#hostAt);
      this.#putPart(PROGRAM, match?.[2] ?? match?.[3], programAt);
    }
    const start = table.space.record();
    table.put(MESSAGE, start + this.offsetOf(messageAt), start + table.space.recordBytes);
    if (this.#names === WITH_PRIORITY) {
      const end = afterPriority(line);
      const priority = end > 0 ? Number(line.slice(1, end - 1)) : Number.NaN;
      const facility = FACILITIES[Math.floor(priority / 8)];
      table.putValue(FACILITY, facility ?? null);
      table.putValue(SEVERITY, facility ? SEVERITIES[priority % 8]! : null);
    }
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

  #putMade(row: number, placed: Placed, text: string | undefined): void {
    const { start, end } = text === undefined ? this.#null.hold("null") : placed.hold(text);
    this.table.put(row, start, end, text === undefined);
  }

  /** `part` is in the line, with only separators between `from` and it. Returns where it ends. */
  #putPart(row: number, part: string | undefined, from: number): number {
    if (part === undefined) {
      this.#putMade(row, this.#null, undefined);
      return from;
    }
    const start = this.#line!.indexOf(part, from);
    const end = start + part.length;
    const record = this.table.space.record();
    // Those spaces may be no-break ones in the record.
    if (!this.isAscii() && part.includes(" ")) this.table.putValue(row, part);
    else this.table.put(row, record + this.offsetOf(start), record + this.offsetOf(end));
    return end;
  }

  /** Finds the layout and the time. */
  #read(): string {
    if (this.#line !== undefined) return this.#line;
    const line = this.isAscii() ? this.ownText() : spaced(this.ownText());
    const start = afterPriority(line);
    this.#line = line;
    this.#isRfc5424 = line[start + 1] === " " && endOf(RFC_5424, line, start) >= 0;
    if (this.#isRfc5424) {
      this.#hostAt = line.indexOf(" ", start + 2);
      const hasNoTime = this.#hostAt === start + 3 && line[start + 2] === "-";
      const end = endOf(ISO_TIME, line, start + 2);
      this.#isRfc5424 = hasNoTime || (end <= this.#hostAt && this.#readStamp(start + 2, end));
      this.#isKnown = this.#isRfc5424;
    } else {
      this.#hostAt = endOfTime(line, start);
      this.#isKnown = this.#readStamp(start, this.#hostAt);
    }
    if (!this.#isKnown) {
      const cause = "the line is not in a syslog layout, so it is all Message and has the time of reading";
      this.noteUnparsed(cause, this.#layoutFix);
    }
    return line;
  }

  #readStamp(start: number, end: number): boolean {
    if (end < 0) return false;
    const { space } = this.table;
    const record = space.record();
    const stamp = this.#times.read(space.bytes, record + this.offsetOf(start), record + this.offsetOf(end), this);
    if (!stamp) return false;
    if (stamp.epochMs < this.#previousMs - FAR_BACK_MS && !fieldsOf(this.#line!.slice(start, end))!.year) {
      const cause = "the dates step back by over a month, so the lines before this one may have the wrong year";
      this.doubt(cause, "RecordParser SysLog needs a file of less than a year, or times that have their year");
    }
    this.#previousMs = stamp.epochMs;
    this.#stamp = stamp;
    return true;
  }
}
