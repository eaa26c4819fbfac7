// advapi32's real-time traces. Each running trace is also a file, C:\stand-ins\NAME.trace, so it outlives its process.
//
//   event COUNT HEADER DATA [METADATA]  to each trace of the header's provider. What its buffers cannot hold is lost
//   numbered COUNT HEADER DATA          the same, with a rising number in the first four bytes
//   flood HEADER DATA LINGER_MS         numbered events without end, and for LINGER_MS after each stop
//   hold 0|1                            while 1, a running trace delivers nothing
//   lose_buffers COUNT
//   stop                                stops every trace, as logman would
//   report TOKEN
#define _WMI_SOURCE_ // defines, and does not import
#define _EVNT_SOURCE_
#include "headers.h"
#include "script.h"

#include "faults.h"

#define MAX_TRACES 4096

typedef struct Burst {
  struct Burst *next;
  EVENT_HEADER header;
  BYTE *data, *metadata;
  DWORD length, metadata_length, left, number;
  BOOL numbered;
} Burst;

// A handle is 1 + the index in its table, and is never used twice.
static struct Trace {
  WCHAR name[256];
  BOOL running;
  GUID provider;
  ULONG buffer_bytes, events_lost, buffers_lost;
  ULONGLONG room, stopped_at;
  Burst *first, *last;
} traces[MAX_TRACES];
static struct Consumer {
  struct Trace *trace;
  EVENT_TRACE_LOGFILEW file;
  BOOL open;
} consumers[MAX_TRACES];
static int trace_count, consumer_count, processing;
static Burst flood;
static DWORD linger_ms, next_number, delivered;
static BOOL held;

static const GUID TRACE_HEADER = {0x68fdd900, 0x4a3e, 0x11d1, {0x84, 0xf4, 0x00, 0x00, 0xf8, 0x04, 0x64, 0xe3}};

static WCHAR *file_of(WCHAR *path, LPCWSTR name) {
  return wcscat(wcscat(wcscpy(path, L"C:\\stand-ins\\"), name), L".trace");
}

static struct Trace *running(LPCWSTR name) {
  for (int i = 0; i < trace_count; i++) {
    if (traces[i].running && lstrcmpiW(traces[i].name, name) == 0) return &traces[i];
  }
  return NULL;
}

static void stop(struct Trace *trace) {
  trace->running = FALSE;
  trace->stopped_at = GetTickCount64();
  DeleteFileW(file_of((WCHAR[MAX_PATH]){0}, trace->name));
}

static Burst burst_of(const char *header, const char *data, BOOL numbered) {
  Burst burst = {.numbered = numbered};
  memcpy(&burst.header, unhex(header, &burst.length), sizeof burst.header);
  burst.data = unhex(data, &burst.length);
  return burst;
}

static void offer(struct Trace *trace, Burst burst) {
  ULONGLONG size = sizeof(EVENT_HEADER) + burst.length, fitting = min(burst.left, trace->room / size);
  trace->events_lost += burst.left - fitting;
  trace->room -= fitting * size;
  if (!(burst.left = fitting)) return;
  Burst *queued = memcpy(malloc(sizeof burst), &burst, sizeof burst);
  *(trace->first ? &trace->last->next : &trace->first) = queued;
  trace->last = queued;
}

static void report(const char *token) {
  int traces_open = 0, consumers_open = 0;
  for (int i = 0; i < trace_count; i++) traces_open += traces[i].running;
  for (int i = 0; i < consumer_count; i++) consumers_open += consumers[i].open;
  note("%s {\"started\":%d,\"traces\":%d,\"consumers\":%d,\"processing\":%d,\"delivered\":%lu}", token, trace_count,
       traces_open, consumers_open, processing, delivered);
}

static void obey(char **field, int count) {
  if (obey_fault(field)) return;
  if (is(field[0], "report")) return report(field[1]);
  if (is(field[0], "hold")) held = number(field[1]);
  if (is(field[0], "flood")) flood = burst_of(field[1], field[2], TRUE), linger_ms = number(field[3]);
  Burst burst = {0};
  if (is(field[0], "event") || is(field[0], "numbered")) {
    burst = burst_of(field[2], field[3], is(field[0], "numbered"));
    burst.left = number(field[1]);
    burst.number = next_number;
    if (burst.numbered) next_number += burst.left;
    if (count > 4) burst.metadata = unhex(field[4], &burst.metadata_length);
  }
  for (struct Trace *trace = traces; trace < traces + trace_count; trace++) {
    if (!trace->running) continue;
    if (is(field[0], "stop")) stop(trace);
    if (is(field[0], "lose_buffers")) trace->buffers_lost += number(field[1]);
    if (burst.left && IsEqualGUID(&trace->provider, &burst.header.ProviderId)) offer(trace, burst);
  }
}

