// A small Event Log service behind the prototypes of winevt.h. It checks what the product passes, and notes each
// mistake as "misuse: ...". Its commands:
//
//   channel NAME [ERROR]     creates a channel; with ERROR, every attempt to read it fails so
//   event CHANNEL COUNT KEY=VALUE...   appends events; see `read_event`. {id} in a message or XML is the record id
//   clear CHANNEL            empties it, and starts its ids again
//   overwrite CHANNEL COUNT  drops its oldest events
//   service up|down          down: calls fail, and the handles of before stay dead
//   silence                  the subscriptions of the moment never deliver again
//   fail FUNCTION ERROR TIMES
//   reply-limit COUNT        EvtNext fails with 1734, and moves on all the same, when a reply would hold more events
//   not-found ERROR          the code for a strict bookmark that names no event of the query
//   repeat                   the next event is delivered twice
//   stall                    the next EvtSubscribe waits for EvtCancel
//   wake                     ends the lookups of events with hang=1
//   report TOKEN             notes TOKEN, the open handles and the calls so far
#define _ADVAPI32_
#include "script.h"

#include <winevt.h>

#include "event-store.h"

typedef enum { FREE, SUBSCRIPTION, QUERY, EVENT, BOOKMARK, RENDER_CONTEXT, PUBLISHER } Kind;

typedef struct {
  Kind kind;
  int service_run;
  // Subscriptions and queries: the last id passed in each channel that they read. Bookmarks: the id marked, or 0.
  ULONGLONG at[MAX_CHANNELS];
  BOOL reads[MAX_CHANNELS];
  int clears[MAX_CHANNELS];
  int max_level;
  ULONGLONG also[MAX_CHANNELS];
  BOOL silent, at_end;
  HANDLE signal;
  DWORD flags;
  // Events, and a bookmark's current channel.
  int channel;
  ULONGLONG id;
  Event *event;
  void *parent;
} Object;

#define MAX_OBJECTS 4096
static Object objects[MAX_OBJECTS];
static int objects_used, service_run, reply_limit = INT_MAX, open_count;
static DWORD not_found = ERROR_NOT_FOUND;
static BOOL service_down, repeat_next, stall_next;
static volatile BOOL awake, cancelled;
static struct { int subscribe, publisher, message, xml, data; } calls;
static struct { char function[40]; DWORD error; int times; } planned;

static void obey(char **field, int count) {
  if (obey_store(field, count)) {
    for (Object *o = objects; o < objects + objects_used; o++)
      if (o->kind == SUBSCRIPTION && !o->silent && o->reads[find_channel_a(field[1])]) SetEvent(o->signal);
  } else if (is(field[0], "service")) {
    service_down = is(field[1], "down");
    service_run += service_down;
    for (Object *o = objects; o < objects + objects_used; o++)
      if (o->kind == SUBSCRIPTION) SetEvent(o->signal);
  } else if (is(field[0], "silence")) {
    for (Object *o = objects; o < objects + objects_used; o++) o->silent = TRUE;
  } else if (is(field[0], "fail")) {
    snprintf(planned.function, sizeof planned.function, "%s", field[1]);
    planned.error = number(field[2]);
    planned.times = number(field[3]);
  } else if (is(field[0], "reply-limit")) reply_limit = number(field[1]);
  else if (is(field[0], "not-found")) not_found = number(field[1]);
  else if (is(field[0], "repeat")) repeat_next = TRUE;
  else if (is(field[0], "stall")) stall_next = TRUE;
  else if (is(field[0], "wake")) awake = TRUE;
  else if (is(field[0], "report"))
    note("%s {\"open\":%d,\"subscribe\":%d,\"publisher\":%d,\"message\":%d,\"xml\":%d,\"data\":%d}", field[1], open_count,
         calls.subscribe, calls.publisher, calls.message, calls.xml, calls.data);
  else note("misuse: no command %s", field[0]);
}

