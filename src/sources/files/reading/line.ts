// What the cutter shows the rules of a line, and what they answer.
import { compileRegex, type DotnetRegex } from "../../../platform/dotnet/regex.js";
import type { Heading } from "../../../records/parsers/heading.js";

/** The line being judged. One object serves them all. */
export interface Line {
  /** Its first code unit; a line end for a blank line. */
  readonly first: number;
  /** It is the top line of the file, after `SkipLines`. */
  readonly isTop: boolean;
  /** It will not be sent, whatever the verdict. */
  readonly isSkipped: boolean;
  readonly isAscii: boolean;
  readonly heading: Heading;
  text(): string;
  /** It does not match `RecordPattern`, and looks like a row. */
  noteUnmatchedRow(): void;
  /** Warns that the verdict may be wrong. */
  doubt(causeAndFix: string): void;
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
  /** Values between these delimiters may be in quotes, and then span lines. */
  quotesBetween?: string | undefined;
}

const suited = (regex: DotnetRegex, line: Pick<Line, "isAscii">) => (line.isAscii ? regex.ascii : regex);

export function tester(pattern: string): (line: Pick<Line, "isAscii">, text: string) => boolean {
  const regex = compileRegex(pattern, { testOnly: true });
  return (line, text) => suited(regex, line).test(text);
}

export function finder(pattern: string, group: string): (line: Line, text: string) => string | undefined {
  const regex = compileRegex(pattern);
  return (line, text) => suited(regex, line).match(text)?.group(group);
}
