import type { Value } from "../../platform/dotnet/value.js";
import { levelText, type RawEvent } from "./event.js";
import { listJson, textsJson } from "./event-data.js";
import { type EventLogOptions, isPolling } from "./options.js";

export type FieldReaders = ReadonlyMap<string, (event: RawEvent) => Value>;

const integer = (value: number | string | null | undefined) => (value == null ? null : BigInt(value));
const readers = (byName: Record<string, (event: RawEvent) => Value>): FieldReaders => new Map(Object.entries(byName));

/** The members of `json` and `xml`, in their order. `EventData` follows them. */
export const EVENT_FIELDS = readers({
  EventId: (event) => BigInt(event.eventId),
  Description: (event) => event.message ?? null,
  LevelDisplayName: levelText,
  LogName: (event) => event.channel,
  MachineName: (event) => event.computer,
  ProviderName: (event) => event.provider,
  TimeCreated: (event) => event.time,
  Index: (event) => integer(event.recordId),
  UserName: (event) => event.user,
  Keywords: (event) => event.keywordNames?.join(",") ?? "",
});

/** The properties of .NET's own event record, which the polling source's `$name` tries first. */
export const POLLING_FIELDS = readers({
  Id: (event) => BigInt(event.eventId),
  RecordId: (event) => integer(event.recordId),
  Level: (event) => integer(event.level),
  Task: (event) => integer(event.task),
  Opcode: (event) => integer(event.opcode),
  UserId: (event) => event.user,
  LevelDisplayName: (event) => event.levelName ?? null,
  TaskDisplayName: (event) => event.taskName ?? null,
  OpcodeDisplayName: (event) => event.opcodeName ?? null,
  KeywordsDisplayNames: (event) => ({ json: textsJson(event.keywordNames ?? []) }),
  Properties: (event) => ({ json: listJson(event.data ?? []) }),
  Keywords: ({ details }) => (details?.Keywords == null ? null : BigInt.asIntN(64, BigInt(details.Keywords))),
  Qualifiers: ({ details }) => integer(details?.Qualifiers),
  Version: ({ details }) => integer(details?.Version),
  ProcessId: ({ details }) => integer(details?.ProcessId),
  ThreadId: ({ details }) => integer(details?.ThreadId),
  ProviderId: ({ details }) => details?.ProviderId ?? null,
  ActivityId: ({ details }) => details?.ActivityId ?? null,
  RelatedActivityId: ({ details }) => details?.RelatedActivityId ?? null,
});

/** Those of them that are a member under another name. */
export const POLLING_ALIASES = new Map(Object.entries({ Id: "EventId", RecordId: "Index", UserId: "UserName" }));

/** All that `$name` can read. Undefined when an event's own data adds names. */
export function eventFieldNames(options: EventLogOptions): string[] | undefined {
  if (options.EventDataByName) return undefined;
  const data = options.IncludeEventData ? ["EventData"] : [];
  return [...new Set([...EVENT_FIELDS.keys(), "Xml", ...data, ...(isPolling(options) ? POLLING_FIELDS.keys() : [])])];
}