static BOOL has_room_for(LPCWSTR name, EVENT_TRACE_PROPERTIES *properties) {
  ULONG at = properties->LoggerNameOffset;
  return at >= sizeof *properties && at + 2 * (wcslen(name) + 1) <= properties->Wnode.BufferSize;
}

ULONG WINAPI StartTraceW(PTRACEHANDLE handle, LPCWSTR name, PEVENT_TRACE_PROPERTIES properties) {
  ENTER;
  if (!has_room_for(name, properties)) return leave(ERROR_BAD_LENGTH);
  BOOL real_time = properties->LogFileMode == EVENT_TRACE_REAL_TIME_MODE && !properties->LogFileNameOffset;
  if (!real_time || properties->Wnode.Flags != WNODE_FLAG_TRACED_GUID) return leave(ERROR_INVALID_PARAMETER);
  HANDLE file = CreateFileW(file_of((WCHAR[MAX_PATH]){0}, name), GENERIC_WRITE, 0, NULL, CREATE_NEW, 0, NULL);
  if (file == INVALID_HANDLE_VALUE) return leave(ERROR_ALREADY_EXISTS);
  CloseHandle(file);
  struct Trace *trace = &traces[trace_count++];
  *trace = (struct Trace){.running = TRUE, .buffer_bytes = properties->BufferSize * 1024};
  trace->room = (ULONGLONG)trace->buffer_bytes * properties->MaximumBuffers;
  wcscpy(trace->name, name);
  *handle = trace_count;
  note("start: %lu to %lu buffers of %lu KB, flushed after %lu s", properties->MinimumBuffers,
       properties->MaximumBuffers, properties->BufferSize, properties->FlushTimer);
  return leave(ERROR_SUCCESS);
}

ULONG WINAPI EnableTraceEx2(TRACEHANDLE handle, LPCGUID provider, ULONG control, UCHAR level, ULONGLONG any,
                            ULONGLONG all, ULONG timeout, PENABLE_TRACE_PARAMETERS parameters) {
  ENTER;
  if (handle < 1 || handle > trace_count || control != EVENT_CONTROL_CODE_ENABLE_PROVIDER || all || parameters) {
    return leave(ERROR_INVALID_PARAMETER);
  }
  if (!traces[handle - 1].running) return leave(ERROR_WMI_INSTANCE_NOT_FOUND);
  traces[handle - 1].provider = *provider;
  note("enable: %08lx level %u keywords %llx", provider->Data1, level, any);
  return leave(ERROR_SUCCESS);
}

ULONG WINAPI ControlTraceW(TRACEHANDLE handle, LPCWSTR name, PEVENT_TRACE_PROPERTIES properties, ULONG control) {
  ENTER;
  if (!has_room_for(name, properties)) return leave(ERROR_BAD_LENGTH);
  struct Trace *trace = running(name);
  if (!trace) {
    BOOL left_over = control == EVENT_TRACE_CONTROL_STOP && DeleteFileW(file_of((WCHAR[MAX_PATH]){0}, name));
    return leave(left_over ? ERROR_SUCCESS : ERROR_WMI_INSTANCE_NOT_FOUND);
  }
  properties->EventsLost = trace->events_lost;
  properties->RealTimeBuffersLost = trace->buffers_lost;
  wcscpy((WCHAR *)((BYTE *)properties + properties->LoggerNameOffset), name);
  if (control == EVENT_TRACE_CONTROL_STOP) stop(trace);
  return leave(ERROR_SUCCESS);
}

TRACEHANDLE WINAPI OpenTraceW(PEVENT_TRACE_LOGFILEW file) {
  DWORD code = fault_of(__func__);
  if (file->ProcessTraceMode != (PROCESS_TRACE_MODE_REAL_TIME | PROCESS_TRACE_MODE_EVENT_RECORD) || file->LogFileName) {
    code = ERROR_INVALID_PARAMETER;
  }
  SetLastError(code);
  if (code) return INVALID_PROCESSTRACE_HANDLE;
  EnterCriticalSection(&lock);
  consumers[consumer_count++] = (struct Consumer){running(file->LoggerName), *file, TRUE};
  return leave(consumer_count);
}

ULONG WINAPI CloseTrace(TRACEHANDLE handle) {
  ENTER;
  if (handle < 1 || handle > consumer_count || !consumers[handle - 1].open) {
    note("misuse: CloseTrace of %llu", handle);
    return leave(ERROR_INVALID_HANDLE);
  }
  consumers[handle - 1].open = FALSE;
  return leave(ERROR_SUCCESS);
}

