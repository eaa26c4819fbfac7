// Which lines of a `Delimited` file are headers, comments and rows.
import { UnparsableRecord } from "../../../contracts/parser.js";
import { compileRegex } from "../../../platform/dotnet/regex.js";
import type { KernelMemory } from "../../../platform/simd/kernel.js";
import { delimitedSplitter, quotingDelimiter } from "../../../records/parsers/split.js";
import type { FileSource } from "../options.js";
import type { Line, Rules, Tester, Verdict } from "./line.js";
import { tester } from "./line.js";

const MOST_NAMES = 4096;
const NAMES_GROUP = /\(\?[<']Headers[>']/;

/** Unlike a comment or a banner, it begins as a value does, and has half the header's values or more, whatever is between them. */
function looksLikeRow(text: string, width: number, delimiter = ","): boolean {
  const values = Math.max(...[delimiter, ",", ";", "|", "\t"].map((each) => text.split(each, width).length));
  return /^["\p{L}\p{N}]/u.test(text) && values >= Math.min(width, Math.max(2, width / 2));
}

const bare = (names: string) => names.replace(/["\s]/g, "").toLowerCase();

/**
 * Judges a line that matches `HeaderPattern` below a header. Loose patterns match rows too, and do no harm in the AWS
 * agent, which takes only a CSV file's first line for a header. A real change of columns keeps some of the names.
 */
function laterHeaderJudge(source: FileSource, isHeader: Tester) {
  const split = delimitedSplitter(source);
  const isCsv = quotingDelimiter(source) === ",";
  const fix = "Fix: make HeaderPattern match the header and no row";
  const namesIn = (header: string) => {
    const names = split(header, MOST_NAMES);
    return names instanceof UnparsableRecord ? [] : names.map(bare);
  };
  /** The pattern would match as well if the line's words were longer, so it does not name them. */
  const isLoose = (text: string) => isHeader(text.replace(/[a-z]\b/gi, "$&$&"));
  return (line: Line, text: string, known: string): Verdict => {
    const before = namesIn(known);
    const names = namesIn(text);
    const old = new Set(before.filter(Boolean));
    const filled = names.filter(Boolean);
    // What was taken for the header, for being on top, was a title.
    if (old.size < filled.length && !isHeader(known)) return { header: text };
    const kept = filled.filter((name) => old.has(name)).length;
    const fitsAsRow = names.length === before.length;
    if (kept === 0 && isCsv && isLoose(text)) return "data";
    if (kept === 0 && fitsAsRow) {
      line.doubt(
        `the line matches HeaderPattern, but has none of the header's names, so it is taken for a row. ${fix}`,
      );
      return "data";
    }
    if (fitsAsRow && kept * 2 <= names.length) {
      line.doubt(`the line is taken for a new header, though it could be a row. ${fix}`);
    }
    return { header: text };
  };
}

export function delimitedRules(source: FileSource, memory: KernelMemory): Rules {
  const { Headers, HeaderPattern, CommentPattern, RecordPattern } = source;
  const withNames = HeaderPattern && NAMES_GROUP.test(HeaderPattern) ? compileRegex(HeaderPattern) : undefined;
  const isHeader = HeaderPattern ? tester(HeaderPattern, memory) : undefined;
  const isComment = CommentPattern ? tester(CommentPattern, memory) : undefined;
  const isRecord = RecordPattern && !CommentPattern ? tester(RecordPattern, memory) : undefined;
  const judgeLater = isHeader && laterHeaderJudge(source, isHeader);
  const widthOf = (header: string | undefined) => header?.split(source.Delimiter || "\n").length ?? 2;
  const quotesBetween = quotingDelimiter(source);
  return {
    hasHeadings: true,
    quotesBetween,
    judge(line) {
      const isNoRow = isComment?.(line) || isRecord?.(line) === false;
      const mayBeHeader = isHeader?.(line);
      if (!isNoRow && !mayBeHeader && !line.isTop) return "data";
      const text = line.text();
      const known = line.heading.header;
      const header = !mayBeHeader ? undefined : withNames ? withNames.match(text)?.group("Headers") : text;
      if (header !== undefined) {
        const isSure = known === undefined || known === header || isNoRow || header !== text || !judgeLater;
        return isSure ? { header } : judgeLater(line, text, known);
      }
      if (isNoRow && line.awaitsRow && looksLikeRow(text, widthOf(Headers ?? known), source.Delimiter)) {
        line.noteSkippedRow(/\d/.test(text));
      }
      if (isNoRow) return "skip";
      if (!line.isTop || text === "") return "data";
      if (Headers) return bare(text) === bare(Headers) ? "skip" : "data";
      return quotesBetween === "," && !isRecord && known === undefined ? { header: text } : "data";
    },
  };
}
