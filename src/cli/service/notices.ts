/** What a service and its installer have to say to an administrator. */
import { describeProblem, errorsIn, type LoadedConfig } from "../../agent/config/loaded.js";
import { printable } from "../../base/printable.js";
import { redactLogins } from "../../base/redact.js";
import { writeEvent } from "../../platform/win32/application-log.js";

export const errorLines = (configs: readonly LoadedConfig[]): string[] =>
  configs.flatMap(errorsIn).map(describeProblem);

export function tellApplicationLog(kind: "info" | "warning" | "error", lines: readonly string[]): void {
  try {
    writeEvent(kind, lines.map((line) => printable(redactLogins(line))).join("\r\n"));
  } catch {
    // The log is full or its service is down, which must not stop ours.
  }
}
