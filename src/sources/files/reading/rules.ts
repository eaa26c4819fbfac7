// What each kind of source makes of a line, as far as that depends on the lines around it. Fields are the pipe's job.
import { datePattern } from "../../../platform/dotnet/date-parse.js";
import { COLOUR_CODE, NO_BREAK_SPACES } from "../../../platform/dotnet/strings.js";
import type { KernelMemory } from "../../../platform/simd/kernel.js";
import { SYSLOG_START } from "../../../records/parsers/syslog-layouts.js";
import { hasOnlyClock, timeOfDay } from "../../../records/parsers/timeline.js";
import type { FileSource } from "../options.js";
import { delimitedRules } from "./delimited-rules.js";
import { type Line, type Rules, tester, type Verdict } from "./line.js";

const HASH = 0x23;
const UPPER_D = 0x44;
const LOWER_T = 0x74;
const CASE_BIT = 0x20;
const COLOURS = new RegExp(COLOUR_CODE, "g");
const ODD_SPACES = new RegExp(`[${NO_BREAK_SPACES}]`, "g");
/** Nothing but names may follow, beginning with the time's, so a client cannot bring this about with its URL. */
const GLUED_FIELDS = /(?<=.)#Fields: (?:date[ -]time|time)(?:[ ,][a-z][\w()-]*)+ ?$/i;
const DIRECTIVE = /^#(Fields|Date|Time Format):\s?/;

function judgeDirective(line: Line): Verdict {
  const text = line.text();
  const [lead, name] = DIRECTIVE.exec(text) ?? [""];
  const value = text.slice(lead.length);
  if (name === "Fields") return { header: value };
  if (name === "Date") return value === line.heading.date ? "skip" : { date: value, previous: undefined };
  return name ? { localTime: /^\s*local/i.test(value) } : "skip";
}

function judgeW3c(line: Line): Verdict {
  if (line.first === HASH) return judgeDirective(line);
  const { heading } = line;
  if (!line.isSkipped || !hasOnlyClock(heading)) return "data";
  // No parser sees the rows before the start position, but the midnights among them count.
  const clock = line.text().split(/\s+/)[heading.header?.trim().split(/\s+/).indexOf("time") ?? -1];
  const time = clock && timeOfDay(clock, heading, heading.previous);
  return time ? { previous: time.epochMs } : "data";
}

function gluedFields(line: Line): number | undefined {
  const [heading] = GLUED_FIELDS.exec(line.text()) ?? [];
  return heading ? line.end - heading.length : undefined;
}

function judgeExchange(line: Line): Verdict {
  if (line.first === HASH) return judgeDirective(line);
  return line.first === UPPER_D && line.text().startsWith("Date") ? "skip" : "data";
}

function judgeUls(line: Line): Verdict {
  if ((line.first | CASE_BIT) !== LOWER_T) return "data";
  const header = line.text();
  return /^timestamp/i.test(header) ? { header } : "data";
}

/** A line starts a record if it looks as though it does: colours do not count, and every space is a space. */
function grouped(pattern: string, memory: KernelMemory): Rules {
  const starts = tester(pattern, memory);
  const isDisguised = tester(String.raw`[\x1b${NO_BREAK_SPACES}]`, memory);
  const seen = (line: Line) => line.text().replace(COLOURS, "").replace(ODD_SPACES, " ");
  return {
    groups: true,
    judge: (line) => (starts(line) || (isDisguised(line) && starts(seen(line))) ? "start" : "data"),
  };
}

const FIXED_FORMATS = {
  W3SVCLogSource: { judge: judgeW3c, judgesOnlyWith: HASH, headingIn: gluedFields },
  ExchangeLogSource: { judge: judgeExchange, headingIn: gluedFields, quotesBetween: "," },
  ULSSource: { judge: judgeUls },
};

export function rulesFor(source: FileSource, memory: KernelMemory): Rules {
  if (source.type !== "DirectorySource") return { hasHeadings: true, ...FIXED_FORMATS[source.type] };
  switch (source.RecordParser) {
    case "Regex":
      return grouped(source.Pattern!, memory);
    case "Timestamp":
      return grouped(datePattern(source.TimestampFormat!), memory);
    case "Delimited":
      return delimitedRules(source, memory);
    case "SysLog":
      return source.JoinLines ? grouped(SYSLOG_START, memory) : {};
    default:
      return {};
  }
}
