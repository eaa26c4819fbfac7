/**
 * Constants and 64-bit struct layouts from the Windows headers.
 *
 * Every file named `layouts.ts` has this form, and test/wine/layouts.test.js checks each export against the C
 * compiler: a number is the constant of that name; an object is the struct of that name, with its `size` and the
 * offset of each member that we use. A nested member is written "Outer.Inner".
 */

export const ERROR_SUCCESS = 0;
export const ERROR_INVALID_FUNCTION = 1;
export const ERROR_ACCESS_DENIED = 5;
export const ERROR_INVALID_HANDLE = 6;
export const ERROR_INVALID_DATA = 13;
export const ERROR_NOT_SUPPORTED = 50;
export const ERROR_INSUFFICIENT_BUFFER = 122;
export const ERROR_MORE_DATA = 234;
export const ERROR_NO_MORE_ITEMS = 259;
export const ERROR_NOT_FOUND = 1168;
export const ERROR_CANCELLED = 1223;
export const ERROR_INVALID_OWNER = 1307;
export const ERROR_TIMEOUT = 1460;
export const CRYPT_E_NOT_FOUND = 0x80092004;

export const WAIT_OBJECT_0 = 0;
export const CTRL_C_EVENT = 0;
export const CTRL_SHUTDOWN_EVENT = 6;
export const FORMAT_MESSAGE_IGNORE_INSERTS = 0x200;
export const FORMAT_MESSAGE_FROM_HMODULE = 0x800;
export const FORMAT_MESSAGE_FROM_SYSTEM = 0x1000;

export const GUID = { size: 16, Data1: 0, Data2: 4, Data3: 6, Data4: 8 } as const;
export const SID = { size: 12, Revision: 0, SubAuthorityCount: 1, IdentifierAuthority: 2, SubAuthority: 8 } as const;
export const SYSTEMTIME = {
  size: 16,
  wYear: 0,
  wMonth: 2,
  wDay: 6,
  wHour: 8,
  wMinute: 10,
  wSecond: 12,
  wMilliseconds: 14,
} as const;

export const JobObjectExtendedLimitInformation = 9;
export const JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000;
export const JOBOBJECT_EXTENDED_LIMIT_INFORMATION = { size: 144, "BasicLimitInformation.LimitFlags": 16 } as const;

export const TOKEN_QUERY = 8;
export const TokenUser = 1;
export const TOKEN_USER = { size: 16, "User.Sid": 0 } as const;
export const SDDL_REVISION_1 = 1;
export const SE_FILE_OBJECT = 1;
export const OWNER_SECURITY_INFORMATION = 1;
export const DACL_SECURITY_INFORMATION = 4;
export const PROTECTED_DACL_SECURITY_INFORMATION = 0x80000000;
export const SECURITY_DESCRIPTOR_RELATIVE = { size: 20, Owner: 4, Dacl: 16 } as const;
export const ACL = { size: 8, AceCount: 4 } as const;
export const ACCESS_ALLOWED_ACE = {
  size: 12,
  "Header.AceType": 0,
  "Header.AceFlags": 1,
  "Header.AceSize": 2,
  Mask: 4,
  SidStart: 8,
} as const;
export const ACCESS_ALLOWED_ACE_TYPE = 0;
export const ACCESS_DENIED_ACE_TYPE = 1;
export const INHERIT_ONLY_ACE = 8;
export const FILE_WRITE_DATA = 2;
export const FILE_APPEND_DATA = 4;
export const FILE_DELETE_CHILD = 0x40;
export const DELETE = 0x10000;
export const WRITE_DAC = 0x40000;
export const WRITE_OWNER = 0x80000;
export const GENERIC_ALL = 0x10000000;
export const GENERIC_WRITE = 0x40000000;

export const CERT_STORE_PROV_SYSTEM_W = 10;
export const CERT_STORE_OPEN_EXISTING_FLAG = 0x4000;
export const CERT_STORE_READONLY_FLAG = 0x8000;
export const CERT_SYSTEM_STORE_CURRENT_USER = 0x10000;
export const CERT_SYSTEM_STORE_LOCAL_MACHINE = 0x20000;
export const CERT_CONTEXT = { size: 40, pbCertEncoded: 8, cbCertEncoded: 16 } as const;
export const CERT_ENHKEY_USAGE = { size: 16, cUsageIdentifier: 0, rgpszUsageIdentifier: 8 } as const;

export const KEY_ENUMERATE_SUB_KEYS = 8;
export const REG_SZ = 1;
export const REG_EXPAND_SZ = 2;
export const REG_DWORD = 4;
export const REG_MULTI_SZ = 7;
export const RRF_RT_ANY = 0xffff;
export const RRF_NOEXPAND = 0x10000000;

export const EVENTLOG_ERROR_TYPE = 1;
export const EVENTLOG_WARNING_TYPE = 2;
export const EVENTLOG_INFORMATION_TYPE = 4;

export const GWLP_WNDPROC = 0xfffffffc;
export const PM_REMOVE = 1;
export const WM_ENDSESSION = 0x16;
export const MSG = { size: 48 } as const;
