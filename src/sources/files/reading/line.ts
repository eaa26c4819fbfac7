// What the cutter shows the rules of a line, and what they answer.
import { ByteRegex } from "../../../platform/dotnet/byte-regex.js";
import { compileRegex } from "../../../platform/dotnet/regex.js";
import type { KernelMemory } from "../../../platform/simd/kernel.js";
import type { Heading } from "../../../records/parsers/heading.js";

/** The line being judged. One object serves them all. */
export interface Line {
  /** Its first code unit; a line end for a blank line. */
  readonly first: number;
  /** It is the top line of the file, after `SkipLines`. */
  readonly isTop: boolean;
  /** It will not be sent, whatever the verdict. */
  readonly isSkipped: boolean;
  /** Its bytes, from `start` to `end` in the buffer, are its text in UTF-8. */
  readonly isUtf8: boolean;
  readonly start: number;
  readonly end: number;
  readonly heading: Heading;
  text(): string;
  /** No row of the file has been sent yet. */
  readonly awaitsRow: boolean;
  /** A pattern skips it, and it looks like a row. Unless that is sure, it could be a header. */
  noteSkippedRow(isSure: boolean): void;
  /** Warns that the verdict may be wrong. */
  doubt(causeAndFix: string): void;
}

/** "start" opens a multi-line record, and "data" then continues it. A heading is learnt and not sent. */
export type Verdict = "data" | "start" | "skip" | Heading;

export interface Rules {
  /** Absent when every line is a record. */
  judge?(line: Line): Verdict;
  /** After the start position, a line without this byte is a record, and needs no judging. */
  judgesOnlyWith?: number;
  /** Records span lines. */
  groups?: true;
  /** Lines can hold a heading, so none before the start position may be left unread. */
  hasHeadings?: true;
  /** Where a heading that begins with `#` starts inside the line, as after a row that a crash tore off. */
  headingIn?(line: Line): number | undefined;
  /** Values between these delimiters may be in quotes, and then span lines. */
  quotesBetween?: string | undefined;
}

export type Tester = (line: Line | string) => boolean;

/** `memory` holds the lines. */
export function tester(pattern: string, memory: KernelMemory): Tester {
  const regex = compileRegex(pattern, { testOnly: true });
  const onBytes = new ByteRegex(regex, memory);
  return (line) => {
    if (typeof line === "string") return regex.test(line);
    return line.isUtf8 ? onBytes.test(line.start, line.end) : regex.test(line.text());
  };
}
