import { type DateFields, timeOfFields } from "../../platform/dotnet/date-fields.js";
import { compileDateFormat } from "../../platform/dotnet/date-format.js";
import type { Zone } from "../../platform/dotnet/date-parse.js";
import { clockOf, DAY_MS, MINUTE_MS, type Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { type Fields, renderFields } from "./field-text.js";
import { FileParser, type ParserSetup } from "./file-parser.js";
import type { ParserOptions } from "./options.js";
import { zoneOf } from "./record-time.js";

const CLOCK = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?`;
const SHORT_TIME = new RegExp(
  String.raw`^(?<month>Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) {1,2}(?<day>\d\d?) (?:(?<year>\d{4}) )?${CLOCK}`,
  "i",
);
const ISO_TIME = new RegExp(
  String.raw`^(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)[T ]${CLOCK}(?<zone>Z|[+-]\d\d(?::?\d\d)?)?`,
);
const PRIORITY = /^<(\d{1,3})>/;
/** Time, host and program. Structured data, where there is any, stays at the front of the message. */
const RFC_5424 = /^1 (\S+) (\S+) (\S+) \S+ \S+ (?:-(?: \ufeff?|$)|(?=\[))/;
/**
 * Host, then program. Either may be missing, and a program has spaces only if a process id marks its end. Brackets
 * that hold anything else are part of its name.
 */
const BSD_REST =
  /^(?:: *| *(?:(\S*[^\s:])(?: +|$))?)(?:(?:([^\s:[]+(?:\[(?!\d*\])[^\]\s]*\])?)(?:\[\d*\]:?|:|(?<=\]))|([^:[]{1,64})\[\d+\]:) ?)?/;

/** For `JoinLines`. */
export const startsSyslogRecord = (text: string): boolean => {
  const line = text.replace(PRIORITY, "").replaceAll("\xa0", " ");
  return SHORT_TIME.test(line) || ISO_TIME.test(line) || RFC_5424.test(line);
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

/** Both of kind UTC: the true instant, and the digits as they were written. */
interface Stamp {
  time: Time;
  clock: Time;
}

interface Entry {
  stamp: Stamp | undefined;
  host: string | null;
  program: string | null;
  message: string;
}

/** The instant, on the clock that the line was written in. */
function asWritten(time: Time, clock: Time): Time {
  const gapOffset = Math.round((clock.epochMs - time.epochMs) / MINUTE_MS);
  return { epochMs: time.epochMs, ticks: time.ticks, kind: "local", gapOffset, showsOffset: true };
}

function stampOf(fields: DateFields, zone: Zone, writtenAt: number): Stamp | undefined {
  const time = timeOfFields(fields, zone, writtenAt);
  if (!time) return undefined;
  const clock: Time = fields.zone
    ? timeOfFields({ ...fields, zone: undefined }, "utc")!
    : { epochMs: clockOf(time).getTime(), ticks: time.ticks, kind: "utc" };
  return { time: { ...time, kind: "utc" }, clock };
}

/** Lines in the BSD layout (RFC 3164) or that of RFC 5424. */
export class SyslogParser extends FileParser {
  readonly #zone: Zone;
  readonly #hasPriorityFields: boolean;
  readonly #layoutFix: string;
  #entry: Entry | undefined;
  #previousMs = 0;
  /** Neighbouring lines mostly share their second. */
  #last: { text: string; stamp: Stamp | undefined } | undefined;

  constructor(options: ParserOptions, setup: ParserSetup) {
    super(setup);
    this.#zone = zoneOf(options.TimeZoneKind) ?? "local";
    this.#hasPriorityFields = options.PriorityFields === true;
    this.#layoutFix = options.JoinLines
      ? "check that RecordParser fits the file"
      : "if it continues the line before, set JoinLines to true";
  }

  override open(batch: Batch): void {
    super.open(batch);
    this.#last = undefined;
    this.#previousMs = this.detail.previous ?? 0;
  }

  field(name: string): Value {
    if (name === "Timestamp") return this.#timestamp();
    return [...this.fields()].find(([each]) => each === name)?.[1] ?? null;
  }

  fields(): Fields {
    const { stamp, host, program, message } = this.#read();
    const fields: [string, Value][] = [
      ["SyslogTimestamp", stamp ? shortText(stamp.clock) : null],
      ["Hostname", host],
      ["Program", program],
      ["Message", message],
      ["Timestamp", isoText(this.#timestamp())],
    ];
    if (this.#hasPriorityFields) {
      const priority = Number(PRIORITY.exec(this.text())?.[1]);
      const facility = FACILITIES[Math.floor(priority / 8)];
      fields.push(["Facility", facility ?? null], ["Severity", facility ? SEVERITIES[priority % 8]! : null]);
    }
    return fields;
  }

  render(format: string): string | undefined {
    return renderFields(format, this);
  }

  protected override begin(): boolean {
    this.#entry = undefined;
    return !this.isBlank();
  }

  protected override readTime(): Time | undefined {
    return this.#read().stamp?.time;
  }

  #timestamp(): Time {
    return asWritten(this.time(), this.#read().stamp?.clock ?? this.time());
  }

  #read(): Entry {
    if (this.#entry) return this.#entry;
    const line = this.text().replace(PRIORITY, "");
    // No-break spaces, as in text copied from a page, separate the parts too. The message keeps its own.
    const spaced = this.isAscii() ? line : line.replaceAll("\xa0", " ");
    this.#entry = this.#readRfc5424(spaced) ?? this.#readBsd(spaced);
    if (this.#entry && spaced !== line) this.#entry.message = line.slice(line.length - this.#entry.message.length);
    if (!this.#entry)
      this.noteUnparsed(
        "the line is not in a syslog layout, so it is all Message and has the time of reading",
        this.#layoutFix,
      );
    this.#entry ??= { stamp: undefined, host: null, program: null, message: this.text() };
    return this.#entry;
  }

  #readRfc5424(line: string): Entry | undefined {
    const match = RFC_5424.exec(line);
    if (!match) return undefined;
    const [written, host = null, program = null] = match.slice(1).map((part) => (part === "-" ? null : part));
    const time = written ? ISO_TIME.exec(written) : undefined;
    const stamp = time ? this.#stamp(time) : undefined;
    if (written && !stamp) return undefined;
    return { stamp, host, program, message: line.slice(match[0].length) };
  }

  #readBsd(line: string): Entry | undefined {
    const time = SHORT_TIME.exec(line) ?? ISO_TIME.exec(line);
    const stamp = time && this.#stamp(time);
    if (!stamp) return undefined;
    const rest = line.slice(time[0].length);
    const [header, host = null, word, words] = BSD_REST.exec(rest)!;
    return { stamp, host, program: word ?? words ?? null, message: rest.slice(header.length) };
  }

  #stamp({ 0: text, groups = {} }: RegExpExecArray): Stamp | undefined {
    if (this.#last?.text === text) return this.#last.stamp;
    const stamp = stampOf(groups, this.#zone, this.writtenAt);
    this.#last = { text, stamp };
    if (stamp && !groups.year && stamp.time.epochMs < this.#previousMs - FAR_BACK_MS) {
      const cause = "the dates step back by over a month, so the lines before this one may have the wrong year";
      this.doubt(cause, "RecordParser SysLog needs a file of less than a year, or times that have their year");
    }
    if (stamp) this.#previousMs = stamp.time.epochMs;
    return stamp;
  }
}
