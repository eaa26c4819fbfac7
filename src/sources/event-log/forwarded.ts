import { release } from "node:os";
import { onWindows } from "../../base/on-windows.js";
import type { Findings } from "../../contracts/declaration.js";
import type { EventLogOptions } from "./options.js";

const SERVER_2025_BUILD = 26100;

const thisBuild = () => (onWindows ? Number(release().split(".")[2]) : 0);

/** Microsoft's filter reads past the end of some texts in forwarded events. */
export function warnOfFilterCrash(
  { LogName, Query = "" }: EventLogOptions,
  findings: Findings,
  build = thisBuild(),
): void {
  if (build < SERVER_2025_BUILD || !Query.includes("[") || !/ForwardedEvents/i.test(LogName + Query)) return;
  findings.warn(
    "Query",
    "on Windows Server 2025, filtering ForwardedEvents can crash the Event Log service",
    "remove the Query, and filter in the collector's subscription or in the pipe",
  );
}
