import type { RecordParser } from "../parsers/parser.js";
import { CopyFormatter, type Formatter, SpanFormatter, StringFormatter } from "./formatter.js";
import { type FormatOptions, formatOf } from "./options.js";

/** `sparse`: many records may never be written. */
export async function createFormatter(
  options: FormatOptions,
  parser: RecordParser,
  sparse: boolean,
): Promise<Formatter> {
  const format = formatOf(options);
  if (format === "" && parser.textIsRaw) return sparse ? new CopyFormatter() : new SpanFormatter();
  return new StringFormatter(() => parser.render(format) ?? parser.text());
}
