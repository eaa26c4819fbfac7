// From winsvc.h and winerror.h. See src/platform/win32/layouts.ts for the form.

export const SERVICE_STATUS = {
  size: 28,
  dwServiceType: 0,
  dwCurrentState: 4,
  dwControlsAccepted: 8,
  dwWin32ExitCode: 12,
  dwServiceSpecificExitCode: 16,
  dwCheckPoint: 20,
  dwWaitHint: 24,
} as const;
export const SERVICE_STATUS_PROCESS = { size: 36, dwProcessId: 28 } as const;
export const SERVICE_TABLE_ENTRYW = { size: 16, lpServiceName: 0, lpServiceProc: 8 } as const;
export const SERVICE_DESCRIPTIONW = { size: 8, lpDescription: 0 } as const;
export const SERVICE_FAILURE_ACTIONSW = { size: 40, dwResetPeriod: 0, cActions: 24, lpsaActions: 32 } as const;
export const SC_ACTION = { size: 8, Type: 0, Delay: 4 } as const;

export const SC_MANAGER_CONNECT = 1;
export const SC_MANAGER_CREATE_SERVICE = 2;
export const SERVICE_CHANGE_CONFIG = 2;
export const SERVICE_QUERY_STATUS = 4;
export const SERVICE_START = 0x10;
export const SERVICE_STOP = 0x20;
export const SYNCHRONIZE = 0x100000;

export const SERVICE_WIN32_OWN_PROCESS = 0x10;
export const SERVICE_AUTO_START = 2;
export const SERVICE_DISABLED = 4;
export const SERVICE_ERROR_NORMAL = 1;
export const SERVICE_NO_CHANGE = 0xffffffff;
export const SC_ACTION_RESTART = 1;
export const SERVICE_CONFIG_DESCRIPTION = 1;
export const SERVICE_CONFIG_FAILURE_ACTIONS = 2;
export const SERVICE_CONFIG_DELAYED_AUTO_START_INFO = 3;
export const SERVICE_CONFIG_FAILURE_ACTIONS_FLAG = 4;
export const SERVICE_CONFIG_PRESHUTDOWN_INFO = 7;

export const SERVICE_STOPPED = 1;
export const SERVICE_START_PENDING = 2;
export const SERVICE_STOP_PENDING = 3;
export const SERVICE_RUNNING = 4;
export const SERVICE_ACCEPT_STOP = 1;
export const SERVICE_ACCEPT_SHUTDOWN = 4;
export const SERVICE_ACCEPT_PRESHUTDOWN = 0x100;
export const SERVICE_CONTROL_STOP = 1;
export const SERVICE_CONTROL_INTERROGATE = 4;
export const SERVICE_CONTROL_SHUTDOWN = 5;
export const SERVICE_CONTROL_PRESHUTDOWN = 15;

export const ERROR_CALL_NOT_IMPLEMENTED = 120;
export const ERROR_SERVICE_REQUEST_TIMEOUT = 1053;
export const ERROR_SERVICE_ALREADY_RUNNING = 1056;
export const ERROR_SERVICE_DISABLED = 1058;
export const ERROR_SERVICE_DOES_NOT_EXIST = 1060;
export const ERROR_SERVICE_NOT_ACTIVE = 1062;
export const ERROR_FAILED_SERVICE_CONTROLLER_CONNECT = 1063;
export const ERROR_SERVICE_SPECIFIC_ERROR = 1066;
export const ERROR_SERVICE_LOGON_FAILED = 1069;
export const ERROR_SERVICE_MARKED_FOR_DELETE = 1072;
export const ERROR_SERVICE_EXISTS = 1073;
