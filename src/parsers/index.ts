import type { ActorContext } from "../components/declaration.js";
import { FileParser } from "./file-parser.js";
import type { FileSourceType, ParserOptions } from "./options.js";
import type { RecordParser } from "./parser.js";

/** The parser for the batches of one file source. */
export async function createFileParser(
  _type: FileSourceType,
  _options: ParserOptions,
  context: ActorContext,
): Promise<RecordParser> {
  return new FileParser({ context, notBeforeMs: undefined });
}
