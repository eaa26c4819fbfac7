/** ETW's and TDH's constants and layouts, in the form that src/platform/win32/layouts.ts describes. */

export const ERROR_ALREADY_EXISTS = 183;
export const ERROR_NO_SYSTEM_RESOURCES = 1450;
export const ERROR_WMI_INSTANCE_NOT_FOUND = 4201;
export const ComputerNameDnsDomain = 2;

export const WNODE_FLAG_TRACED_GUID = 0x20000;
export const EVENT_TRACE_REAL_TIME_MODE = 0x100;
export const EVENT_TRACE_CONTROL_QUERY = 0;
export const EVENT_TRACE_CONTROL_STOP = 1;
export const EVENT_CONTROL_CODE_ENABLE_PROVIDER = 1;
export const PROCESS_TRACE_MODE_REAL_TIME = 0x100;
export const PROCESS_TRACE_MODE_EVENT_RECORD = 0x10000000;

export const EVENT_TRACE_PROPERTIES = {
  size: 120,
  "Wnode.BufferSize": 0,
  "Wnode.ClientContext": 40,
  "Wnode.Flags": 44,
  BufferSize: 48,
  MinimumBuffers: 52,
  MaximumBuffers: 56,
  LogFileMode: 64,
  FlushTimer: 68,
  EventsLost: 88,
  RealTimeBuffersLost: 100,
  LoggerNameOffset: 116,
} as const;

export const EVENT_TRACE_LOGFILEW = {
  size: 448,
  LoggerName: 8,
  ProcessTraceMode: 28,
  BufferCallback: 400,
  EventRecordCallback: 424,
} as const;

export const EVENT_HEADER_FLAG_STRING_ONLY = 4;
export const EVENT_HEADER_FLAG_32_BIT_HEADER = 0x20;
export const EVENT_HEADER = {
  size: 80,
  Flags: 4,
  ThreadId: 8,
  ProcessId: 12,
  TimeStamp: 16,
  ProviderId: 24,
  "EventDescriptor.Id": 40,
  "EventDescriptor.Version": 42,
  "EventDescriptor.Level": 44,
  "EventDescriptor.Opcode": 45,
  "EventDescriptor.Task": 46,
  "EventDescriptor.Keyword": 48,
  ActivityId: 64,
} as const;

export const EVENT_RECORD = {
  size: 112,
  ExtendedDataCount: 84,
  UserDataLength: 86,
  ExtendedData: 88,
  UserData: 96,
} as const;

export const EVENT_HEADER_EXT_TYPE_EVENT_SCHEMA_TL = 11;
export const EVENT_HEADER_EXTENDED_DATA_ITEM = { size: 16, ExtType: 2, DataSize: 6, DataPtr: 8 } as const;

export const PROVIDER_ENUMERATION_INFO = { size: 32, NumberOfProviders: 0, TraceProviderInfoArray: 8 } as const;
export const TRACE_PROVIDER_INFO = { size: 24, ProviderGuid: 0, ProviderNameOffset: 20 } as const;

export const TRACE_EVENT_INFO = {
  size: 136,
  ProviderNameOffset: 52,
  TaskNameOffset: 68,
  OpcodeNameOffset: 72,
  EventMessageOffset: 76,
  PropertyCount: 100,
  TopLevelPropertyCount: 104,
  EventPropertyInfoArray: 112,
} as const;

export const PropertyStruct = 1;
export const PropertyParamLength = 2;
export const PropertyParamCount = 4;
export const PropertyParamFixedLength = 0x10;
export const PropertyParamFixedCount = 0x20;
export const PropertyHasCustomSchema = 0x80;
export const EVENT_PROPERTY_INFO = {
  size: 24,
  Flags: 0,
  NameOffset: 4,
  "nonStructType.InType": 8,
  "nonStructType.OutType": 10,
  "nonStructType.MapNameOffset": 12,
  "structType.StructStartIndex": 8,
  "structType.NumOfStructMembers": 10,
  count: 16,
  length: 18,
} as const;

export const EVENTMAP_INFO_FLAG_MANIFEST_BITMAP = 2;
export const EVENTMAP_INFO_FLAG_MANIFEST_PATTERNMAP = 4;
export const EVENTMAP_INFO_FLAG_WBEM_BITMAP = 0x10;
export const EVENTMAP_INFO_FLAG_WBEM_FLAG = 0x20;
export const EVENTMAP_INFO_FLAG_WBEM_NO_MAP = 0x40;
export const EVENTMAP_ENTRY_VALUETYPE_ULONG = 0;
export const EVENT_MAP_INFO = { size: 24, Flag: 4, EntryCount: 8, MapEntryValueType: 12, MapEntryArray: 16 } as const;
export const EVENT_MAP_ENTRY = { size: 8, OutputOffset: 0, Value: 4 } as const;
