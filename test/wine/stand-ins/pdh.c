// pdh's counters, and the two name tables in the registry.
//
//   counter CATEGORY LOCAL_CATEGORY HAS_INSTANCES NAME LOCAL_NAME IS_RATE [INSTANCE VALUE]...
//       defines a counter, or gives it new values. VALUE may be "invalid", or this process's "pid" or "priority"
//   remove CATEGORY
//   report TOKEN
//
// As on Windows, what is defined later is not listed until a refresh, and a rate needs two collections.
#define _ADVAPI32_ // defines, and does not import
#include "headers.h"
#include "script.h"

#include "faults.h"

#define MAX_ENTRIES 4096
#define FORMAT (PDH_FMT_DOUBLE | PDH_FMT_NOSCALE | PDH_FMT_NOCAP100)

enum { ENGLISH, LOCAL };

typedef struct {
  int count;
  WCHAR *names[MAX_FIELDS / 2];
  PDH_FMT_COUNTERVALUE values[MAX_FIELDS / 2];
  BOOL is_priority;
} Values;

static struct Definition {
  WCHAR *category[2], *name[2];
  BOOL has_instances, is_rate, listed, removed;
  Values *values;
} definitions[256];
static struct Query {
  BOOL open;
} queries[MAX_ENTRIES];
static struct Counter {
  struct Query *query;
  struct Definition *definition;
  BOOL is_wildcard;
  int collections;
  Values *values;
} counters[MAX_ENTRIES];
static int definition_count, query_count, counter_count, collections, refreshes;
static BOOL ever_listed;

#define EACH_DEFINITION(each) \
  for (struct Definition *each = definitions; each < definitions + definition_count; each++)

static BOOL same(LPCWSTR one, LPCWSTR other) { return lstrcmpiW(one, other) == 0; }

static void define(char **field, int count) {
  struct Definition *definition = definitions + definition_count;
  WCHAR *category = wide(field[1]), *name = wide(field[4]);
  EACH_DEFINITION(each) if (same(each->category[ENGLISH], category) && same(each->name[ENGLISH], name)) definition = each;
  if (definition == definitions + definition_count) {
    definitions[definition_count++] = (struct Definition){
        {category, wide(field[2])}, {name, wide(field[5])}, number(field[3]), number(field[6]), !ever_listed};
  }
  definition->removed = FALSE;
  Values *values = definition->values = calloc(1, sizeof *values);
  for (int at = 7; at + 1 < count; at += 2, values->count++) {
    values->names[values->count] = wide(field[at]);
    values->values[values->count].CStatus = is(field[at + 1], "invalid") ? PDH_CALC_NEGATIVE_VALUE : PDH_CSTATUS_NEW_DATA;
    values->values[values->count].doubleValue = is(field[at + 1], "pid") ? GetCurrentProcessId() : strtod(field[at + 1], NULL);
    values->is_priority = is(field[at + 1], "priority");
  }
}

static void obey(char **field, int count) {
  if (obey_fault(field)) return;
  if (is(field[0], "counter")) return define(field, count);
  if (is(field[0], "remove")) {
    EACH_DEFINITION(each) each->removed |= same(each->category[ENGLISH], wide(field[1]));
    return;
  }
  int queries_open = 0, counters_open = 0;
  for (int i = 0; i < query_count; i++) queries_open += queries[i].open;
  for (int i = 0; i < counter_count; i++) counters_open += counters[i].query && counters[i].query->open;
  note("%s {\"opened\":%d,\"queries\":%d,\"counters\":%d,\"collections\":%d,\"refreshes\":%d}", field[1], query_count,
       queries_open, counters_open, collections, refreshes);
}

static DWORD misuse(const char *what) {
  note("misuse: %s", what);
  return leave(PDH_INVALID_HANDLE);
}

static BOOL is_open(struct Counter *counter) { return counter->query && counter->query->open; }

// Only a caller that offers no room learns how much is needed.
static BOOL fits(DWORD *size, DWORD needed) {
  BOOL enough = *size >= needed;
  *size = enough || *size == 0 ? needed : 1;
  return enough;
}

