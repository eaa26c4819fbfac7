// The channels and events behind wevtapi.c, and how an event is laid out in a caller's buffer.
#pragma once
#include <sddl.h>

#define MAX_CHANNELS 128
#define MAX_VALUES 64

typedef struct {
  DWORD type, count, length;
  BYTE *bytes;
} Value;

typedef struct {
  WCHAR *provider, *computer, *message, *xml, *keyword_names, *task_name;
  // What this machine's provider makes of a forwarded event, if that differs.
  WCHAR *local_message;
  // A forwarded event's own channel and id.
  WCHAR *origin;
  ULONGLONG origin_id, time, keywords;
  int event_id, level, task, opcode, process, value_count;
  PSID user;
  Value values[MAX_VALUES];
  DWORD message_error, slow_ms;
  BOOL hangs, damaged, overclaims, stray_pointer, no_id;
} Event;

typedef struct {
  WCHAR *name;
  DWORD error;
  int clears;
  ULONGLONG first, next;
  // By record id.
  Event **events;
} Channel;

static Channel channels[MAX_CHANNELS];
static int channel_count;

static int find_channel(const WCHAR *name, size_t length) {
  for (int c = 0; c < channel_count; c++)
    if (wcslen(channels[c].name) == length && _wcsnicmp(channels[c].name, name, length) == 0) return c;
  return -1;
}

static int find_channel_a(const char *name) { return find_channel(wide(name), wcslen(wide(name))); }

static Event *event_at(int channel, ULONGLONG id) {
  return id >= channels[channel].first && id < channels[channel].next ? channels[channel].events[id] : NULL;
}

// A value is TYPE:COUNT:HEX. The strings of an array follow one another, each with its NUL.
static Event *read_event(char **field, int count) {
  Event *event = calloc(1, sizeof(Event));
  for (int i = 0; i < count; i++) {
    char *key = field[i], *text = strchr(key, '=');
    *text++ = 0;
#define TEXT_KEY(name) else if (is(key, #name)) event->name = wide(text)
#define NUMBER_KEY(name) else if (is(key, #name)) event->name = number(text)
    if (is(key, "user")) ConvertStringSidToSidA(text, &event->user);
    else if (is(key, "value")) {
      Value *value = &event->values[event->value_count++];
      value->type = strtoul(text, &text, 10);
      value->count = strtoul(text + 1, &text, 10);
      value->bytes = unhex(text + 1, &value->length);
    }
    TEXT_KEY(provider); TEXT_KEY(computer); TEXT_KEY(message); TEXT_KEY(xml); TEXT_KEY(keyword_names);
    TEXT_KEY(task_name); TEXT_KEY(origin); TEXT_KEY(local_message);
    NUMBER_KEY(origin_id); NUMBER_KEY(time); NUMBER_KEY(keywords); NUMBER_KEY(event_id); NUMBER_KEY(level);
    NUMBER_KEY(task); NUMBER_KEY(opcode); NUMBER_KEY(process); NUMBER_KEY(message_error); NUMBER_KEY(slow_ms);
    NUMBER_KEY(hangs); NUMBER_KEY(damaged); NUMBER_KEY(overclaims); NUMBER_KEY(stray_pointer); NUMBER_KEY(no_id);
    else note("misuse: no key %s", key);
  }
  return event;
}

// False when the command is not about a channel.
static BOOL obey_store(char **field, int count) {
  int known = count > 1 ? find_channel_a(field[1]) : -1;
  Channel *channel = &channels[known < 0 ? channel_count : known];
  if (is(field[0], "channel")) {
    if (known < 0) channels[channel_count++] = (Channel){.name = wide(field[1]), .first = 1, .next = 1};
    channel->error = count > 2 ? number(field[2]) : 0;
  } else if (is(field[0], "event")) {
    Event *event = read_event(field + 3, count - 3);
    ULONGLONG end = channel->next + number(field[2]);
    channel->events = realloc(channel->events, end * sizeof(Event *));
    while (channel->next < end) channel->events[channel->next++] = event;
  } else if (is(field[0], "clear")) {
    channel->first = channel->next = 1;
    channel->clears++;
  } else if (is(field[0], "overwrite")) channel->first += number(field[2]);
  else return FALSE;
  return TRUE;
}

// Counts all that is put, and copies what fits.
typedef struct {
  BYTE *buffer;
  DWORD size, used;
} Output;

