import { InputError } from "../../base/errors.js";
import { choice, flag, integer, text, type Values } from "../../contracts/options.js";

const OWN_EVENTS_FILTER = "ExcludeOwnSecurityEvents";

export const eventLogOptions = {
  LogName: text({ doc: "The channel to read.", required: true, example: "Microsoft-Windows-Sysmon/Operational" }),
  Query: text({
    doc: "An XPath or a `<QueryList>`, handed to Windows unchanged. Without it, every event.",
    example: "*[System/Level<=2]",
  }),
  IncludeEventData: flag({ doc: "Adds the values of `EventData` to `json` and `xml`.", default: false }),
  EventDataByName: flag({
    doc: "Adds `EventData` as names and texts, in place of a list of values, and lets `$Name` read them.",
    default: false,
  }),
  CustomFilters: text({
    doc: `Filter names, separated by \`;\`. \`${OWN_EVENTS_FILTER}\` drops audits of the agent's own process.`,
    check(names) {
      const unknown = names.split(";").find((name) => name && name.toLowerCase() !== OWN_EVENTS_FILTER.toLowerCase());
      if (unknown) throw new InputError(`there is no filter named "${unknown}"`, `use ${OWN_EVENTS_FILTER}`);
    },
  }),
  InitialPosition: choice(
    "Bookmark",
    "EOS",
    "0",
    "Timestamp",
  )({
    doc:
      "Where to start without a bookmark: after the newest event (`Bookmark`), at the oldest (`0`) or at " +
      "`InitialPositionTimestamp`. `EOS` keeps no bookmark, and always starts after the newest.",
    default: "Bookmark",
  }),
  InitialPositionTimestamp: text({
    doc: "With `Timestamp`: earlier events are skipped.",
    example: "2024-03-05 08:00:00",
  }),
  TimeZoneKind: choice(
    "UTC",
    "Local",
  )({ doc: "The zone of a timestamp that names none.", default: "UTC", lenient: true }),
  BookmarkOnBufferFlush: flag({ doc: "Bookmarks always wait for delivery.", ignored: true }),
};

const delay = { max: 86_400_000, lenient: true } as const;

export const pollingOptions = {
  ...eventLogOptions,
  MinReaderDelayMs: integer({ doc: "The shortest time between polls.", default: 100, min: 0, ...delay }),
  MaxReaderDelayMs: integer({ doc: "The longest time between polls.", default: 5000, min: 1, ...delay }),
  DelayThreshold: integer({
    doc: "A poll that finds this many events halves the delay; one that finds fewer doubles it.",
    default: 1000,
    min: 1,
    lenient: true,
  }),
};

export type PollingOptions = Values<typeof pollingOptions>;
export type EventLogOptions = Values<typeof eventLogOptions> | PollingOptions;

export const isPolling = (options: EventLogOptions): options is PollingOptions => "DelayThreshold" in options;

export const excludesOwnEvents = (options: EventLogOptions): boolean => /[^;]/.test(options.CustomFilters ?? "");
