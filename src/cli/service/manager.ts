/** What an administrator asks of Windows' service manager. Each function throws a Win32Error when it is refused. */
import { pause } from "../../base/abortable-pause.js";
import { IO_THREADS } from "../../base/io-threads.js";
import type { Pointer } from "../../platform/win32/dll.js";
import { checked, errorOf, lastError, Win32Error } from "../../platform/win32/errors.js";
import { kernel32 } from "../../platform/win32/kernel32.js";
import { DELETE, ERROR_SUCCESS, ERROR_TIMEOUT } from "../../platform/win32/layouts.js";
import { outputBytes } from "../../platform/win32/memory.js";
import { advapi32 } from "./advapi32.js";
import * as svc from "./layouts.js";
import { offerVariable } from "./registration.js";
import { applySettings } from "./settings.js";

const SETTLE_WITHIN_MS = 120_000;
const EXIT_WITHIN_MS = 10_000;
const POLL_MS = 100;

export interface ServiceState {
  running: boolean;
  /** Why it last stopped: a Win32 error code, 0 after a clean stop. */
  errorCode: number;
  /** The agent's own exit code, when that is the reason. */
  exitCode: number | undefined;
}

async function withService<T>(
  managerAccess: number,
  open: (manager: bigint) => Pointer,
  use: (service: bigint) => T | Promise<T>,
): Promise<T> {
  const { OpenSCManagerW, CloseServiceHandle } = advapi32();
  const manager = checked("OpenSCManager", OpenSCManagerW(null, null, managerAccess));
  let service: bigint | undefined;
  try {
    service = checked("opening the service", open(manager));
    return await use(service);
  } finally {
    if (service) CloseServiceHandle(service);
    CloseServiceHandle(manager);
  }
}

const withExisting = <T>(name: string, access: number, use: (service: bigint) => Promise<T>) =>
  withService(
    svc.SC_MANAGER_CONNECT,
    (manager) => advapi32().OpenServiceW(manager, name, access | svc.SERVICE_QUERY_STATUS),
    use,
  );

/** Waits until the service is neither starting nor stopping. */
async function settled(service: bigint): Promise<ServiceState> {
  const status = Buffer.alloc(svc.SERVICE_STATUS.size);
  const read = (member: keyof typeof svc.SERVICE_STATUS) => status.readUInt32LE(svc.SERVICE_STATUS[member]);
  for (const deadline = performance.now() + SETTLE_WITHIN_MS; performance.now() < deadline; await pause(POLL_MS)) {
    checked("QueryServiceStatus", advapi32().QueryServiceStatus(service, status));
    const state = read("dwCurrentState");
    if (state === svc.SERVICE_START_PENDING || state === svc.SERVICE_STOP_PENDING) continue;
    const errorCode = read("dwWin32ExitCode");
    const exitCode = errorCode === svc.ERROR_SERVICE_SPECIFIC_ERROR ? read("dwServiceSpecificExitCode") : undefined;
    return { running: state !== svc.SERVICE_STOPPED, errorCode, exitCode };
  }
  throw new Win32Error("waiting for the service", ERROR_TIMEOUT);
}

/**
 * A service that exists gets the new command line, and keeps its account and start type. True: it is new. A new one is
 * removed again if any step fails, `complete` included.
 */
export function installService(name: string, commandLine: string, complete?: () => void): Promise<boolean> {
  const { CreateServiceW, OpenServiceW, ChangeServiceConfigW } = advapi32();
  const access = svc.SERVICE_CHANGE_CONFIG | svc.SERVICE_START | DELETE;
  const kind = [svc.SERVICE_WIN32_OWN_PROCESS, svc.SERVICE_AUTO_START, svc.SERVICE_ERROR_NORMAL] as const;
  const same = [svc.SERVICE_NO_CHANGE, svc.SERVICE_NO_CHANGE, svc.SERVICE_NO_CHANGE] as const;
  const nothingElse = [null, null, null, null, null] as const;
  let created: Pointer = null;
  const open = (manager: bigint) => {
    created = CreateServiceW(manager, name, name, access, ...kind, commandLine, ...nothingElse);
    return created ?? (lastError() === svc.ERROR_SERVICE_EXISTS ? OpenServiceW(manager, name, access) : null);
  };
  return withService(svc.SC_MANAGER_CONNECT | svc.SC_MANAGER_CREATE_SERVICE, open, (service) => {
    if (!created)
      checked("ChangeServiceConfig", ChangeServiceConfigW(service, ...same, commandLine, ...nothingElse, null));
    try {
      applySettings(service);
      offerVariable(name, IO_THREADS);
      complete?.();
    } catch (error) {
      if (created) advapi32().DeleteService(service);
      throw error;
    }
    return created !== null;
  });
}

export const isRunning = (name: string): Promise<boolean> =>
  withExisting(name, 0, async (service) => (await settled(service)).running);

export function disableService(name: string): Promise<void> {
  const kind = [svc.SERVICE_NO_CHANGE, svc.SERVICE_DISABLED, svc.SERVICE_NO_CHANGE] as const;
  return withExisting(name, svc.SERVICE_CHANGE_CONFIG, async (service) => {
    const changed = advapi32().ChangeServiceConfigW(service, ...kind, null, null, null, null, null, null, null);
    checked("ChangeServiceConfig", changed);
  });
}

/** Resolves once the agent runs, or has failed to. */
export function startService(name: string): Promise<ServiceState> {
  return withExisting(name, svc.SERVICE_START, async (service) => {
    await settled(service);
    const code = errorOf(advapi32().StartServiceW(service, 0, null));
    const state = await settled(service);
    if (code === ERROR_SUCCESS || code === svc.ERROR_SERVICE_ALREADY_RUNNING) return state;
    // The agent's own failure says more than a timeout. After a refusal the agent has not run, and its code is an old one.
    if (code === svc.ERROR_SERVICE_REQUEST_TIMEOUT && state.exitCode) return state;
    throw new Win32Error("StartService", code);
  });
}

function processOf(service: bigint): Pointer {
  const status = outputBytes(svc.SERVICE_STATUS_PROCESS.size);
  checked(
    "QueryServiceStatusEx",
    advapi32().QueryServiceStatusEx(service, 0, status, status.length, new Uint32Array(1)),
  );
  return kernel32().OpenProcess(svc.SYNCHRONIZE, 0, status.readUInt32LE(svc.SERVICE_STATUS_PROCESS.dwProcessId));
}

async function stopOpened(service: bigint): Promise<void> {
  if (!(await settled(service)).running) return;
  const running = processOf(service);
  try {
    const status = Buffer.alloc(svc.SERVICE_STATUS.size);
    const code = errorOf(advapi32().ControlService(service, svc.SERVICE_CONTROL_STOP, status));
    if (code !== ERROR_SUCCESS && code !== svc.ERROR_SERVICE_NOT_ACTIVE) throw new Win32Error("ControlService", code);
    await settled(service);
    // A service is "stopped" a moment before its process ends, and until then its files cannot be removed.
    if (running) kernel32().WaitForSingleObject(running, EXIT_WITHIN_MS);
  } finally {
    if (running) kernel32().CloseHandle(running);
  }
}

/** Resolves once the agent has flushed and stopped. */
export const stopService = (name: string): Promise<void> => withExisting(name, svc.SERVICE_STOP, stopOpened);

export function uninstallService(name: string): Promise<void> {
  return withExisting(name, svc.SERVICE_STOP | DELETE, async (service) => {
    await stopOpened(service);
    checked("DeleteService", advapi32().DeleteService(service));
  });
}
