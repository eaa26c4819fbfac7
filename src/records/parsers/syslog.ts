import { type DateFields, timeOfFields } from "../../platform/dotnet/date-fields.js";
import { compileDateFormat } from "../../platform/dotnet/date-format.js";
import type { Zone } from "../../platform/dotnet/date-parse.js";
import { MINUTE_MS, type Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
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
const PRIORITY = /^<\d{1,3}>/;
/** Time, host and program. Structured data, where there is any, stays at the front of the message. */
const RFC_5424 = /^1 (\S+) (\S+) (\S+) \S+ \S+ (?:-(?: \ufeff?|$)|(?=\[))/;
/** Host, then program. Either may be missing, and a program has spaces only if a process id marks its end. */
const BSD_REST = /^(?:: *| *(?:(\S*[^\s:])(?: +|$))?)(?:(?:([^\s:[]+)(?:\[[^\]\s]*\]:?|:)|([^:[]{1,64})\[\d+\]:) ?)?/;

const DAY_MS = 86_400_000;
/** A date without a year that lies further ahead than this is from an earlier year. */
const FAR_AHEAD_MS = 31 * DAY_MS;
/** February 29 comes at least this often. */
const MOST_YEARS_BACK = 8;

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
function asWritten({ time, clock }: Stamp): Time {
  const gapOffset = Math.round((clock.epochMs - time.epochMs) / MINUTE_MS);
  return { epochMs: time.epochMs, ticks: time.ticks, kind: "local", gapOffset, showsOffset: true };
}

function stampOf(fields: DateFields, zone: Zone): Stamp | undefined {
  const time = timeOfFields(fields, zone);
  return time && { time: { ...time, kind: "utc" }, clock: timeOfFields({ ...fields, zone: undefined }, "utc")! };
}

function stampNear(nowMs: number, fields: DateFields, zone: Zone): Stamp | undefined {
  // A day's lead lets January 1 from a zone further east fall in the coming year.
  const latest = new Date(nowMs + DAY_MS).getUTCFullYear();
  for (let year = latest; year >= latest - MOST_YEARS_BACK; year--) {
    const stamp = stampOf({ ...fields, year: String(year) }, zone);
    if (stamp && stamp.time.epochMs <= nowMs + FAR_AHEAD_MS) return stamp;
  }
  return undefined;
}

/** Lines in the BSD layout (RFC 3164) or that of RFC 5424. */
export class SyslogParser extends FileParser {
  readonly #zone: Zone;
  #entry: Entry | undefined;
  /** Neighbouring lines mostly share their second. */
  #last: { text: string; readAt: number; stamp: Stamp | undefined } | undefined;

  constructor(options: ParserOptions, setup: ParserSetup) {
    super(setup);
    this.#zone = zoneOf(options.TimeZoneKind) ?? "local";
  }

  field(name: string): Value {
    if (name === "Timestamp") return this.#timestamp();
    return [...this.fields()].find(([each]) => each === name)?.[1] ?? null;
  }

  fields(): Fields {
    const { stamp, host, program, message } = this.#read();
    return [
      ["SyslogTimestamp", stamp ? shortText(stamp.clock) : null],
      ["Hostname", host],
      ["Program", program],
      ["Message", message],
      ["Timestamp", isoText(this.#timestamp())],
    ];
  }

  render(format: string): string | undefined {
    return renderFields(format, this);
  }

  protected override begin(): boolean {
    this.#entry = undefined;
    return true;
  }

  protected override readTime(): Time | undefined {
    return this.#read().stamp?.time;
  }

  #timestamp(): Time {
    return asWritten(this.#read().stamp ?? { time: this.time(), clock: this.time() });
  }

  #read(): Entry {
    if (this.#entry) return this.#entry;
    const line = this.text().replace(PRIORITY, "");
    this.#entry = this.#readRfc5424(line) ?? this.#readBsd(line);
    if (!this.#entry) this.noteUnparsed("the line is not in a syslog layout, so all of it is the Message");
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
    const { readAt } = this.batch.meta;
    if (this.#last?.text !== text || this.#last.readAt !== readAt) {
      const stamp = groups.year ? stampOf(groups, this.#zone) : stampNear(readAt, groups, this.#zone);
      this.#last = { text, readAt, stamp };
    }
    return this.#last.stamp;
  }
}
