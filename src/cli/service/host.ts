/**
 * The process's side of a service. The dispatcher blocks until the service has stopped, so it runs on one of libuv's
 * threads, and koffi brings its callbacks to this thread's event loop.
 */
import { callback } from "../../platform/win32/dll.js";
import { callAsync, checked, Win32Error } from "../../platform/win32/errors.js";
import { ERROR_SUCCESS } from "../../platform/win32/layouts.js";
import { addressOf, wideBytes } from "../../platform/win32/memory.js";
import { advapi32 } from "./advapi32.js";
import * as svc from "./layouts.js";
import { STOP_WITHIN_MS } from "./settings.js";

const START_WITHIN_MS = 120_000;
/** At the earlier notice of a shutdown the network is still up, and Windows waits as long as was asked at install. */
const ACCEPTED = svc.SERVICE_ACCEPT_STOP | svc.SERVICE_ACCEPT_PRESHUTDOWN | svc.SERVICE_ACCEPT_SHUTDOWN;
const STOP_CONTROLS = [svc.SERVICE_CONTROL_STOP, svc.SERVICE_CONTROL_PRESHUTDOWN, svc.SERVICE_CONTROL_SHUTDOWN];

export class ServiceHost {
  readonly #stopping = new AbortController();
  /** Aborts when Windows asks the service to stop, or is shutting down. */
  readonly signal = this.#stopping.signal;
  #handle: bigint | undefined;
  #dispatcher: Promise<unknown> | undefined;

  /** Connects to the service manager and reports "starting". Throws a Win32Error when that did not start this process. */
  static connect(name: string): Promise<ServiceHost> {
    const { RegisterServiceCtrlHandlerExW, StartServiceCtrlDispatcherW } = advapi32();
    const host = new ServiceHost();
    return new Promise((resolve, reject) => {
      const onControl = callback("uint32", ["uint32", "uint32", "void *", "void *"], (code) => host.#onControl(code));
      const onStart = callback("void", ["uint32", "void *"], () => {
        try {
          host.#handle = checked("RegisterServiceCtrlHandlerEx", RegisterServiceCtrlHandlerExW(name, onControl, null));
          host.#report(svc.SERVICE_START_PENDING, { dwCheckPoint: 1, dwWaitHint: START_WITHIN_MS });
          resolve(host);
        } catch (error) {
          reject(error);
        }
      });
      // One entry, an empty one that ends the table, and the name.
      const { size, lpServiceName, lpServiceProc } = svc.SERVICE_TABLE_ENTRYW;
      const table = Buffer.concat([Buffer.alloc(2 * size), wideBytes(name)]);
      table.writeBigUInt64LE(addressOf(table) + BigInt(2 * size), lpServiceName);
      table.writeBigUInt64LE(onStart, lpServiceProc);
      host.#dispatcher = callAsync(StartServiceCtrlDispatcherW, table).then(({ code }) => {
        if (code !== ERROR_SUCCESS) reject(new Win32Error("StartServiceCtrlDispatcher", code));
      }, reject);
    });
  }

  reportRunning(): void {
    this.#report(svc.SERVICE_RUNNING, { dwControlsAccepted: ACCEPTED });
  }

  /** The last thing to do: Windows may end the process at once. Any exit code but 0 makes it start the service again. */
  async reportStopped(exitCode: number): Promise<void> {
    const failure = { dwWin32ExitCode: svc.ERROR_SERVICE_SPECIFIC_ERROR, dwServiceSpecificExitCode: exitCode };
    this.#report(svc.SERVICE_STOPPED, exitCode === 0 ? {} : failure);
    // That closed the handle, and using it again can crash the process.
    this.#handle = undefined;
    await this.#dispatcher;
  }

  #onControl(control: number): number {
    if (control === svc.SERVICE_CONTROL_INTERROGATE) return ERROR_SUCCESS;
    if (!STOP_CONTROLS.includes(control)) return svc.ERROR_CALL_NOT_IMPLEMENTED;
    this.#report(svc.SERVICE_STOP_PENDING, { dwCheckPoint: 1, dwWaitHint: STOP_WITHIN_MS });
    // After the answer, which the service manager is waiting for.
    setImmediate(() => this.#stopping.abort());
    return ERROR_SUCCESS;
  }

  #report(state: number, more: Partial<Record<keyof typeof svc.SERVICE_STATUS, number>>): void {
    const members = { dwServiceType: svc.SERVICE_WIN32_OWN_PROCESS, dwCurrentState: state, ...more };
    const status = Buffer.alloc(svc.SERVICE_STATUS.size);
    for (const [member, value] of Object.entries(members)) {
      status.writeUInt32LE(value, svc.SERVICE_STATUS[member as keyof typeof members]);
    }
    if (this.#handle) advapi32().SetServiceStatus(this.#handle, status);
  }
}
