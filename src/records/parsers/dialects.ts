import { parseFreeDate } from "../../platform/dotnet/date-parse.js";
import type { Dialect } from "./columns.js";
import type { ParserOptions } from "./options.js";
import { compileTimeField, compileTimeReader, onClock, type TimeReader, zoneOf } from "./record-time.js";
import { delimitedSplitter, splitAt, splitCsv, splitW3c } from "./split.js";

const trim = (text: string) => text.trim();

function timeFromField(field: string, read: TimeReader): Pick<Dialect, "time" | "timeSource"> {
  const textOf = compileTimeField(field);
  return { timeSource: "TimestampField", time: (column) => read(textOf(column) ?? "") ?? null };
}

export function delimitedDialect(options: ParserOptions): Dialect {
  const { Headers, TimestampField, TimestampFormat } = options;
  const zone = zoneOf(options.TimeZoneKind);
  return {
    split: delimitedSplitter(options),
    header: (inFile) => Headers ?? inFile,
    headerFix: "set Headers, or check HeaderPattern",
    tidyValue: options.TrimDataFields ? trim : undefined,
    clock: zone ?? "local",
    ...(TimestampField
      ? timeFromField(TimestampField, compileTimeReader(TimestampFormat, zone))
      : { timeSource: "", time: () => undefined }),
  };
}

export function iisDialect({ DefaultFieldMapping, TrimDataFields }: ParserOptions): Dialect {
  const fallback = DefaultFieldMapping?.replace(/^#Fields:\s*/i, "");
  return {
    split: splitW3c,
    // Advanced Logging pads its header, and no row has columns to match.
    header: (inFile) => (inFile ?? fallback)?.trim().replace(/ {2,}/g, " "),
    headerFix: "set DefaultFieldMapping",
    tidyValue: TrimDataFields ? trim : undefined,
    clock: "utc",
    timeSource: "the date and time columns",
    time(column, detail) {
      const date = column("date") ?? detail.date?.trim().split(" ", 1)[0];
      const time = column("time");
      return date === undefined || time === undefined ? undefined : (parseFreeDate(`${date} ${time}`, "utc") ?? null);
    },
  };
}

export function exchangeDialect({ TimestampField }: ParserOptions): Dialect {
  const usual: Pick<Dialect, "time" | "timeSource"> = {
    timeSource: "the date-time column",
    time(column) {
      const [dashed, joined] = [column("date-time"), column("DateTime")];
      if (dashed === undefined && joined === undefined) return undefined;
      return parseFreeDate(dashed ?? "") ?? parseFreeDate(joined ?? "") ?? null;
    },
  };
  return {
    split: splitCsv,
    header: (inFile) => inFile,
    headerFix: "the file needs a #Fields: line",
    clock: "local",
    ...(TimestampField ? timeFromField(TimestampField, parseFreeDate) : usual),
  };
}

export const ulsDialect: Dialect = {
  split: splitAt("\t"),
  header: (inFile) => inFile,
  headerFix: "the file needs a header line that starts with Timestamp",
  tidyName: trim,
  // A star marks a line that continues the one before.
  tidyValue: (value, name) => (name.startsWith("Timestamp") ? value.trim().replace(/\*$/, "").trimEnd() : value.trim()),
  clock: "local",
  timeSource: "the Timestamp column",
  time(column) {
    const utc = column("TimestampUtc");
    const written = utc ?? column("Timestamp");
    if (written === undefined) return undefined;
    return onClock(parseFreeDate(written, utc === undefined ? "local" : "utc"), "local") ?? null;
  },
};
