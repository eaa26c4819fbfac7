// How a test drives a stand-in DLL. Include this once, and define `obey`.
//
// The test appends commands to C:\stand-ins\NAME.script (`machine.scripts.NAME.send`): one a line, in UTF-8, with
// fields separated by tabs. Those already there are obeyed before the product starts; later ones by a thread, within
// moments. The stand-in answers with `note`, which the test reads as `machine.scripts.NAME.journal`.
#pragma once
#include <windows.h>

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_FIELDS 256

// Runs with `lock` held. The fields last only for the call.
static void obey(char **field, int count);

// Hold it in every exported function that touches what `obey` does.
static CRITICAL_SECTION lock;
static HANDLE script_file, journal_file;

static inline void note(const char *format, ...) {
  char line[4096];
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(line, sizeof line - 1, format, arguments);
  va_end(arguments);
  if (length > (int)sizeof line - 2) length = sizeof line - 2;
  line[length] = '\n';
  DWORD written;
  WriteFile(journal_file, line, length + 1, &written, NULL);
}

static inline BOOL is(const char *field, const char *word) { return strcmp(field, word) == 0; }

// Decimal, or hex after 0x.
static inline ULONGLONG number(const char *field) { return strtoull(field, NULL, 0); }

// A new UTF-16 copy of a field.
static inline WCHAR *wide(const char *field) {
  int length = MultiByteToWideChar(CP_UTF8, 0, field, -1, NULL, 0);
  WCHAR *copy = malloc(length * sizeof(WCHAR));
  MultiByteToWideChar(CP_UTF8, 0, field, -1, copy, length);
  return copy;
}

// A new copy of the bytes of a field that was sent as a Buffer.
static inline BYTE *unhex(const char *field, DWORD *length) {
  *length = strlen(field) / 2;
  BYTE *bytes = malloc(*length + 1);
  for (DWORD i = 0; i < *length; i++) bytes[i] = strtoul((char[]){field[2 * i], field[2 * i + 1], 0}, NULL, 16);
  return bytes;
}

static void obey_line(char *line) {
  char *field[MAX_FIELDS] = {line}, *to = line;
  int count = 1;
  for (char *from = line; *from; from++) {
    if (*from == '\t' && count < MAX_FIELDS) {
      *to++ = 0;
      field[count++] = to;
    } else if (*from == '\\') {
      from++;
      *to++ = *from == 't' ? '\t' : *from == 'n' ? '\n' : *from;
    } else {
      *to++ = *from;
    }
  }
  *to = 0;
  obey(field, count);
}

// All the commands of one `send` take effect together.
static void obey_new_lines(void) {
  static DWORD done;
  DWORD length = GetFileSize(script_file, NULL);
  if (length <= done) return;
  char *text = calloc(length - done + 1, 1), *line = text;
  SetFilePointer(script_file, done, NULL, FILE_BEGIN);
  ReadFile(script_file, text, length - done, &length, NULL);
  EnterCriticalSection(&lock);
  for (char *end; (end = strchr(line, '\n')); line = end + 1) {
    *end = 0;
    obey_line(line);
  }
  LeaveCriticalSection(&lock);
  done += line - text;
  free(text);
}

static DWORD WINAPI follow_script(void *unused) {
  for (;; Sleep(20)) obey_new_lines();
  return 0;
}

static HANDLE open_shared(const char *name, const char *extension, DWORD access) {
  char path[MAX_PATH];
  snprintf(path, sizeof path, "C:\\stand-ins\\%s.%s", name, extension);
  return CreateFileA(path, access, FILE_SHARE_READ | FILE_SHARE_WRITE, NULL, OPEN_ALWAYS, 0, NULL);
}

// Called once a process, by guest/preload.cjs.
void play_script(const char *name) {
  InitializeCriticalSection(&lock);
  script_file = open_shared(name, "script", GENERIC_READ);
  journal_file = open_shared(name, "journal", FILE_APPEND_DATA);
  obey_new_lines();
  CloseHandle(CreateThread(NULL, 0, follow_script, NULL, 0, NULL));
}
