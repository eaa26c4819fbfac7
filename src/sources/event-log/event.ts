import type { Time } from "../../platform/dotnet/time.js";

/** The XML Schema types of integers. */
export type IntegerType = "byte" | "short" | "int" | "long" | `unsigned${"Byte" | "Short" | "Int" | "Long"}`;

/** One value of an event's data, with its type. Numbers are text, so that all 64 bits survive JSON. */
export type Datum =
  | null
  | readonly [type: IntegerType | "float" | "double" | "string" | "base64Binary" | "guid" | "sid", text: string]
  | readonly [type: "systemTime", digits: string]
  | readonly [type: "boolean", value: boolean]
  | readonly [type: "fileTime", time: Time]
  | readonly [type: "array", items: readonly Datum[]];

/** The parts of `<System>` that only the polling source's `$fields` read. */
export interface Details {
  ProviderId: string | null;
  Qualifiers: string | null;
  Version: string | null;
  Keywords: string | null;
  ActivityId: string | null;
  RelatedActivityId: string | null;
  ProcessId: string | null;
  ThreadId: string | null;
}

/**
 * The record that the source publishes, as JSON, and that each pipe formats. The optional parts cost native calls, and
 * are there only when a sink needs them and Windows could give them.
 */
export interface RawEvent {
  provider: string | null;
  eventId: number;
  level: number | null;
  task: number | null;
  opcode: number | null;
  time: Time;
  recordId: string | null;
  channel: string | null;
  computer: string | null;
  user: string | null;
  details?: Details;
  message?: string | undefined;
  /** These four are in the machine's language. */
  keywordNames?: readonly string[] | undefined;
  levelName?: string | undefined;
  taskName?: string | undefined;
  opcodeName?: string | undefined;
  data?: readonly Datum[] | undefined;
  xml?: string | undefined;
  /** Why Windows could not render it. It then has only a `time`, and perhaps `xml`. */
  unreadable?: string;
}

const LEVELS = ["LogAlways", "Critical", "Error", "Warning", "Informational", "Verbose"];

/** The level in words that do not depend on the machine's language. */
export const levelText = ({ level }: RawEvent): string => (level === null ? "" : (LEVELS[level] ?? String(level)));
