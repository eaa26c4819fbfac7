import { lazy } from "../../base/lazy.js";
import { type Pointer, systemDll } from "../../platform/win32/dll.js";

type Size = Uint32Array;
type Out = Buffer | null;
type Add = (query: bigint, path: string, userData: 0, counter: BigUint64Array) => number;

export const pdh = lazy(() => {
  const [bind, advapi32, kernel32] = [systemDll("pdh"), systemDll("advapi32"), systemDll("kernel32")];
  return {
    PdhOpenQueryW: bind<(source: null, userData: 0, query: BigUint64Array) => number>(
      "uint32 PdhOpenQueryW(str16, uintptr_t, void *)",
    ),
    PdhCloseQuery: bind<(query: bigint) => number>("uint32 PdhCloseQuery(void *)"),
    PdhAddEnglishCounterW: bind<Add>("uint32 PdhAddEnglishCounterW(void *, str16, uintptr_t, void *)"),
    PdhAddCounterW: bind<Add>("uint32 PdhAddCounterW(void *, str16, uintptr_t, void *)"),
    PdhRemoveCounter: bind<(counter: bigint) => number>("uint32 PdhRemoveCounter(void *)"),
    PdhCollectQueryData: bind<(query: bigint) => number>("uint32 PdhCollectQueryData(void *)"),
    PdhGetCounterInfoW: bind<(counter: bigint, explain: 0, size: Size, info: Out) => number>(
      "uint32 PdhGetCounterInfoW(void *, uint8, void *, void *)",
    ),
    PdhGetFormattedCounterValue: bind<(counter: bigint, format: number, type: null, value: Buffer) => number>(
      "uint32 PdhGetFormattedCounterValue(void *, uint32, void *, void *)",
    ),
    PdhGetFormattedCounterArrayW: bind<
      (counter: bigint, format: number, size: Size, count: Size, items: Out) => number
    >("uint32 PdhGetFormattedCounterArrayW(void *, uint32, void *, void *, void *)"),
    PdhEnumObjectsW: bind<(source: null, machine: null, names: null, size: Size, detail: number, refresh: 1) => number>(
      "uint32 PdhEnumObjectsW(str16, str16, void *, void *, uint32, int)",
    ),
    PdhEnumObjectItemsW: bind<
      (
        source: null,
        machine: null,
        object: string,
        counters: Out,
        counterChars: Size,
        instances: Out,
        instanceChars: Size,
        detail: number,
        flags: 0,
      ) => number
    >("uint32 PdhEnumObjectItemsW(str16, str16, str16, void *, void *, void *, void *, uint32, uint32)"),
    RegQueryValueExW: advapi32<
      (key: bigint, name: string, reserved: null, type: null, data: Buffer, size: Size) => number
    >("uint32 RegQueryValueExW(uint64, str16, void *, void *, void *, void *)"),
    CreateMutexW: kernel32<(security: null, owned: 0, name: string) => Pointer>(
      "void *CreateMutexW(void *, int, str16)",
    ),
    ReleaseMutex: kernel32<(mutex: bigint) => number>("int ReleaseMutex(void *)"),
  };
});
