import type { DateOrder } from "../../platform/dotnet/free-date.js";

/** What a file has said about its records so far. Its bookmark keeps this, so no batch depends on an earlier one. */
export interface Heading {
  /** The column names, unsplit. */
  header?: string | undefined;
  /** The text after `#Date: `. */
  date?: string | undefined;
  /** Whether a W3C file has said `#Time Format: Local`. Absent in old bookmarks. */
  localTime?: boolean | undefined;
  /** The order of day and month, once a date has fitted only one. */
  order?: DateOrder | undefined;
  /** The time of the last record before this point, in epoch milliseconds. Kept only where later times depend on it. */
  previous?: number | undefined;
}

/** The `meta.detail` of a file source's batch. */
export interface FileDetail extends Heading {
  /** When the file was last written, in epoch milliseconds. It dates times that have no year or no day. */
  writtenAt?: number | undefined;
}

export const headingOf = ({ header, date, localTime, order, previous }: Heading): Heading => ({
  header,
  date,
  localTime,
  order,
  previous,
});
