/** How the events of one kind are laid out. Plain data: it travels with each batch, as JSON. */
export interface Schema {
  provider: string;
  task?: string | undefined;
  opcode?: string | undefined;
  /** With `%1` for the first field. */
  message?: string | undefined;
  /** Absent when nobody knows the layout. */
  fields?: readonly Field[];
}

/** A number, or the `index` of the earlier field that holds it. */
export type Amount = number | { from: number };

export interface Field {
  /** Unique in the schema. */
  index: number;
  name: string;
  /** One of `IN`; a struct has `members` instead. */
  inType?: number;
  outType?: number;
  members?: readonly Field[];
  /** Set for an array. */
  count?: Amount | undefined;
  /** Of a text in characters, or of a binary in bytes. */
  length?: Amount | undefined;
  map?: ValueMap | undefined;
}

export interface ValueMap {
  /** Each name stands for some bits, not for a whole value. */
  bits: boolean;
  names: [value: number, name: string][];
}

/** Windows' TDH_INTYPE values, under the names that manifests give them after "win:". */
export const IN = {
  Null: 0,
  UnicodeString: 1,
  AnsiString: 2,
  Int8: 3,
  UInt8: 4,
  Int16: 5,
  UInt16: 6,
  Int32: 7,
  UInt32: 8,
  Int64: 9,
  UInt64: 10,
  Float: 11,
  Double: 12,
  Boolean: 13,
  Binary: 14,
  GUID: 15,
  Pointer: 16,
  FILETIME: 17,
  SYSTEMTIME: 18,
  SID: 19,
  HexInt32: 20,
  HexInt64: 21,
  CountedUnicodeString: 22,
  CountedAnsiString: 23,
  CountedBinary: 25,
  // The rest come from MOF classes and TraceLogging.
  CountedString: 300,
  ClassicCountedAnsiString: 301,
  ReversedCountedString: 302,
  ReversedCountedAnsiString: 303,
  UnterminatedString: 304,
  UnterminatedAnsiString: 305,
  UnicodeChar: 306,
  AnsiChar: 307,
  SizeT: 308,
  HexDump: 309,
  WbemSid: 310,
} as const;

/** The TDH_OUTTYPE values that change how a field is read. */
export const OUT = { String: 1, Boolean: 13, Port: 22, IPv4: 23, IPv6: 24 } as const;

/** Of an event that was written with EventWriteString. */
export const STRING_ONLY_FIELDS: readonly Field[] = [{ index: 0, name: "Message", inType: IN.UnicodeString }];
