import { randomUUID } from "node:crypto";
import { constants, getPriority, setPriority } from "node:os";
import { basename } from "node:path";
import { EVENT_SOURCE, writeEvent } from "../../platform/win32/application-log.js";
import { systemDll } from "../../platform/win32/dll.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { ERROR_SUCCESS } from "../../platform/win32/layouts.js";
import { hashedGuid } from "../../sources/etw/provider.js";
import type { Probe } from "./probe.js";

const ETW_PROVIDER = "Tailrace-Self-Check";
const INFORMATIONAL = 4;
/** What Windows calls the base priority of a process that runs below normal, and of one that runs when all is idle. */
const BASE_PRIORITIES = [
  [constants.priority.PRIORITY_BELOW_NORMAL, 6],
  [constants.priority.PRIORITY_LOW, 4],
] as const;

/** Not only ASCII, so that a wrong encoding shows. */
const newText = () => `Self-check ${randomUUID()} \u00e9\u2713`;
const parsed = (lines: string[]) => lines.map((line) => JSON.parse(line));

const eventLog: Probe = {
  name: "Event Log",
  source: {
    SourceType: "WindowsEventLogSource",
    LogName: "Application",
    Query: `*[System[Provider[@Name='${EVENT_SOURCE}']]]`,
    IncludeEventData: true,
  },
  format: "json",
  async run(until) {
    const text = newText();
    const find = (lines: string[]) => parsed(lines).find(({ EventData }) => EventData[0] === text);
    writeEvent("info", text);
    const { Index, Description } = find(await until(find));
    // Only an installed service has registered the message.
    return `event ${Index} of Application was read back, ${Description?.includes(text) ? "with" : "without"} its message`;
  },
};

const etw: Probe = {
  name: "ETW",
  source: { SourceType: "WindowsETWEventSource", ProviderName: ETW_PROVIDER },
  format: "json",
  async run(until) {
    const bind = systemDll("advapi32");
    const register = bind<(guid: Buffer, callback: null, context: null, handle: BigUint64Array) => number>(
      "uint32 EventRegister(void *, void *, void *, void *)",
    );
    const write = bind<(handle: bigint, level: number, keyword: 1, text: string) => number>(
      "uint32 EventWriteString(uint64, uint8, uint64, str16)",
    );
    const handle = new BigUint64Array(1);
    const code = register(hashedGuid(ETW_PROVIDER), null, null, handle);
    if (code !== ERROR_SUCCESS) throw new Win32Error("EventRegister", code);
    const text = newText();
    // A provider hears of a trace a moment after it has begun.
    const writing = setInterval(() => write(handle[0]!, INFORMATIONAL, 1, text), 200);
    try {
      await until((lines) => parsed(lines).some((event) => event.FormattedMessage === text));
      return `an event of ${ETW_PROVIDER} was read back`;
    } finally {
      clearInterval(writing);
      bind<(handle: bigint) => number>("uint32 EventUnregister(uint64)")(handle[0]!);
    }
  },
};

/** A counter of our own would have to be installed. This process's priority is one that it can set. */
const counter: Probe = {
  name: "Counter",
  source: {
    SourceType: "WindowsPerformanceCounterSource",
    Interval: 1,
    Categories: [
      {
        Category: "Process",
        Instances: `${basename(process.execPath, ".exe")}*`,
        Counters: ["ID Process", "Priority Base"],
      },
    ],
  },
  async run(until) {
    const before = getPriority();
    const [priority, base] = BASE_PRIORITIES.find(([each]) => each !== before)!;
    setPriority(priority);
    try {
      await until((lines) => {
        const samples = parsed(lines);
        const own = samples.findLast(({ name, value }) => name === "ID Process" && value === process.pid);
        return samples.some(({ name, id, value }) => name === "Priority Base" && id === own?.id && value === base);
      });
      return `this process's Priority Base was set to ${base}, and read back`;
    } finally {
      setPriority(before);
    }
  },
};

export const windowsProbes = [eventLog, etw, counter];
