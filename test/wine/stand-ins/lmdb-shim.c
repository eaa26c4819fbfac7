// LMDB on Windows maps a small file into a large reserved range, and commits pages as the file grows. Wine can do
// neither. This redirects two of the addon's imports: the file becomes a sparse gigabyte at once, and a refused commit
// passes. So the growth of the file is not tested under Wine.
#include <windows.h>
#include <string.h>

#define FILE_BYTES (1LL << 30)

typedef LONG WINAPI CreateSection(HANDLE *, ACCESS_MASK, void *, LARGE_INTEGER *, ULONG, ULONG, HANDLE);

static LONG WINAPI create_full_section(HANDLE *section, ACCESS_MASK access, void *attributes, LARGE_INTEGER *size,
                                       ULONG protection, ULONG flags, HANDLE file) {
  CreateSection *create = (void *)GetProcAddress(GetModuleHandleA("ntdll"), "NtCreateSection");
  LARGE_INTEGER full = {.QuadPart = FILE_BYTES};
  if (protection == PAGE_READWRITE) size = &full;
  return create(section, access, attributes, size, protection, flags, file);
}

// LMDB does not import NtCreateSection; it looks it up.
static void *WINAPI look_up(HMODULE module, const char *name) {
  if (!IS_INTRESOURCE(name) && strcmp(name, "NtCreateSection") == 0) return create_full_section;
  return GetProcAddress(module, name);
}

static void *WINAPI allocate(void *address, SIZE_T bytes, DWORD type, DWORD protection) {
  void *result = VirtualAlloc(address, bytes, type, protection);
  BOOL refused_commit = !result && type == MEM_COMMIT && GetLastError() == ERROR_ACCESS_DENIED;
  return refused_commit ? address : result;
}

static BOOL redirect(BYTE *image, const char *name, void *replacement) {
  IMAGE_NT_HEADERS *headers = (void *)(image + ((IMAGE_DOS_HEADER *)image)->e_lfanew);
  DWORD imports_at = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress;
  for (IMAGE_IMPORT_DESCRIPTOR *dll = (void *)(image + imports_at); dll->Name; dll++) {
    IMAGE_THUNK_DATA *names = (void *)(image + dll->OriginalFirstThunk);
    void **addresses = (void *)(image + dll->FirstThunk);
    for (int i = 0; names[i].u1.AddressOfData; i++) {
      if (IMAGE_SNAP_BY_ORDINAL(names[i].u1.Ordinal)) continue;
      IMAGE_IMPORT_BY_NAME *import = (void *)(image + names[i].u1.AddressOfData);
      if (strcmp((char *)import->Name, name) != 0) continue;
      DWORD before;
      VirtualProtect(&addresses[i], sizeof(void *), PAGE_READWRITE, &before);
      addresses[i] = replacement;
      return VirtualProtect(&addresses[i], sizeof(void *), before, &before);
    }
  }
  return FALSE;
}

BOOL patch_lmdb(const WCHAR *addon) {
  BYTE *image = (BYTE *)LoadLibraryW(addon);
  return image && redirect(image, "GetProcAddress", look_up) && redirect(image, "VirtualAlloc", allocate);
}