// Every exported function holds the lock from LOCKED to its return, and fails through FAIL or REQUIRE.
static void unlock(int *unused) { LeaveCriticalSection(&lock); }
#define LOCKED int locked __attribute__((cleanup(unlock))) = (EnterCriticalSection(&lock), 0)
#define FAIL(error) do { SetLastError(error); return 0; } while (0)
#define REQUIRE(condition) \
  if (!(condition)) FAIL((note("misuse: %s needs %s", __func__, #condition), ERROR_INVALID_PARAMETER))
#define ASK_SERVICE(object)                          \
  DWORD refusal = refusal_for(__func__, object);     \
  if (refusal) FAIL(refusal)

static DWORD refusal_for(const char *function, Object *object) {
  if (planned.times > 0 && is(planned.function, function)) return planned.times--, planned.error;
  if (service_down) return RPC_S_SERVER_UNAVAILABLE;
  return object && object->service_run != service_run ? ERROR_INVALID_HANDLE : 0;
}

static Object *create(Kind kind) {
  Object *object = objects;
  while (object->kind != FREE) object++;
  objects_used = max(objects_used, object - objects + 1);
  *object = (Object){.kind = kind, .service_run = service_run, .channel = -1};
  open_count++;
  return object;
}

static BOOL is_a(Kind kind, EVT_HANDLE handle) {
  return (Object *)handle >= objects && (Object *)handle < objects + MAX_OBJECTS && ((Object *)handle)->kind == kind;
}

WINBOOL WINAPI EvtClose(EVT_HANDLE handle) {
  LOCKED;
  Object *object = handle;
  REQUIRE(object >= objects && object < objects + MAX_OBJECTS && object->kind != FREE);
  if (object->kind == SUBSCRIPTION || object->kind == QUERY)
    for (Object *child = objects; child < objects + objects_used; child++)
      if (child->kind == EVENT && child->parent == object) EvtClose(child);
  object->kind = FREE;
  open_count--;
  return TRUE;
}

WINBOOL WINAPI EvtCancel(EVT_HANDLE handle) { return cancelled = TRUE; }

// Knows "*", "Level<=N" or "Level&lt;=N", and a <QueryList>'s paths and record ids. Unbalanced brackets make a query invalid.
static DWORD read_query(Object *results, const WCHAR *path, const WCHAR *query) {
  int depth = 0;
  for (const WCHAR *c = query; *c; c++) depth += (*c == '[') - (*c == ']');
  const WCHAR *level = wcsstr(query, L"Level");
  results->max_level = level ? _wtoi(wcschr(level, '=') + 1) : INT_MAX;
  const WCHAR *listed = wcsstr(query, L"Path=");
  do {
    int channel = listed ? find_channel(listed + 6, wcscspn(listed + 6, L"'\"")) : find_channel(path, wcslen(path));
    if (channel < 0) return ERROR_EVT_CHANNEL_NOT_FOUND;
    if (channels[channel].error) return channels[channel].error;
    results->reads[channel] = TRUE;
    results->clears[channel] = channels[channel].clears;
    results->at[channel] = channels[channel].first - 1;
    results->channel = channel;
    const WCHAR *by_id = L">*[System[EventRecordID=", *xpath = listed ? wcschr(listed, '>') : L"";
    if (wcsncmp(xpath, by_id, wcslen(by_id)) == 0) results->also[channel] = _wtoi64(xpath + wcslen(by_id));
  } while (listed && (listed = wcsstr(listed + 1, L"Path=")));
  return depth ? ERROR_EVT_INVALID_QUERY : 0;
}

// A forwarded event has its origin's id.
static BOOL selects(Object *results, int channel, ULONGLONG id) {
  Event *event = event_at(channel, id);
  return event && (event->level <= results->max_level || results->also[channel] == (event->origin ? event->origin_id : id));
}

static DWORD move_after(Object *results, Object *bookmark, BOOL strict) {
  for (int c = 0; c < channel_count; c++) {
    if (!results->reads[c] || !bookmark->at[c]) continue;
    Event *marked = event_at(c, bookmark->at[c]);
    BOOL found = marked && selects(results, c, bookmark->at[c]);
    if (strict && !found) return not_found;
    results->at[c] = min(max(bookmark->at[c], channels[c].first - 1), channels[c].next - 1);
    // As documented: after the event that is closest, though that may be a later one.
    for (ULONGLONG away = 1; marked && !found && away < channels[c].next; away++) {
      if (selects(results, c, bookmark->at[c] - away)) break;
      if ((found = selects(results, c, bookmark->at[c] + away))) results->at[c] += away;
    }
  }
  return 0;
}

EVT_HANDLE WINAPI EvtSubscribe(EVT_HANDLE session, HANDLE signal, LPCWSTR path, LPCWSTR query, EVT_HANDLE bookmark,
                               PVOID context, EVT_SUBSCRIBE_CALLBACK callback, DWORD flags) {
  if (stall_next) {
    stall_next = cancelled = FALSE;
    note("stalled");
    while (!cancelled) Sleep(10);
    FAIL(ERROR_CANCELLED);
  }
  LOCKED;
  calls.subscribe++;
  REQUIRE(!session && signal && !callback && !(flags & EvtSubscribeTolerateQueryErrors));
  REQUIRE((flags & EvtSubscribeOriginMask) == EvtSubscribeStartAfterBookmark ? is_a(BOOKMARK, bookmark) : !bookmark);
  ASK_SERVICE(NULL);
  Object *subscription = create(SUBSCRIPTION);
  subscription->signal = signal;
  subscription->flags = flags;
  DWORD error = read_query(subscription, path, query);
  if (!error && bookmark) error = move_after(subscription, bookmark, flags & EvtSubscribeStrict);
  if (!error) return subscription;
  EvtClose(subscription);
  FAIL(error);
}

EVT_HANDLE WINAPI EvtQuery(EVT_HANDLE session, LPCWSTR path, LPCWSTR query, DWORD flags) {
  LOCKED;
  REQUIRE(!session && flags & EvtQueryChannelPath);
  ASK_SERVICE(NULL);
  Object *results = create(QUERY);
  results->flags = flags;
  DWORD error = read_query(results, path, query);
  if (error) {
    EvtClose(results);
    FAIL(error);
  }
  Channel *channel = &channels[results->channel];
  if (flags & EvtQueryReverseDirection && channel->next > channel->first) results->at[results->channel] = channel->next - 2;
  return results;
}

WINBOOL WINAPI EvtSeek(EVT_HANDLE handle, LONGLONG position, EVT_HANDLE bookmark, DWORD timeout, DWORD flags) {
  LOCKED;
  Object *results = handle;
  REQUIRE(is_a(QUERY, handle) && is_a(BOOKMARK, bookmark) && !timeout);
  REQUIRE((flags & EvtSeekOriginMask) == EvtSeekRelativeToBookmark);
  ASK_SERVICE(results);
  DWORD error = move_after(results, bookmark, flags & EvtSeekStrict);
  if (error) FAIL(error);
  results->at[results->channel] += position - 1;
  return TRUE;
}

// The oldest of the events that come next in each channel.
static Object *next_event(Object *results) {
  int best = -1;
  for (int c = 0; c < channel_count; c++) {
    if (!results->reads[c]) continue;
    Event *next;
    while ((next = event_at(c, results->at[c] + 1)) && !selects(results, c, results->at[c] + 1)) results->at[c]++;
    if (next && (best < 0 || next->time < event_at(best, results->at[best] + 1)->time)) best = c;
  }
  if (best < 0) return NULL;
  Object *event = create(EVENT);
  event->parent = results;
  event->channel = best;
  event->id = results->at[best] + 1;
  event->event = event_at(best, event->id);
  if (repeat_next && results->kind == SUBSCRIPTION) repeat_next = FALSE;
  else results->at[best]++;
  return event;
}

WINBOOL WINAPI EvtNext(EVT_HANDLE handle, DWORD most, EVT_HANDLE *events, DWORD timeout, DWORD flags, PDWORD got) {
  LOCKED;
  Object *results = handle;
  REQUIRE((is_a(SUBSCRIPTION, handle) || is_a(QUERY, handle)) && most > 0 && timeout < 3000 && !flags);
  *got = 0;
  ASK_SERVICE(results);
  if (results->silent) FAIL(ERROR_NO_MORE_ITEMS);
  for (int c = 0; c < channel_count; c++)
    if (results->reads[c] && (results->clears[c] != channels[c].clears || results->at[c] + 1 < channels[c].first))
      FAIL(ERROR_EVT_QUERY_RESULT_STALE);
  for (Object *event; *got < most && (event = next_event(results));) events[(*got)++] = event;
  // Asked again with nothing new, Windows gives another code.
  DWORD empty = results->at_end ? ERROR_INVALID_OPERATION : ERROR_NO_MORE_ITEMS;
  results->at_end = *got == 0;
  if (*got == 0) FAIL(empty);
  if (*got <= reply_limit) return TRUE;
  while (*got > 0) EvtClose(events[--*got]), events[*got] = NULL;
  FAIL(RPC_S_INVALID_BOUND);
}

EVT_HANDLE WINAPI EvtCreateBookmark(LPCWSTR xml) {
  LOCKED;
  REQUIRE(!xml || wcsncmp(xml, L"<BookmarkList>", 14) == 0);
  Object *bookmark = create(BOOKMARK);
  for (const WCHAR *name = xml; name && (name = wcsstr(name, L"Channel='"));) {
    name += 9;
    int channel = find_channel(name, wcscspn(name, L"'"));
    if (channel >= 0) bookmark->at[bookmark->channel = channel] = _wtoi64(wcsstr(name, L"RecordId='") + 10);
  }
  return bookmark;
}

WINBOOL WINAPI EvtUpdateBookmark(EVT_HANDLE handle, EVT_HANDLE event) {
  LOCKED;
  REQUIRE(is_a(BOOKMARK, handle) && is_a(EVENT, event));
  Object *bookmark = handle;
  bookmark->channel = ((Object *)event)->channel;
  bookmark->at[bookmark->channel] = ((Object *)event)->id;
  return TRUE;
}

EVT_HANDLE WINAPI EvtCreateRenderContext(DWORD path_count, LPCWSTR *paths, DWORD flags) {
  LOCKED;
  REQUIRE(!path_count && !paths && (flags == EvtRenderContextSystem || flags == EvtRenderContextUser));
  Object *context = create(RENDER_CONTEXT);
  context->flags = flags;
  return context;
}

static void render_bookmark(Output *out, Object *bookmark) {
  WCHAR line[400];
  put_text(out, L"<BookmarkList>\r\n", 0);
  for (int c = 0; c < channel_count; c++) {
    if (!bookmark->at[c]) continue;
    const WCHAR *current = c == bookmark->channel ? L" IsCurrent='true'" : L"";
    swprintf(line, 400, L"  <Bookmark Channel='%ls' RecordId='%llu'%ls/>\r\n", channels[c].name, bookmark->at[c], current);
    put_text(out, line, 0);
  }
  put_text(out, L"</BookmarkList>", 0);
  put(out, L"", 2);
}

WINBOOL WINAPI EvtRender(EVT_HANDLE context, EVT_HANDLE fragment, DWORD flags, DWORD size, PVOID buffer, PDWORD used,
                         PDWORD value_count) {
  LOCKED;
  Object *object = fragment;
  REQUIRE(flags == EvtRenderEventValues ? is_a(RENDER_CONTEXT, context) : !context);
  REQUIRE(is_a(flags == EvtRenderBookmark ? BOOKMARK : EVENT, fragment));
  Output out = {buffer, size};
  *value_count = 0;
  if (flags == EvtRenderBookmark) render_bookmark(&out, object);
  else if (flags == EvtRenderEventXml) {
    calls.xml++;
    put_text(&out, object->event->xml, object->id);
    put(&out, L"", 2);
  } else if (((Object *)context)->flags == EvtRenderContextUser) {
    calls.data++;
    *value_count = put_data(&out, object->event);
  } else {
    if (object->event->damaged) FAIL(ERROR_INVALID_DATA);
    *value_count = put_system(&out, object->event, channels[object->channel].name, object->id);
  }
  *used = out.used;
  if (out.used <= size || (object->event && object->event->overclaims)) return TRUE;
  FAIL(ERROR_INSUFFICIENT_BUFFER);
}

EVT_HANDLE WINAPI EvtOpenPublisherMetadata(EVT_HANDLE session, LPCWSTR provider, LPCWSTR file, LCID locale, DWORD flags) {
  LOCKED;
  calls.publisher++;
  REQUIRE(!session && provider && !file && !flags);
  ASK_SERVICE(NULL);
  if (wcsncmp(provider, L"Uninstalled", 11) == 0) FAIL(ERROR_FILE_NOT_FOUND);
  return create(PUBLISHER);
}

static BOOL format(EVT_HANDLE publisher, Object *object, DWORD flags, DWORD size, LPWSTR buffer, PDWORD used) {
  static const WCHAR *levels[] = {L"Information", L"Critical", L"Error", L"Warning", L"Information", L"Verbose"};
  LOCKED;
  REQUIRE((!publisher || is_a(PUBLISHER, publisher)) && is_a(EVENT, object));
  DWORD refusal = refusal_for("EvtFormatMessage", publisher);
  if (refusal) FAIL(refusal);
  Event *event = object->event;
  calls.message += flags == EvtFormatMessageEvent;
  const WCHAR *text = flags == EvtFormatMessageLevel     ? levels[event->level % 6]
                      : flags == EvtFormatMessageKeyword ? event->keyword_names
                      : flags == EvtFormatMessageTask    ? event->task_name
                      : flags != EvtFormatMessageEvent   ? NULL
                      : publisher                        ? (event->local_message ?: event->message)
                      : event->origin                    ? event->message
                                                         : NULL;
  if (!text) FAIL(ERROR_EVT_MESSAGE_ID_NOT_FOUND);
  Output out = {(BYTE *)buffer, size * sizeof(WCHAR)};
  put_text(&out, text, object->id);
  put(&out, L"\0", flags == EvtFormatMessageKeyword ? 4 : 2);
  *used = out.used / sizeof(WCHAR);
  if (*used > size) FAIL(ERROR_INSUFFICIENT_BUFFER);
  // Windows adds a NUL that it does not count, even where that lies beyond the buffer.
  buffer[*used] = 0;
  if (flags == EvtFormatMessageKeyword)
    for (DWORD i = 0; i < *used; i++) buffer[i] = buffer[i] == ',' ? 0 : buffer[i];
  if (flags == EvtFormatMessageEvent && event->message_error) FAIL(event->message_error);
  return TRUE;
}

WINBOOL WINAPI EvtFormatMessage(EVT_HANDLE publisher, EVT_HANDLE handle, DWORD message_id, DWORD value_count,
                                PEVT_VARIANT values, DWORD flags, DWORD size, LPWSTR buffer, PDWORD used) {
  REQUIRE(is_a(EVENT, handle) && !message_id && !value_count && !values);
  Event *event = ((Object *)handle)->event;
  if (flags == EvtFormatMessageEvent && (event->slow_ms || event->hangs)) {
    note("slow lookup");
    Sleep(event->slow_ms);
    while (event->hangs && !awake) Sleep(10);
    if (event->hangs) FAIL(ERROR_EVT_MESSAGE_NOT_FOUND);
  }
  return format(publisher, handle, flags, size, buffer, used);
}

// Writing, which advapi32 does. The event goes to the channel Application, if there is one, and is noted.
HANDLE WINAPI RegisterEventSourceW(LPCWSTR server, LPCWSTR source) { return server ? NULL : _wcsdup(source); }

WINBOOL WINAPI DeregisterEventSource(HANDLE source) { return free(source), TRUE; }

WINBOOL WINAPI ReportEventW(HANDLE source, WORD type, WORD category, DWORD id, PSID user, WORD count, DWORD data_bytes,
                            LPCWSTR *texts, LPVOID data) {
  LOCKED;
  REQUIRE(source && count == 1 && wcslen(texts[0]) <= 31839 && !data_bytes);
  char text[3000] = "", level[] = "level=4", *fields[] = {"event", "Application", "1", level};
  WideCharToMultiByte(CP_UTF8, 0, texts[0], -1, text, sizeof text - 1, NULL, NULL);
  for (char *c = text; *c; c++) *c = *c == '\r' ? ' ' : *c == '\n' ? '|' : *c;
  level[6] = type == EVENTLOG_ERROR_TYPE ? '2' : type == EVENTLOG_WARNING_TYPE ? '3' : '4';
  note("reported %ls %s: %s", (WCHAR *)source, level, text);
  int channel = find_channel_a("Application");
  if (channel < 0) return TRUE;
  obey(fields, 4);
  Event *event = event_at(channel, channels[channel].next - 1);
  event->provider = _wcsdup(source);
  event->message = _wcsdup(texts[0]);
  event->xml = L"<Event/>";
  event->event_id = id;
  GetSystemTimeAsFileTime((FILETIME *)&event->time);
  Value *value = &event->values[event->value_count++];
  *value = (Value){EvtVarTypeString, 0, 2 * wcslen(texts[0]) + 2, (BYTE *)event->message};
  return TRUE;
}
