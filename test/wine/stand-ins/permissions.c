// Wine keeps permissions as mode bits and ignores the protected flag, so this notes what was asked for, then asks Wine.
// After the command "modify-only" it refuses, as Windows does to an account that lacks full control.
#define _ADVAPI32_
#include "script.h"

#include <aclapi.h>
#include <sddl.h>

static BOOL modify_only;

static void obey(char **field, int count) { modify_only = is(field[0], "modify-only"); }

DWORD WINAPI SetNamedSecurityInfoW(LPWSTR path, SE_OBJECT_TYPE type, SECURITY_INFORMATION parts, PSID owner, PSID group,
                                   PACL dacl, PACL sacl) {
  if (modify_only) return ERROR_ACCESS_DENIED;
  SECURITY_DESCRIPTOR descriptor;
  InitializeSecurityDescriptor(&descriptor, SECURITY_DESCRIPTOR_REVISION);
  SetSecurityDescriptorOwner(&descriptor, owner, FALSE);
  SetSecurityDescriptorDacl(&descriptor, TRUE, dacl, FALSE);
  if (parts & PROTECTED_DACL_SECURITY_INFORMATION) descriptor.Control |= SE_DACL_PROTECTED;
  char *text;
  ConvertSecurityDescriptorToStringSecurityDescriptorA(&descriptor, SDDL_REVISION_1, parts, &text, NULL);
  note("%ls %s", path, text);
  __typeof__(&SetNamedSecurityInfoW) real = (void *)GetProcAddress(GetModuleHandleA("advapi32"), "SetNamedSecurityInfoW");
  return real(path, type, parts, owner, group, dacl, sacl);
}
