// Wine's service manager ignores recovery settings and refuses nobody. This notes the settings, and after the command
// "ordinary-user" refuses what Windows would. After "fail-halfway" it refuses the settings, and after
// "wrong-password" a start.
#define _ADVAPI32_
#include "script.h"

#define REAL(name) ((__typeof__(&name))(void *)GetProcAddress(GetModuleHandleA("advapi32"), #name))

static BOOL ordinary_user, fails_halfway, wrong_password;

static void obey(char **field, int count) {
  ordinary_user = is(field[0], "ordinary-user");
  fails_halfway = is(field[0], "fail-halfway");
  wrong_password = is(field[0], "wrong-password");
}

SC_HANDLE WINAPI OpenSCManagerW(LPCWSTR machine, LPCWSTR database, DWORD access) {
  if (ordinary_user && access & SC_MANAGER_CREATE_SERVICE) return SetLastError(ERROR_ACCESS_DENIED), NULL;
  return REAL(OpenSCManagerW)(machine, database, access);
}

WINBOOL WINAPI StartServiceW(SC_HANDLE service, DWORD count, LPCWSTR *arguments) {
  if (wrong_password) return SetLastError(ERROR_SERVICE_LOGON_FAILED), FALSE;
  return REAL(StartServiceW)(service, count, arguments);
}

WINBOOL WINAPI ChangeServiceConfig2W(SC_HANDLE service, DWORD setting, LPVOID info) {
  SERVICE_FAILURE_ACTIONSW *failure = info;
  if (fails_halfway) return SetLastError(ERROR_WRITE_FAULT), FALSE;
  switch (setting) {
    case SERVICE_CONFIG_FAILURE_ACTIONS:
      for (SC_ACTION *action = failure->lpsaActions; action < failure->lpsaActions + failure->cActions; action++)
        note("%s after %lu ms", action->Type == SC_ACTION_RESTART ? "restart" : "something else", action->Delay);
      note("forget failures after %lu s", failure->dwResetPeriod);
      return TRUE;
    case SERVICE_CONFIG_FAILURE_ACTIONS_FLAG:
      note("failure codes count: %d", ((SERVICE_FAILURE_ACTIONS_FLAG *)info)->fFailureActionsOnNonCrashFailures);
      return TRUE;
    case SERVICE_CONFIG_DELAYED_AUTO_START_INFO:
      note("delayed start: %d", ((SERVICE_DELAYED_AUTO_START_INFO *)info)->fDelayedAutostart);
      return TRUE;
    default:
      return REAL(ChangeServiceConfig2W)(service, setting, info);
  }
}
