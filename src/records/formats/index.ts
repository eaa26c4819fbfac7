import type { Log } from "../../base/log/log.js";
import type { RecordParser } from "../../contracts/parser.js";
import { compileObject, compileText } from "../templates/decoration.js";
import { CopyFormatter, type Formatter, SpanFormatter, StringFormatter } from "./formatter.js";
import { decorationOf, type FormatOptions, formatOf } from "./options.js";

interface FormatterSetup {
  log: Log;
  /** Many of the records may never be written. */
  sparse: boolean;
}

/** Chooses the cheapest way to give a parser's records the sink's `Format` and decoration. */
export async function createFormatter(
  options: FormatOptions,
  parser: RecordParser,
  { log, sparse }: FormatterSetup,
): Promise<Formatter> {
  const format = formatOf(options);
  const written = decorationOf(options);
  if (format === "json") {
    const { JsonText, KernelFormatter } = await import("./json.js");
    const decoration = written && (await compileObject(written.template, { ex: written.ex, log }));
    const text = new JsonText(parser, decoration, log);
    return parser.jsonShape ? new KernelFormatter(parser, text) : new StringFormatter(() => text.render());
  }
  if (written) {
    const template = await compileText(written.template, { ex: written.ex, log });
    return new StringFormatter(() => template.render(parser));
  }
  if (format === "" && parser.textIsRaw) return sparse ? new CopyFormatter() : new SpanFormatter();
  return new StringFormatter(() => parser.render(format) ?? parser.text());
}
