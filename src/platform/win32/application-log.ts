/** Writes to the Application log, where an administrator looks when a service or an installer has no console. */
import { lazy } from "../../base/lazy.js";
import { type Pointer, systemDll } from "./dll.js";
import { checked } from "./errors.js";
import { EVENTLOG_ERROR_TYPE, EVENTLOG_INFORMATION_TYPE, EVENTLOG_WARNING_TYPE } from "./layouts.js";
import { writeValue } from "./registry.js";

export const EVENT_SOURCE = "Tailrace";
const KINDS = {
  info: { type: EVENTLOG_INFORMATION_TYPE, id: 1 },
  warning: { type: EVENTLOG_WARNING_TYPE, id: 2 },
  error: { type: EVENTLOG_ERROR_TYPE, id: 3 },
};
/** Windows refuses a text of over 31,839 characters. */
const MAX_CHARS = 30_000;

const advapi32 = lazy(() => {
  const bind = systemDll("advapi32");
  return {
    RegisterEventSourceW: bind<(server: null, source: string) => Pointer>("void *RegisterEventSourceW(str16, str16)"),
    ReportEventW: bind<
      (
        log: bigint,
        type: number,
        category: 0,
        id: number,
        user: null,
        count: 1,
        dataBytes: 0,
        texts: string[],
        data: null,
      ) => number
    >("int ReportEventW(void *, uint16, uint16, uint32, void *, uint16, uint32, const char16_t **, void *)"),
    DeregisterEventSource: bind<(log: bigint) => number>("int DeregisterEventSource(void *)"),
  };
});

/** Lets Event Viewer show our texts as they are: each of EventCreate's messages 1 to 1000 is just its first insert. */
export function registerEventSource(): void {
  const key = `SYSTEM\\CurrentControlSet\\Services\\EventLog\\Application\\${EVENT_SOURCE}`;
  writeValue(key, "EventMessageFile", { expandable: "%SystemRoot%\\System32\\EventCreate.exe" });
  writeValue(key, "TypesSupported", EVENTLOG_ERROR_TYPE | EVENTLOG_WARNING_TYPE | EVENTLOG_INFORMATION_TYPE);
}

/** Throws a Win32Error when Windows refuses. */
export function writeEvent(kind: keyof typeof KINDS, text: string): void {
  const { RegisterEventSourceW, ReportEventW, DeregisterEventSource } = advapi32();
  const { type, id } = KINDS[kind];
  const log = checked("RegisterEventSource", RegisterEventSourceW(null, EVENT_SOURCE));
  try {
    checked("ReportEvent", ReportEventW(log, type, 0, id, null, 1, 0, [text.slice(0, MAX_CHARS)], null));
  } finally {
    DeregisterEventSource(log);
  }
}
