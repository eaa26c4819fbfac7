import { messageOf } from "../../base/errors.js";
import { guidAt } from "../../platform/win32/decode.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { ERROR_ACCESS_DENIED } from "../../platform/win32/layouts.js";
import { ERROR_NO_SYSTEM_RESOURCES } from "./layouts.js";
import type { Provider } from "./provider.js";

const FIXES = new Map([
  [ERROR_ACCESS_DENIED, "run as a service, as an administrator, or as a member of Performance Log Users"],
  [
    ERROR_NO_SYSTEM_RESOURCES,
    'Windows allows about 64 traces, and 8 for one provider: list them with "logman query -ets" and stop one',
  ],
]);

export function describeFailure(providerName: string, error: unknown): string {
  const fix = error instanceof Win32Error && FIXES.get(error.errorCode);
  return `cannot trace ${providerName}: ${messageOf(error)}${fix ? `. Fix: ${fix}` : ""}`;
}

export const describeUnregistered = ({ name, guid }: Provider): string =>
  `no provider "${name}" is registered, so the trace listens for {${guidAt(guid, 0)}}. That is right for an ` +
  'EventSource or a TraceLogging provider; otherwise compare the name with "logman query providers"';