// Takes up to one buffer of like events. With the lock held.
static Burst next_buffer(struct Trace *trace) {
  BOOL flooding = flood.data && (trace->running || GetTickCount64() < trace->stopped_at + linger_ms);
  Burst *from = trace->first ? trace->first : flooding ? &flood : NULL;
  if (!from || (held && trace->running)) return (Burst){0};
  Burst taken = *from;
  DWORD size = sizeof(EVENT_HEADER) + taken.length, most = trace->buffer_bytes / size;
  if (from == &flood) {
    taken.number = next_number;
    next_number += taken.left = most;
    return taken;
  }
  taken.left = min(most, from->left);
  trace->room += taken.left * size;
  from->number += taken.left;
  if (!(from->left -= taken.left)) trace->first = from->next;
  return taken;
}

static void deliver(EVENT_TRACE_LOGFILEW *file, const Burst *burst, BYTE *data) {
  EVENT_HEADER_EXTENDED_DATA_ITEM items[] = {
      {.ExtType = EVENT_HEADER_EXT_TYPE_RELATED_ACTIVITYID, .DataSize = 16, .DataPtr = (ULONG_PTR)&TRACE_HEADER},
      {.ExtType = EVENT_HEADER_EXT_TYPE_EVENT_SCHEMA_TL,
       .DataSize = burst->metadata_length,
       .DataPtr = (ULONG_PTR)burst->metadata},
  };
  for (DWORD i = 0; i < burst->left; i++) {
    EVENT_RECORD record = {.EventHeader = burst->header, .UserDataLength = burst->length};
    if (burst->metadata) record.ExtendedData = items, record.ExtendedDataCount = 2;
    if (burst->length) record.UserData = memcpy(data, burst->data, burst->length);
    if (burst->numbered) *(DWORD *)data = burst->number + i;
    // The header's own Size stands for a length that has no data behind it.
    if (burst->header.Size == 0xffff) record.UserData = NULL;
    file->EventRecordCallback(&record);
    memset(data, 0xdd, burst->length);
  }
}

ULONG WINAPI ProcessTrace(PTRACEHANDLE handles, ULONG count, LPFILETIME from, LPFILETIME to) {
  ENTER;
  if (count != 1 || *handles < 1 || *handles > consumer_count) return leave(ERROR_INVALID_HANDLE);
  struct Consumer *consumer = &consumers[*handles - 1];
  if (!consumer->trace || !consumer->trace->running) return leave(ERROR_WMI_INSTANCE_NOT_FOUND);
  processing++;
  LeaveCriticalSection(&lock);
  BYTE *data = malloc(1 << 16);
  deliver(&consumer->file, &(Burst){.header.ProviderId = TRACE_HEADER, .left = 1}, data);
  for (BOOL over = FALSE; !over;) {
    EnterCriticalSection(&lock);
    Burst buffer = next_buffer(consumer->trace);
    over = !buffer.left && (!consumer->trace->running || !consumer->open);
    delivered += buffer.left;
    LeaveCriticalSection(&lock);
    deliver(&consumer->file, &buffer, data);
    // What it answers is not obeyed: a terminated worker answers FALSE, and Windows need not stop at once.
    if (buffer.left) consumer->file.BufferCallback(&consumer->file);
    else Sleep(5);
  }
  free(data);
  EnterCriticalSection(&lock);
  processing--;
  return leave(ERROR_SUCCESS);
}

// Writing: a provider's handle is the address of its GUID.
ULONG WINAPI EventRegister(LPCGUID provider, PENABLECALLBACK callback, PVOID context, PREGHANDLE handle) {
  *handle = (REGHANDLE)memcpy(malloc(sizeof *provider), provider, sizeof *provider);
  return ERROR_SUCCESS;
}

ULONG WINAPI EventUnregister(REGHANDLE handle) { return free((void *)handle), ERROR_SUCCESS; }

ULONG WINAPI EventWriteString(REGHANDLE handle, UCHAR level, ULONGLONG keyword, PCWSTR text) {
  ENTER;
  Burst burst = {.data = (BYTE *)_wcsdup(text), .length = 2 * wcslen(text) + 2, .left = 1};
  burst.header = (EVENT_HEADER){.Flags = EVENT_HEADER_FLAG_STRING_ONLY, .ProviderId = *(GUID *)handle};
  for (struct Trace *trace = traces; trace < traces + trace_count; trace++) {
    if (trace->running && IsEqualGUID(&trace->provider, &burst.header.ProviderId)) offer(trace, burst);
  }
  return leave(ERROR_SUCCESS);
}
