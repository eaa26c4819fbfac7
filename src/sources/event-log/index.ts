import type { Findings } from "../../contracts/declaration.js";
import { defineSource, type SourceDeclaration } from "../../contracts/source.js";
import { warnOfFilterCrash } from "./forwarded.js";
import { type EventLogOptions, eventLogOptions, isPolling, type PollingOptions, pollingOptions } from "./options.js";
import { earliestTime } from "./timestamp.js";

function check(options: EventLogOptions, findings: Findings): void {
  if (options.InitialPosition === "Timestamp" && !earliestTime(options)) {
    const written = options.InitialPositionTimestamp;
    findings.error(
      written === undefined ? "InitialPosition" : "InitialPositionTimestamp",
      written === undefined ? "Timestamp needs an InitialPositionTimestamp" : `"${written}" is not a date and time`,
      'set InitialPositionTimestamp to a time such as "2024-03-05 08:00:00"',
    );
  }
  warnOfFilterCrash(options, findings);
  if (isPolling(options)) checkDelays(options, findings);
}

/** A bound that was left at its default gives way to the one that was written. */
function checkDelays({ MinReaderDelayMs: least, MaxReaderDelayMs: most }: PollingOptions, findings: Findings): void {
  if (least <= most) return;
  const keepsLeast = most === pollingOptions.MaxReaderDelayMs.default;
  const [key, value] = keepsLeast ? ["MaxReaderDelayMs", least] : ["MinReaderDelayMs", most];
  const reason = `MinReaderDelayMs (${least}) is above MaxReaderDelayMs (${most}), so both are ${value}`;
  findings.overrule(key, value, reason, "set both, with the minimum the smaller");
}

const common = {
  emits: "records",
  windowsOnly: true,
  check,
  where: ({ LogName }) => `channel ${LogName}`,
  positions: {
    kind: "events",
    describe: ({ LogName, Query }) => ({ place: LogName.toLowerCase(), selection: Query }),
    inherit: async (options, legacies) => (await import("./import.js")).inherit(options, legacies),
    rewound: async (options, rewind) => (await import("./import.js")).rewound(options, rewind?.sinceMs),
  },
  keepsBookmarks: (options) => options.InitialPosition !== "EOS",
  run: async (options, context) => new (await import("./reader.js")).EventLogReader(options, context).run(),
  createParser: async (options) => new (await import("./parser.js")).EventParser(options),
  interrupt: async (_, { scratch }) => (await import("./resources.js")).interrupt(scratch),
  release: async (_, { scratch }) => (await import("./resources.js")).release(scratch),
  diagnose: async (options) => (await import("./diagnose.js")).diagnose(options),
} satisfies Partial<SourceDeclaration<typeof eventLogOptions>>;

export const windowsEventLogSource = defineSource({
  type: "WindowsEventLogSource",
  summary: "Reads a Windows Event Log channel as events arrive.",
  options: eventLogOptions,
  ...common,
});

export const windowsEventLogPollingSource = defineSource({
  type: "WindowsEventLogPollingSource",
  summary: "Reads a Windows Event Log channel at intervals that follow its traffic.",
  options: pollingOptions,
  ...common,
});
