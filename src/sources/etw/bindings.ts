import { lazy } from "../../base/lazy.js";
import { koffi, shielded } from "../../platform/koffi.js";
import { systemDll } from "../../platform/win32/dll.js";

/** A TRACEHANDLE. koffi gives a number when one can hold it. */
export type TraceHandle = number | bigint;

/** Takes the address of an EVENT_RECORD, or of an EVENT_TRACE_LOGFILEW. */
export type TraceCallback = (address: number) => number;

// Addresses are declared as integers here: as pointers, each would be a new bigint for every event.
export const etw = lazy(() => {
  const [advapi32, tdh, kernel32] = [systemDll("advapi32"), systemDll("tdh"), systemDll("kernel32")];
  const callback = shielded(() => koffi().pointer(koffi().proto("uint32 TraceCallback(uintptr_t)")));
  return {
    register: (handler: TraceCallback): bigint => shielded(() => koffi().register(handler, callback)),
    StartTraceW: advapi32<(session: BigUint64Array, name: string, properties: Buffer) => number>(
      "uint32 StartTraceW(void *, str16, void *)",
    ),
    ControlTraceW: advapi32<(session: 0, name: string, properties: Buffer, control: number) => number>(
      "uint32 ControlTraceW(uint64, str16, void *, uint32)",
    ),
    EnableTraceEx2: advapi32<
      (
        session: bigint,
        provider: Buffer,
        control: number,
        level: number,
        any: bigint,
        all: 0,
        ms: 0,
        more: null,
      ) => number
    >("uint32 EnableTraceEx2(uint64, void *, uint32, uint8, uint64, uint64, uint32, void *)"),
    OpenTraceW: advapi32<(logFile: Buffer) => TraceHandle>("uint64 OpenTraceW(void *)"),
    ProcessTrace: advapi32<(consumers: BigUint64Array, count: 1, from: null, to: null) => number>(
      "uint32 ProcessTrace(void *, uint32, void *, void *)",
    ),
    CloseTrace: advapi32<(consumer: bigint) => number>("uint32 CloseTrace(uint64)"),
    TdhEnumerateProviders: tdh<(buffer: Buffer, size: Uint32Array) => number>(
      "uint32 TdhEnumerateProviders(void *, void *)",
    ),
    TdhGetEventInformation: tdh<
      (event: number, contexts: 0, context: null, buffer: Buffer, size: Uint32Array) => number
    >("uint32 TdhGetEventInformation(uintptr_t, uint32, void *, void *, void *)"),
    TdhGetEventMapInformation: tdh<(event: number, name: string, buffer: Buffer, size: Uint32Array) => number>(
      "uint32 TdhGetEventMapInformation(uintptr_t, str16, void *, void *)",
    ),
    RtlMoveMemory: kernel32<(to: Buffer, from: number, length: number) => void>(
      "void RtlMoveMemory(void *, uintptr_t, size_t)",
    ),
    GetComputerNameExW: kernel32<(kind: number, buffer: Buffer, size: Uint32Array) => number>(
      "int GetComputerNameExW(int, void *, void *)",
    ),
  };
});
