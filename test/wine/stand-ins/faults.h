// Faults that a script can give to any function of a stand-in. Include this after script.h.
//
//   fail FUNCTION CODE TIMES   the next calls return CODE
//   delay FUNCTION MS TIMES    the next calls take that long, unless `hurry` comes first; each notes "delaying FUNCTION"
//   hurry
#pragma once

static struct {
  char function[64];
  BOOL delays;
  DWORD amount, times;
} faults[64];
static int fault_count;
static volatile LONG hurries;

static BOOL obey_fault(char **field) {
  if (is(field[0], "hurry")) return ++hurries;
  if (!is(field[0], "fail") && !is(field[0], "delay")) return FALSE;
  int at = 0;
  while (at < fault_count && !is(faults[at].function, field[1])) at++;
  fault_count += at == fault_count;
  strcpy(faults[at].function, field[1]);
  faults[at].delays = is(field[0], "delay");
  faults[at].amount = number(field[2]);
  faults[at].times = number(field[3]);
  return TRUE;
}

// Call it without the lock. Returns the code to fail with, or 0.
static DWORD fault_of(const char *function) {
  DWORD code = 0, delay = 0;
  EnterCriticalSection(&lock);
  LONG hurried = hurries;
  for (int i = 0; i < fault_count; i++) {
    if (!faults[i].times || !is(faults[i].function, function)) continue;
    faults[i].times--;
    *(faults[i].delays ? &delay : &code) = faults[i].amount;
  }
  LeaveCriticalSection(&lock);
  if (delay) note("delaying %s", function);
  for (ULONGLONG end = GetTickCount64() + delay; GetTickCount64() < end && hurries == hurried;) Sleep(5);
  return code;
}

// Opens an exported function that returns its error code, and takes the lock, which `leave` gives back.
#define ENTER                          \
  DWORD fault = fault_of(__func__);    \
  if (fault) return fault;             \
  EnterCriticalSection(&lock)

static inline DWORD leave(DWORD code) {
  LeaveCriticalSection(&lock);
  return code;
}
