// What each kind of source makes of a line, as far as that depends on the lines around it. Fields are the pipe's job.
import { datePattern } from "../../../platform/dotnet/date-parse.js";
import { compileRegex, type DotnetRegex } from "../../../platform/dotnet/regex.js";
import type { FileSource } from "../options.js";

/** What a file has said about its records so far. Batches carry it as `meta.detail`. */
export interface Heading {
  /** The column names, unsplit. */
  header?: string | undefined;
  /** The text after `#Date: `. */
  date?: string | undefined;
}

/** The line being judged. One object serves them all. */
export interface Line {
  /** Its first code unit; a line end for a blank line. */
  readonly first: number;
  /** It is the top line of the file, after `SkipLines`. */
  readonly isTop: boolean;
  readonly isAscii: boolean;
  readonly heading: Heading;
  text(): string;
}

/** "start" opens a multi-line record, and "data" then continues it. A heading is learnt and not sent. */
export type Verdict = "data" | "start" | "skip" | Heading;

export interface Rules {
  /** Absent when every line is a record. */
  judge?(line: Line): Verdict;
  /** Records span lines. */
  groups?: true;
  /** Lines can hold a heading, so none before the start position may be left unread. */
  hasHeadings?: true;
}

const HASH = 0x23;
const UPPER_D = 0x44;
const LOWER_T = 0x74;
const CASE_BIT = 0x20;
const FIELDS = "#Fields: ";
const DATE = "#Date: ";

const suited = (regex: DotnetRegex, line: Line) => (line.isAscii ? regex.ascii : regex);

function tester(pattern: string): (line: Line, text: string) => boolean {
  const regex = compileRegex(pattern, { testOnly: true });
  return (line, text) => suited(regex, line).test(text);
}

function judgeW3c(line: Line): Verdict {
  if (line.first !== HASH) return "data";
  const text = line.text();
  if (text.startsWith(FIELDS)) return { header: text.slice(FIELDS.length) };
  return text.startsWith(DATE) ? { date: text.slice(DATE.length) } : "skip";
}

const judgeExchange = (line: Line): Verdict =>
  line.first === UPPER_D && line.text().startsWith("Date") ? "skip" : judgeW3c(line);

function judgeUls(line: Line): Verdict {
  if ((line.first | CASE_BIT) !== LOWER_T) return "data";
  const header = line.text();
  return /^timestamp/i.test(header) ? { header } : "data";
}

function grouped(pattern: string): Rules {
  const starts = tester(pattern);
  return { groups: true, judge: (line) => (starts(line, line.text()) ? "start" : "data") };
}

function headerFinder(pattern: string): (line: Line, text: string) => string | undefined {
  if (!/\(\?[<']Headers[>']/.test(pattern)) {
    const isHeader = tester(pattern);
    return (line, text) => (isHeader(line, text) ? text : undefined);
  }
  const regex = compileRegex(pattern);
  return (line, text) => suited(regex, line).match(text)?.group("Headers");
}

function delimited(source: FileSource): Rules {
  const { Headers, HeaderPattern, CommentPattern, RecordPattern } = source;
  const headerIn = HeaderPattern ? headerFinder(HeaderPattern) : undefined;
  const isComment = CommentPattern ? tester(CommentPattern) : undefined;
  const isRecord = RecordPattern && !CommentPattern ? tester(RecordPattern) : undefined;
  const isCsv = source.Delimiter === "," && source.CSVEscapeMode;
  const bare = (names: string) => names.replace(/["\s]/g, "").toLowerCase();
  return {
    hasHeadings: true,
    judge(line) {
      if (!headerIn && !isComment && !isRecord && !line.isTop) return "data";
      const text = line.text();
      const header = headerIn?.(line, text);
      if (header !== undefined) return { header };
      if (isComment?.(line, text) || isRecord?.(line, text) === false) return "skip";
      if (!line.isTop || text === "") return "data";
      if (Headers) return bare(text) === bare(Headers) ? "skip" : "data";
      return isCsv && !isRecord && line.heading.header === undefined ? { header: text } : "data";
    },
  };
}

const FIXED_FORMATS = { W3SVCLogSource: judgeW3c, ExchangeLogSource: judgeExchange, ULSSource: judgeUls };

export function rulesFor(source: FileSource): Rules {
  if (source.type !== "DirectorySource") return { hasHeadings: true, judge: FIXED_FORMATS[source.type] };
  switch (source.RecordParser) {
    case "Regex":
      return grouped(source.Pattern!);
    case "Timestamp":
      return grouped(datePattern(source.TimestampFormat!));
    case "Delimited":
      return delimited(source);
    default:
      return {};
  }
}