PDH_FUNCTION PdhOpenQueryW(LPCWSTR source, DWORD_PTR user_data, PDH_HQUERY *query) {
  ENTER;
  queries[query_count].open = TRUE;
  *query = &queries[query_count++];
  return leave(ERROR_SUCCESS);
}

PDH_FUNCTION PdhCloseQuery(PDH_HQUERY handle) {
  ENTER;
  struct Query *query = handle;
  if (!query->open) return misuse("a query was closed twice");
  query->open = FALSE;
  return leave(ERROR_SUCCESS);
}

static WCHAR *path_of(WCHAR *path, struct Definition *definition, int language, LPCWSTR name) {
  wcscat(wcscat(path, L"\\"), definition->category[language]);
  return wcscat(wcscat(path, definition->has_instances ? L"(*)\\" : L"\\"), name);
}

static DWORD add(struct Query *query, LPCWSTR path, int language, PDH_HCOUNTER *handle) {
  if (!query->open) return misuse("a counter was added to a closed query");
  EACH_DEFINITION(each) {
    BOOL is_wildcard = same(path, path_of((WCHAR[1024]){0}, each, language, L"*"));
    if (each->removed || !each->listed) continue;
    if (!is_wildcard && !same(path, path_of((WCHAR[1024]){0}, each, language, each->name[language]))) continue;
    counters[counter_count] = (struct Counter){query, each, is_wildcard};
    *handle = &counters[counter_count++];
    return leave(ERROR_SUCCESS);
  }
  return leave(PDH_CSTATUS_NO_COUNTER);
}

PDH_FUNCTION PdhAddEnglishCounterW(PDH_HQUERY query, LPCWSTR path, DWORD_PTR user_data, PDH_HCOUNTER *counter) {
  ENTER;
  return add(query, path, ENGLISH, counter);
}

PDH_FUNCTION PdhAddCounterW(PDH_HQUERY query, LPCWSTR path, DWORD_PTR user_data, PDH_HCOUNTER *counter) {
  ENTER;
  return add(query, path, LOCAL, counter);
}

PDH_FUNCTION PdhRemoveCounter(PDH_HCOUNTER handle) {
  ENTER;
  if (!is_open(handle)) return misuse("a counter was removed twice");
  ((struct Counter *)handle)->query = NULL;
  return leave(ERROR_SUCCESS);
}

PDH_FUNCTION PdhGetCounterInfoW(PDH_HCOUNTER handle, BOOLEAN explain, LPDWORD size, PPDH_COUNTER_INFO_W info) {
  ENTER;
  struct Counter *counter = handle;
  WCHAR path[1024] = L"\\\\WEB1";
  path_of(path, counter->definition, LOCAL, counter->is_wildcard ? L"*" : counter->definition->name[LOCAL]);
  if (!fits(size, sizeof *info + 2 * (wcslen(path) + 1))) return leave(PDH_MORE_DATA);
  *info = (PDH_COUNTER_INFO_W){.szFullPath = wcscpy((WCHAR *)(info + 1), path)};
  return leave(ERROR_SUCCESS);
}

PDH_FUNCTION PdhEnumObjectsW(LPCWSTR source, LPCWSTR machine, LPWSTR list, LPDWORD size, DWORD detail, BOOL refresh) {
  ENTER;
  refreshes += refresh;
  EACH_DEFINITION(each) each->listed |= refresh;
  return leave(PDH_MORE_DATA);
}

static DWORD append(WCHAR *list, DWORD length, LPCWSTR text) { return length + wcslen(wcscpy(list + length, text)) + 1; }

PDH_FUNCTION PdhEnumObjectItemsW(LPCWSTR source, LPCWSTR machine, LPCWSTR category, LPWSTR names, LPDWORD names_size,
                                 LPWSTR instances, LPDWORD instances_size, DWORD detail, DWORD flags) {
  ENTER;
  ever_listed = TRUE;
  WCHAR list[8192] = {0};
  DWORD length = 0, instances_length = 0;
  EACH_DEFINITION(each) {
    if (each->removed || !each->listed || !same(each->category[LOCAL], category)) continue;
    length = append(list, length, each->name[LOCAL]);
    instances_length = each->has_instances ? 2 : 0;
  }
  if (!length) return leave(PDH_CSTATUS_NO_OBJECT);
  if (!(fits(names_size, length + 1) & fits(instances_size, instances_length))) return leave(PDH_MORE_DATA);
  memcpy(names, list, 2 * (length + 1));
  if (instances_length) instances[0] = instances[1] = 0;
  return leave(ERROR_SUCCESS);
}

