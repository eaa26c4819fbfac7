// A wrapped command on Windows: how it is tied to this process, asked to stop, and given its arguments.
import { lazy } from "../../base/lazy.js";
import { type Pointer, systemDll } from "./dll.js";
import { checked } from "./errors.js";
import { kernel32 } from "./kernel32.js";
import {
  CTRL_C_EVENT,
  JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
  JobObjectExtendedLimitInformation,
} from "./layouts.js";

const calls = lazy(() => {
  const bind = systemDll("kernel32");
  return {
    CreateJobObjectW: bind<(security: null, name: null) => Pointer>("void *CreateJobObjectW(void *, str16)"),
    SetInformationJobObject: bind<(job: bigint, kind: number, information: Buffer, size: number) => number>(
      "int SetInformationJobObject(void *, int, void *, uint32)",
    ),
    AssignProcessToJobObject: bind<(job: bigint, process: Pointer) => number>(
      "int AssignProcessToJobObject(void *, void *)",
    ),
    GenerateConsoleCtrlEvent: bind<(event: number, group: 0) => number>("int GenerateConsoleCtrlEvent(uint32, uint32)"),
    SetConsoleCtrlHandler: bind<(handler: null, add: 0) => number>("int SetConsoleCtrlHandler(void *, int)"),
    GetCommandLineW: bind<() => string>("str16 GetCommandLineW()"),
  };
});

/** From now on, whatever this process starts ends with it. Node's own job lets grandchildren go. */
export function takeDescendantsAlong(): void {
  const { CreateJobObjectW, SetInformationJobObject, AssignProcessToJobObject } = calls();
  const job = checked("CreateJobObjectW", CreateJobObjectW(null, null));
  const limits = Buffer.alloc(JOBOBJECT_EXTENDED_LIMIT_INFORMATION.size);
  limits.writeUInt32LE(
    JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION["BasicLimitInformation.LimitFlags"],
  );
  checked(
    "SetInformationJobObject",
    SetInformationJobObject(job, JobObjectExtendedLimitInformation, limits, limits.length),
  );
  checked("AssignProcessToJobObject", AssignProcessToJobObject(job, kernel32().GetCurrentProcess()));
}

/** A process that was started in a group of its own ignores Ctrl+C, and its children would inherit that. */
export const heedCtrlC = (): void => void calls().SetConsoleCtrlHandler(null, 0);

/** Sends Ctrl+C to every process on this one's console. False: it has none. */
export const pressCtrlC = (): boolean => calls().GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0) !== 0;

/** As it was given, before it was split into arguments. */
export const ownCommandLine = (): string => calls().GetCommandLineW();
