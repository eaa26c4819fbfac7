// tdh's providers, schemas and maps.
//
//   provider GUID NAME
//   schema KEY BYTES     a TRACE_EVENT_INFO. KEY is a TraceLogging event's metadata, or else the id and the version
//   map NAME BYTES       an EVENT_MAP_INFO
//   report TOKEN
#include "headers.h"
#include "script.h"

#include "faults.h"

#define MAX_ENTRIES 256

static struct Entry {
  BYTE *key, *bytes;
  DWORD key_length, length;
} entries[MAX_ENTRIES];
static struct {
  GUID guid;
  WCHAR *name;
} providers[MAX_ENTRIES];
static int entry_count, provider_count, schemas_asked;

static void obey(char **field, int count) {
  if (obey_fault(field)) return;
  if (is(field[0], "report")) return note("%s {\"schemasAsked\":%d}", field[1], schemas_asked);
  if (is(field[0], "provider")) {
    memcpy(&providers[provider_count].guid, unhex(field[1], &(DWORD){0}), sizeof(GUID));
    providers[provider_count++].name = wide(field[2]);
    return;
  }
  struct Entry *entry = &entries[entry_count++];
  entry->bytes = unhex(field[2], &entry->length);
  if (is(field[0], "schema")) entry->key = unhex(field[1], &entry->key_length);
  else entry->key = (BYTE *)wide(field[1]), entry->key_length = 2 * wcslen((WCHAR *)entry->key);
}

static ULONG answer(const void *key, DWORD key_length, void *buffer, ULONG *size) {
  for (struct Entry *entry = entries; entry < entries + entry_count; entry++) {
    if (entry->key_length != key_length || memcmp(entry->key, key, key_length) != 0) continue;
    BOOL fits = *size >= entry->length;
    if (fits) memcpy(buffer, entry->bytes, entry->length);
    *size = entry->length;
    return fits ? ERROR_SUCCESS : ERROR_INSUFFICIENT_BUFFER;
  }
  return ERROR_NOT_FOUND;
}

ULONG WINAPI TdhGetEventInformation(PEVENT_RECORD event, ULONG contexts, PTDH_CONTEXT context, PTRACE_EVENT_INFO info,
                                    ULONG *size) {
  ENTER;
  schemas_asked++;
  for (int i = 0; i < event->ExtendedDataCount; i++) {
    EVENT_HEADER_EXTENDED_DATA_ITEM *item = &event->ExtendedData[i];
    if (item->ExtType != EVENT_HEADER_EXT_TYPE_EVENT_SCHEMA_TL) continue;
    return leave(answer((void *)item->DataPtr, item->DataSize, info, size));
  }
  return leave(answer(&event->EventHeader.EventDescriptor, 3, info, size));
}

ULONG WINAPI TdhGetEventMapInformation(PEVENT_RECORD event, LPWSTR name, PEVENT_MAP_INFO map, ULONG *size) {
  ENTER;
  return leave(answer(name, 2 * wcslen(name), map, size));
}

ULONG WINAPI TdhEnumerateProviders(PPROVIDER_ENUMERATION_INFO list, ULONG *size) {
  ENTER;
  ULONG at = offsetof(PROVIDER_ENUMERATION_INFO, TraceProviderInfoArray) + provider_count * sizeof(TRACE_PROVIDER_INFO);
  ULONG room = *size;
  *size = at;
  for (int i = 0; i < provider_count; i++) *size += 2 * (wcslen(providers[i].name) + 1);
  if (room < *size) return leave(ERROR_INSUFFICIENT_BUFFER);
  list->NumberOfProviders = provider_count;
  TRACE_PROVIDER_INFO *info = list->TraceProviderInfoArray;
  for (int i = 0; i < provider_count; i++) {
    info[i] = (TRACE_PROVIDER_INFO){.ProviderGuid = providers[i].guid, .ProviderNameOffset = at};
    at += 2 * (wcslen(wcscpy((WCHAR *)((BYTE *)list + at), providers[i].name)) + 1);
  }
  return leave(ERROR_SUCCESS);
}
