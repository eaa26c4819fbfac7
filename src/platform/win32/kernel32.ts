import { lazy } from "../../base/lazy.js";
import { type Pointer, systemDll } from "./dll.js";

export const kernel32 = lazy(() => {
  const bind = systemDll("kernel32");
  return {
    GetLastError: bind<() => number>("uint32 GetLastError()"),
    FormatMessageW: bind<
      (flags: number, from: Pointer, code: number, language: 0, text: Buffer, size: number, inserts: null) => number
    >("uint32 FormatMessageW(uint32, void *, uint32, uint32, void *, uint32, void *)"),
    GetModuleHandleW: bind<(name: string) => Pointer>("void *GetModuleHandleW(str16)"),
    GetCurrentProcess: bind<() => Pointer>("void *GetCurrentProcess()"),
    OpenProcess: bind<(access: number, inherit: 0, id: number) => Pointer>("void *OpenProcess(uint32, int, uint32)"),
    CloseHandle: bind<(handle: bigint) => number>("int CloseHandle(void *)"),
    LocalFree: bind<(memory: bigint) => Pointer>("void *LocalFree(void *)"),
    CreateEventW: bind<(security: null, manualReset: number, signalled: number, name: null) => Pointer>(
      "void *CreateEventW(void *, int, int, str16)",
    ),
    ResetEvent: bind<(event: bigint) => number>("int ResetEvent(void *)"),
    WaitForSingleObject: bind<(handle: bigint, timeoutMs: number) => number>(
      "uint32 WaitForSingleObject(void *, uint32)",
    ),
  };
});
