import { logTo } from "../../base/log/log.js";
import { Counters } from "../../contracts/counters.js";
import type { ActorContext } from "../../contracts/declaration.js";
import type { RecordParser } from "../../contracts/parser.js";
import { ColumnParser } from "./columns.js";
import { OrderFinder } from "./date-order.js";
import { delimitedDialect, exchangeDialect, ulsDialect } from "./dialects.js";
import { type FileParser, type ParserSetup, SingleLineParser } from "./file-parser.js";
import { IisParser } from "./iis.js";
import { JsonLineParser } from "./json-line.js";
import type { FileSourceType, ParserOptions } from "./options.js";
import { startingTime } from "./record-time.js";
import { RegexParser } from "./regex.js";
import { SyslogParser } from "./syslog.js";
import { Timeline } from "./timeline.js";

/** The parser for the batches of one file source. */
export async function createFileParser(
  type: FileSourceType,
  options: ParserOptions,
  context: ActorContext,
): Promise<RecordParser> {
  const start = options.InitialPosition === "Timestamp" ? options.InitialPositionTimestamp : undefined;
  const notBeforeMs = startingTime(start, options.TimeZoneKind);
  const { timeline, orders } = createHindsight(type, options);
  return parserFor(type, options, { context, notBeforeMs, timeline, orderOf: (batch) => orders.of(batch) });
}

/** What reads a batch's other records, for the times that depend on them. */
export function createHindsight(type: FileSourceType, options: ParserOptions) {
  const scoutWith = (orderOf: ParserSetup["orderOf"]) => {
    const unheard = { log: logTo(() => {}), counters: new Counters() };
    return parserFor(type, options, { context: unheard, notBeforeMs: undefined, orderOf });
  };
  const orders = new OrderFinder((hear) => scoutWith((_, shown) => hear(shown)));
  return { orders, timeline: new Timeline(() => scoutWith((batch) => orders.of(batch))) };
}

function parserFor(type: FileSourceType, options: ParserOptions, setup: ParserSetup): FileParser {
  switch (type === "DirectorySource" ? options.RecordParser : type) {
    case "W3SVCLogSource":
      return new IisParser(options, setup);
    case "ExchangeLogSource":
      return new ColumnParser(exchangeDialect(options), setup);
    case "ULSSource":
      return new ColumnParser(ulsDialect, setup);
    case "Delimited":
      return new ColumnParser(delimitedDialect(options), setup);
    case "SingleLineJson":
      return new JsonLineParser(options, setup);
    case "SysLog":
      return new SyslogParser(options, setup);
    case "Regex":
    case "Timestamp":
      return new RegexParser(options, setup);
    default:
      return new SingleLineParser(setup);
  }
}
