import type { Log } from "../../base/log/log.js";
import type { RecordParser } from "../../contracts/parser.js";
import { writeXml } from "../fields/writers.js";
import { checkText, scopeFor } from "../templates/decoration.js";
import { compileObject } from "../templates/pairs.js";
import { Pieces } from "../templates/pieces.js";
import { appending, appendPlainText, type Formatter, SpanFormatter } from "./formatter.js";
import { JsonWriter } from "./json.js";
import { decorationOf, type FormatOptions, formatOf } from "./options.js";

interface FormatterSetup {
  log: Log;
  /** Many of the records may never be written, are edited first, or go in an output of their own. */
  sparse: boolean;
}

/** Gives a parser's records a `Format`, in lower case, and no decoration. */
export function formatterFor(format: string, parser: RecordParser): Formatter {
  if (format === "json") return appending(parser, new JsonWriter(parser).append);
  const { table } = parser;
  return appending(parser, () => {
    const own = parser.render?.(format);
    if (own !== undefined) table.space.appendText(own);
    else if (format === "xml" && (parser.hasFields || table.edited)) writeXml(parser.fields());
    else appendPlainText(parser);
  });
}

/** Chooses the cheapest way to give a parser's records the sink's `Format` and decoration. */
export async function createFormatter(
  options: FormatOptions,
  parser: RecordParser,
  { log, sparse }: FormatterSetup,
): Promise<Formatter> {
  const format = formatOf(options);
  const written = decorationOf(options);
  if (!written) {
    // Spans would carry all that a filter dropped into the sink's ring and queue.
    return format === "" && parser.textIsRaw && !sparse ? new SpanFormatter() : formatterFor(format, parser);
  }
  if (format === "json") {
    const pairs = await compileObject(written.template, { ex: written.ex, log }, parser);
    return appending(parser, new JsonWriter(parser, { pairs, log }).append);
  }
  const terms = checkText(written.template, written.ex);
  const pieces = new Pieces(terms, await scopeFor(terms, log), parser);
  return appending(parser, () => pieces.append());
}