static void *put(Output *out, const void *bytes, DWORD length) {
  BYTE *place = out->buffer + out->used;
  if (out->used + length <= out->size) memcpy(place, bytes, length);
  out->used += length;
  return place;
}

// Without a NUL.
static void put_text(Output *out, const WCHAR *text, ULONGLONG id) {
  WCHAR digits[24];
  for (const WCHAR *mark; (mark = wcsstr(text, L"{id}")); text = mark + 4) {
    put(out, text, 2 * (mark - text));
    put(out, digits, 2 * wcslen(_ui64tow(id, digits, 10)));
  }
  put(out, text, 2 * wcslen(text));
}

// Only the width of a value's type means anything, so the rest is filled with junk.
static EVT_VARIANT variant(DWORD type, const void *bytes, DWORD length) {
  EVT_VARIANT result = {.UInt64Val = 0xAAAAAAAAAAAAAAAA, .Count = 0xAAAAAAAA, .Type = type};
  memcpy(&result, bytes, length);
  return result;
}

static EVT_VARIANT pointing(Output *out, DWORD type, const void *bytes, DWORD length) {
  if (!bytes) return variant(EvtVarTypeNull, "", 0);
  void *place = put(out, bytes, length);
  return variant(type, &place, sizeof place);
}

static EVT_VARIANT string(Output *out, const WCHAR *text) {
  return pointing(out, EvtVarTypeString, text, text ? 2 * wcslen(text) + 2 : 0);
}

static DWORD put_system(Output *out, Event *event, const WCHAR *channel, ULONGLONG id) {
  EVT_VARIANT values[EvtSystemPropertyIdEND] = {0};
  out->used = sizeof values;
  values[EvtSystemProviderName] = string(out, event->provider);
  values[EvtSystemEventID] = variant(EvtVarTypeUInt16, &event->event_id, 2);
  values[EvtSystemLevel] = variant(EvtVarTypeByte, &event->level, 1);
  values[EvtSystemTask] = variant(EvtVarTypeUInt16, &event->task, 2);
  values[EvtSystemOpcode] = variant(EvtVarTypeByte, &event->opcode, 1);
  values[EvtSystemKeywords] = variant(EvtVarTypeHexInt64, &event->keywords, 8);
  values[EvtSystemTimeCreated] = variant(EvtVarTypeFileTime, &event->time, 8);
  if (!event->no_id) values[EvtSystemEventRecordId] = variant(EvtVarTypeUInt64, event->origin ? &event->origin_id : &id, 8);
  values[EvtSystemProcessID] = variant(EvtVarTypeUInt32, &event->process, 4);
  values[EvtSystemChannel] = string(out, event->origin ? event->origin : channel);
  values[EvtSystemComputer] = string(out, event->computer);
  values[EvtSystemUserID] = pointing(out, EvtVarTypeSid, event->user, event->user ? GetLengthSid(event->user) : 0);
  if (out->used <= out->size) memcpy(out->buffer, values, sizeof values);
  return EvtSystemPropertyIdEND;
}

static EVT_VARIANT data_variant(Output *out, Value *value) {
  switch (value->type) {
    case EvtVarTypeString | EVT_VARIANT_TYPE_ARRAY: {
      BYTE *first = put(out, value->bytes, value->length), *strings[MAX_VALUES];
      for (DWORD i = 0, at = 0; i < value->count; i++, at += 2 * wcslen((WCHAR *)(value->bytes + at)) + 2)
        strings[i] = first + at;
      return pointing(out, value->type, strings, value->count * sizeof(void *));
    }
    case EvtVarTypeString: case EvtVarTypeAnsiString: case EvtVarTypeBinary: case EvtVarTypeGuid:
    case EvtVarTypeSysTime: case EvtVarTypeSid:
      return pointing(out, value->type, value->bytes, value->length);
    default:
      if (value->type & EVT_VARIANT_TYPE_ARRAY) return pointing(out, value->type, value->bytes, value->length);
      return variant(value->type, value->bytes, value->length);
  }
}

static DWORD put_data(Output *out, Event *event) {
  EVT_VARIANT values[MAX_VALUES];
  DWORD length = out->used = event->value_count * sizeof(EVT_VARIANT);
  for (int i = 0; i < event->value_count; i++) {
    values[i] = data_variant(out, &event->values[i]);
    values[i].Count = event->values[i].count;
  }
  if (event->stray_pointer) values[0].UInt64Val += out->size;
  if (out->used <= out->size) memcpy(out->buffer, values, length);
  return event->value_count;
}
