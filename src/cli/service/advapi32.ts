import { lazy } from "../../base/lazy.js";
import { type Pointer, systemDll } from "../../platform/win32/dll.js";

export const advapi32 = lazy(() => {
  const bind = systemDll("advapi32");
  return {
    OpenSCManagerW: bind<(machine: null, database: null, access: number) => Pointer>(
      "void *OpenSCManagerW(str16, str16, uint32)",
    ),
    OpenServiceW: bind<(manager: bigint, name: string, access: number) => Pointer>(
      "void *OpenServiceW(void *, str16, uint32)",
    ),
    CreateServiceW: bind<
      (
        manager: bigint,
        name: string,
        displayName: string,
        access: number,
        type: number,
        start: number,
        errorControl: number,
        commandLine: string,
        ...groupTagDependenciesAccountPassword: [null, null, null, null, null]
      ) => Pointer
    >(
      "void *CreateServiceW(void *, str16, str16, uint32, uint32, uint32, uint32, str16, str16, void *, str16, str16, str16)",
    ),
    ChangeServiceConfigW: bind<
      (
        service: bigint,
        type: number,
        start: number,
        errorControl: number,
        commandLine: string | null,
        ...groupTagDependenciesAccountPasswordDisplayName: [null, null, null, null, null, null]
      ) => number
    >("int ChangeServiceConfigW(void *, uint32, uint32, uint32, str16, str16, void *, str16, str16, str16, str16)"),
    ChangeServiceConfig2W: bind<(service: bigint, setting: number, info: ArrayBufferView) => number>(
      "int ChangeServiceConfig2W(void *, uint32, void *)",
    ),
    StartServiceW: bind<(service: bigint, argumentCount: 0, args: null) => number>(
      "int StartServiceW(void *, uint32, void *)",
    ),
    ControlService: bind<(service: bigint, control: number, status: Buffer) => number>(
      "int ControlService(void *, uint32, void *)",
    ),
    QueryServiceStatus: bind<(service: bigint, status: Buffer) => number>("int QueryServiceStatus(void *, void *)"),
    QueryServiceStatusEx: bind<
      (service: bigint, level: 0, status: Buffer, size: number, needed: Uint32Array) => number
    >("int QueryServiceStatusEx(void *, int, void *, uint32, void *)"),
    DeleteService: bind<(service: bigint) => number>("int DeleteService(void *)"),
    CloseServiceHandle: bind<(handle: bigint) => number>("int CloseServiceHandle(void *)"),
    StartServiceCtrlDispatcherW: bind<(table: Buffer) => number>("int StartServiceCtrlDispatcherW(void *)"),
    RegisterServiceCtrlHandlerExW: bind<(name: string, handler: bigint, context: null) => Pointer>(
      "void *RegisterServiceCtrlHandlerExW(str16, void *, void *)",
    ),
    SetServiceStatus: bind<(handle: bigint, status: Buffer) => number>("int SetServiceStatus(void *, void *)"),
  };
});
