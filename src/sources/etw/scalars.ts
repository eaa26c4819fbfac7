/** Reads one value of each in-type. Integers have the signs that the AWS agent gives them, not those declared. */
import { isUtf8 } from "node:buffer";
import { parseJsonDate } from "../../platform/dotnet/json-text.js";
import type { Time } from "../../platform/dotnet/time.js";
import { fileTimeAt, guidAt, sidAt, sidLengthAt, systemTimeAt, wideStringAt } from "../../platform/win32/decode.js";
import { shortestFloat } from "../../platform/win32/json.js";
import { GUID, SYSTEMTIME } from "../../platform/win32/layouts.js";
import { type Field, IN, OUT } from "./schema.js";

export type Scalar = null | string | boolean | number | bigint | Time | Buffer;

const IPV6_BYTES = 16;

/** A place in an event's data. Reading past the end throws a RangeError. */
export class Cursor {
  at = 0;

  constructor(
    readonly data: Buffer,
    readonly pointerBytes: 4 | 8,
  ) {}

  /** Moves on, and returns where it was. */
  skip(length: number): number {
    if (length > this.data.length - this.at) throw new RangeError("the event is shorter than its schema");
    this.at += length;
    return this.at - length;
  }

  take(length = this.data.length - this.at): Buffer {
    return this.data.subarray(this.skip(length), this.at);
  }
}

/** `length` is what the schema says, if it does. */
type Read = (cursor: Cursor, length: number | undefined, field: Field) => Scalar;

const wide = (bytes: Buffer) => wideStringAt(bytes, 0);

/** An event does not name its code page. */
function narrow(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  const text = end < 0 ? bytes : bytes.subarray(0, end);
  return text.toString(isUtf8(text) ? "utf8" : "latin1");
}

/** Some providers leave the NUL off their last text. */
function terminated(cursor: Cursor, unit: 1 | 2): Buffer {
  const { data, at } = cursor;
  let end = at + unit;
  while (end + unit <= data.length && (data[end - 1]! | data[end - unit]!) !== 0) end += unit;
  return cursor.take(end - at);
}

const counted = (cursor: Cursor) => cursor.take(cursor.data.readUInt16LE(cursor.skip(2)));
const reversed = (cursor: Cursor) => cursor.take(cursor.data.readUInt16BE(cursor.skip(2)));
const int32 = (cursor: Cursor) => BigInt(cursor.data.readInt32LE(cursor.skip(4)));
const int64 = (cursor: Cursor) => cursor.data.readBigInt64LE(cursor.skip(8));
const sid = (cursor: Cursor) => sidAt(cursor.data, cursor.skip(sidLengthAt(cursor.data, cursor.at)));

const pointer = (cursor: Cursor) =>
  cursor.pointerBytes === 4 ? BigInt.asUintN(32, int32(cursor)) : cursor.data.readBigUInt64LE(cursor.skip(8));

const int8: Read = (cursor, _, { outType }) => {
  if (outType === OUT.String) return narrow(cursor.take(1));
  const byte = cursor.data[cursor.skip(1)]!;
  return outType === OUT.Boolean ? byte !== 0 : BigInt(byte);
};

const int16: Read = (cursor, _, { outType }) =>
  outType === OUT.String ? wide(cursor.take(2)) : BigInt(cursor.data.readInt16LE(cursor.skip(2)));

const binary: Read = (cursor, length, { outType }) => cursor.take(length ?? (outType === OUT.IPv6 ? IPV6_BYTES : 0));

function systemTime(cursor: Cursor): Scalar {
  const digits = systemTimeAt(cursor.data, cursor.skip(SYSTEMTIME.size));
  return parseJsonDate(digits) ?? digits;
}

/** A TOKEN_USER and then the SID that it points to; or four bytes of zero for no user. */
function wbemSid(cursor: Cursor): Scalar {
  if (int32(cursor) === 0n) return null;
  cursor.skip(2 * cursor.pointerBytes - 4);
  return sid(cursor);
}

const READERS: Record<keyof typeof IN, Read> = {
  Null: () => null,
  UnicodeString: (cursor, length) => wide(length === undefined ? terminated(cursor, 2) : cursor.take(2 * length)),
  AnsiString: (cursor, length) => narrow(length === undefined ? terminated(cursor, 1) : cursor.take(length)),
  Int8: int8,
  UInt8: int8,
  Int16: int16,
  UInt16: int16,
  Int32: int32,
  UInt32: int32,
  Int64: int64,
  UInt64: int64,
  Float: (cursor) => shortestFloat(cursor.data.readFloatLE(cursor.skip(4))),
  Double: (cursor) => cursor.data.readDoubleLE(cursor.skip(8)),
  Boolean: (cursor) => int32(cursor) !== 0n,
  Binary: binary,
  GUID: (cursor) => guidAt(cursor.data, cursor.skip(GUID.size)),
  Pointer: pointer,
  FILETIME: (cursor) => fileTimeAt(cursor.data, cursor.skip(8), "local"),
  SYSTEMTIME: systemTime,
  SID: sid,
  HexInt32: int32,
  HexInt64: int64,
  CountedUnicodeString: (cursor) => wide(counted(cursor)),
  CountedAnsiString: (cursor) => narrow(counted(cursor)),
  CountedBinary: counted,
  CountedString: (cursor) => wide(counted(cursor)),
  ClassicCountedAnsiString: (cursor) => narrow(counted(cursor)),
  ReversedCountedString: (cursor) => wide(reversed(cursor)),
  ReversedCountedAnsiString: (cursor) => narrow(reversed(cursor)),
  UnterminatedString: (cursor) => wide(cursor.take()),
  UnterminatedAnsiString: (cursor) => narrow(cursor.take()),
  UnicodeChar: (cursor) => wide(cursor.take(2)),
  AnsiChar: (cursor) => narrow(cursor.take(1)),
  SizeT: pointer,
  HexDump: (cursor) => cursor.take(cursor.data.readUInt32LE(cursor.skip(4))),
  WbemSid: wbemSid,
};

const BY_TYPE = new Map<number | undefined, Read>(
  Object.entries(READERS).map(([name, read]) => [IN[name as keyof typeof IN], read]),
);

export function readScalar(cursor: Cursor, length: number | undefined, field: Field): Scalar {
  const read = BY_TYPE.get(field.inType);
  if (!read) throw new RangeError(`the in-type ${field.inType} is unknown`);
  return read(cursor, length, field);
}

/** An integer field's bits as a number without a sign. */
export const unsignedOf = (value: bigint, { inType }: Field): bigint =>
  value >= 0n ? value : BigInt.asUintN(inType === IN.Int16 || inType === IN.UInt16 ? 16 : 32, value);
