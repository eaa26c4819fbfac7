import { toNamespacedPath } from "node:path";
import { lazy } from "../../base/lazy.js";
import { sidAt } from "./decode.js";
import { type Pointer, systemDll } from "./dll.js";
import { checked, errorOf, Win32Error } from "./errors.js";
import { kernel32 } from "./kernel32.js";
import {
  DACL_SECURITY_INFORMATION,
  ERROR_ACCESS_DENIED,
  ERROR_INVALID_FUNCTION,
  ERROR_INVALID_OWNER,
  ERROR_NOT_SUPPORTED,
  ERROR_SUCCESS,
  OWNER_SECURITY_INFORMATION,
  PROTECTED_DACL_SECURITY_INFORMATION,
  SDDL_REVISION_1,
  SE_FILE_OBJECT,
  TOKEN_QUERY,
  TOKEN_USER,
  TokenUser,
} from "./layouts.js";
import { OutputBuffer } from "./memory.js";

const advapi32 = lazy(() => {
  const bind = systemDll("advapi32");
  return {
    OpenProcessToken: bind<(process: Pointer, access: number, token: BigUint64Array) => number>(
      "int OpenProcessToken(void *, uint32, void *)",
    ),
    GetTokenInformation: bind<(token: bigint, kind: number, info: Buffer, size: number, used: Uint32Array) => number>(
      "int GetTokenInformation(void *, int, void *, uint32, void *)",
    ),
    parseDescriptor: bind<(text: string, revision: number, descriptor: BigUint64Array, size: null) => number>(
      "int ConvertStringSecurityDescriptorToSecurityDescriptorW(str16, uint32, void *, void *)",
    ),
    GetSecurityDescriptorDacl: bind<
      (descriptor: bigint, present: Int32Array, dacl: BigUint64Array, defaulted: Int32Array) => number
    >("int GetSecurityDescriptorDacl(void *, void *, void *, void *)"),
    SetNamedSecurityInfoW: bind<
      (
        path: string,
        kind: number,
        parts: number,
        owner: Buffer | null,
        group: null,
        dacl: Pointer,
        sacl: null,
      ) => number
    >("uint32 SetNamedSecurityInfoW(str16, int, uint32, void *, void *, void *, void *)"),
  };
});

/** Bytes that begin with the SID of the account that runs this process. */
export function runningAccount(): Buffer {
  const { OpenProcessToken, GetTokenInformation } = advapi32();
  const token = new BigUint64Array(1);
  checked("OpenProcessToken", OpenProcessToken(kernel32().GetCurrentProcess(), TOKEN_QUERY, token));
  const user = new OutputBuffer();
  const code = user.fill((info, size) => errorOf(GetTokenInformation(token[0]!, TokenUser, info, size[0]!, size)));
  kernel32().CloseHandle(token[0]!);
  if (code !== ERROR_SUCCESS) throw new Win32Error("GetTokenInformation", code);
  return user.bytes.subarray(user.follow(TOKEN_USER["User.Sid"]));
}

/** The SID S-1-5-32-544, which SYSTEM and any elevated process may make an owner. */
export const ADMINISTRATORS = Buffer.from("01020000000000052000000020020000", "hex");

/**
 * Leaves a folder and its contents to SYSTEM, Administrators and `account`, which owns it. Under %ProgramData% it would
 * otherwise inherit rights for every user to read it and to add files. Throws a Win32Error when Windows refuses.
 */
export function closeToOrdinaryUsers(dir: string, account = runningAccount()): void {
  const { parseDescriptor, GetSecurityDescriptorDacl, SetNamedSecurityInfoW } = advapi32();
  const set = (parts: number, owner: Buffer | null, dacl: Pointer) => {
    const code = SetNamedSecurityInfoW(toNamespacedPath(dir), SE_FILE_OBJECT, parts >>> 0, owner, null, dacl, null);
    if (code !== ERROR_SUCCESS) throw new Win32Error(`setting the permissions of ${dir}`, code);
  };
  const trustees = ["SY", "BA", ...(account === ADMINISTRATORS ? [] : [sidAt(account, 0)])];
  const grants = trustees.map((trustee) => `(A;OICI;FA;;;${trustee})`).join("");
  const descriptor = new BigUint64Array(1);
  checked("reading a security descriptor", parseDescriptor(`D:P${grants}`, SDDL_REVISION_1, descriptor, null));
  try {
    const dacl = new BigUint64Array(1);
    const flag = new Int32Array(1);
    checked("GetSecurityDescriptorDacl", GetSecurityDescriptorDacl(descriptor[0]!, flag, dacl, flag));
    set(DACL_SECURITY_INFORMATION | PROTECTED_DACL_SECURITY_INFORMATION, null, dacl[0]!);
    // Whoever made the folder first could otherwise open it up again.
    set(OWNER_SECURITY_INFORMATION, account, null);
  } finally {
    kernel32().LocalFree(descriptor[0]!);
  }
}

/** The account has Modify but not full control, or the volume keeps no permissions. */
const REFUSALS = [ERROR_ACCESS_DENIED, ERROR_INVALID_OWNER, ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED];

export function closeIfPermitted(dir: string): void {
  try {
    closeToOrdinaryUsers(dir);
  } catch (error) {
    if (!(error instanceof Win32Error && REFUSALS.includes(error.errorCode))) throw error;
  }
}
