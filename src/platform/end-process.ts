import { onWindows } from "../base/on-windows.js";
import { koffi } from "./koffi.js";
import { systemDll } from "./win32/dll.js";

/** Ends the process at once with this code. Each way that Node has first waits for every thread, stuck or not. */
export function endProcess(exitCode: number): never {
  try {
    if (onWindows) {
      const bind = systemDll("kernel32");
      const self = bind<() => bigint>("void *GetCurrentProcess()")();
      bind<(process: bigint, code: number) => number>("int TerminateProcess(void *, uint32)")(self, exitCode);
    } else koffi().load(null).func("void _exit(int)")(exitCode);
  } catch {
    // koffi has no build for this machine. Ending matters more than the code.
  }
  process.kill(process.pid, "SIGKILL");
  // The first process of a container cannot kill itself.
  process.abort();
}