LSTATUS WINAPI RegQueryValueExW(HKEY key, LPCWSTR value, LPDWORD reserved, LPDWORD type, LPBYTE data, LPDWORD size) {
  ENTER;
  BOOL is_table = key == HKEY_PERFORMANCE_TEXT || key == HKEY_PERFORMANCE_NLSTEXT;
  if (!is_table || !same(value, L"Counter")) return leave(ERROR_FILE_NOT_FOUND);
  WCHAR table[16384] = {0}, index[16];
  DWORD length = append(table, append(table, 0, L"1"), L"1847");
  EACH_DEFINITION(each) {
    length = append(table, length, _itow(2 * (each - definitions + 1), index, 10));
    length = append(table, length, each->name[key == HKEY_PERFORMANCE_TEXT ? ENGLISH : LOCAL]);
  }
  if (*size < 2 * (length + 1)) return leave(ERROR_MORE_DATA);
  memcpy(data, table, *size = 2 * (length + 1));
  return leave(ERROR_SUCCESS);
}

PDH_FUNCTION PdhCollectQueryData(PDH_HQUERY query) {
  ENTER;
  if (!((struct Query *)query)->open) return misuse("a closed query was collected");
  collections++;
  DWORD code = PDH_NO_DATA;
  for (struct Counter *counter = counters; counter < counters + counter_count; counter++) {
    if (counter->query != query) continue;
    counter->collections++;
    counter->values = counter->definition->removed ? NULL : counter->definition->values;
    code = ERROR_SUCCESS;
  }
  return leave(code);
}

static DWORD trouble_of(struct Counter *counter, DWORD format, BOOL has_instances) {
  if (!is_open(counter) || format != FORMAT || counter->definition->has_instances != has_instances) {
    note("misuse: a counter was read the wrong way");
    return PDH_INVALID_ARGUMENT;
  }
  if (counter->collections < 1 + counter->definition->is_rate) return PDH_CSTATUS_INVALID_DATA;
  if (!counter->values) return PDH_CSTATUS_NO_OBJECT;
  return counter->values->count ? ERROR_SUCCESS : PDH_NO_DATA;
}

PDH_FUNCTION PdhGetFormattedCounterValue(PDH_HCOUNTER handle, DWORD format, LPDWORD type, PPDH_FMT_COUNTERVALUE value) {
  ENTER;
  struct Counter *counter = handle;
  *value = (PDH_FMT_COUNTERVALUE){.CStatus = trouble_of(counter, format, FALSE)};
  if (!value->CStatus) *value = counter->values->values[0];
  return leave(value->CStatus > PDH_CSTATUS_NEW_DATA ? PDH_INVALID_DATA : ERROR_SUCCESS);
}

PDH_FUNCTION PdhGetFormattedCounterArrayW(PDH_HCOUNTER handle, DWORD format, LPDWORD size, LPDWORD count,
                                          PPDH_FMT_COUNTERVALUE_ITEM_W items) {
  ENTER;
  struct Counter *counter = handle;
  DWORD code = trouble_of(counter, format, TRUE), needed = 0;
  if (code) return leave(code);
  Values *values = counter->values;
  for (int i = 0; i < values->count; i++) needed += sizeof *items + 2 * (wcslen(values->names[i]) + 1);
  if (!fits(size, needed)) return leave(PDH_MORE_DATA);
  WCHAR *names = (WCHAR *)(items + (*count = values->count));
  for (int i = 0; i < values->count; i++) {
    items[i] = (PDH_FMT_COUNTERVALUE_ITEM_W){names, values->values[i]};
    if (values->is_priority)
      items[i].FmtValue.doubleValue = GetPriorityClass(GetCurrentProcess()) == BELOW_NORMAL_PRIORITY_CLASS ? 6 : 8;
    names += append(names, 0, values->names[i]);
  }
  return leave(ERROR_SUCCESS);
}
