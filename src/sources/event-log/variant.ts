/** Decodes the EVT_VARIANT array that `EvtRender` writes. A value that leads outside the buffer throws a RangeError. */
import {
  ansiStringAt,
  bytesAt,
  fileTimeAt,
  guidAt,
  sidAt,
  systemTimeAt,
  wideStringAt,
} from "../../platform/win32/decode.js";
import { shortestFloat } from "../../platform/win32/json.js";
import { GUID, SYSTEMTIME } from "../../platform/win32/layouts.js";
import type { OutputBuffer } from "../../platform/win32/memory.js";
import type { Datum, IntegerType } from "./event.js";
import * as evt from "./layouts.js";

interface Kind {
  /** The bytes of one value; 0 when they vary, so that an array holds pointers. */
  size: number;
  read(bytes: Buffer, at: number): Datum;
}

const POINTER_BYTES = 8;

const signed = (type: IntegerType, size: number): Kind => ({
  size,
  read: (bytes, at) => [type, String(size === 8 ? bytes.readBigInt64LE(at) : bytes.readIntLE(at, size))],
});

const unsigned = (type: IntegerType, size: number): Kind => ({
  size,
  read: (bytes, at) => [type, String(size === 8 ? bytes.readBigUInt64LE(at) : bytes.readUIntLE(at, size))],
});

const wideString: Kind = { size: 0, read: (bytes, at) => ["string", wideStringAt(bytes, at)] };

const KINDS: Record<number, Kind> = {
  [evt.EvtVarTypeString]: wideString,
  [evt.EvtVarTypeEvtXml]: wideString,
  [evt.EvtVarTypeAnsiString]: { size: 0, read: (bytes, at) => ["string", ansiStringAt(bytes, at)] },
  [evt.EvtVarTypeSByte]: signed("byte", 1),
  [evt.EvtVarTypeByte]: unsigned("unsignedByte", 1),
  [evt.EvtVarTypeInt16]: signed("short", 2),
  [evt.EvtVarTypeUInt16]: unsigned("unsignedShort", 2),
  [evt.EvtVarTypeInt32]: signed("int", 4),
  [evt.EvtVarTypeUInt32]: unsigned("unsignedInt", 4),
  [evt.EvtVarTypeInt64]: signed("long", 8),
  [evt.EvtVarTypeUInt64]: unsigned("unsignedLong", 8),
  // .NET reads this one as signed, and so the AWS agent sends it.
  [evt.EvtVarTypeHexInt32]: signed("int", 4),
  [evt.EvtVarTypeHexInt64]: unsigned("unsignedLong", 8),
  [evt.EvtVarTypeSizeT]: unsigned("unsignedLong", 8),
  [evt.EvtVarTypeSingle]: { size: 4, read: (bytes, at) => ["float", String(shortestFloat(bytes.readFloatLE(at)))] },
  [evt.EvtVarTypeDouble]: { size: 8, read: (bytes, at) => ["double", String(bytes.readDoubleLE(at))] },
  [evt.EvtVarTypeBoolean]: { size: 4, read: (bytes, at) => ["boolean", bytes.readInt32LE(at) !== 0] },
  [evt.EvtVarTypeGuid]: { size: GUID.size, read: (bytes, at) => ["guid", guidAt(bytes, at)] },
  [evt.EvtVarTypeFileTime]: { size: 8, read: (bytes, at) => ["fileTime", fileTimeAt(bytes, at, "local")] },
  [evt.EvtVarTypeSysTime]: { size: SYSTEMTIME.size, read: (bytes, at) => ["systemTime", systemTimeAt(bytes, at)] },
  [evt.EvtVarTypeSid]: { size: 0, read: (bytes, at) => ["sid", sidAt(bytes, at)] },
};

function readBehind(output: OutputBuffer, pointerAt: number, kind: Kind): Datum {
  const at = output.follow(pointerAt);
  return at === undefined ? null : kind.read(output.bytes, at);
}

/** The value at `index`. Null also stands for a type that has no meaning outside Windows, such as a handle. */
export function variantAt(output: OutputBuffer, index: number): Datum {
  const { bytes } = output;
  const at = index * evt.EVT_VARIANT.size;
  const flags = bytes.readUInt32LE(at + evt.EVT_VARIANT.Type);
  const type = flags & evt.EVT_VARIANT_TYPE_MASK;
  const isArray = (flags & evt.EVT_VARIANT_TYPE_ARRAY) !== 0;
  const kind = KINDS[type];
  if (kind && !isArray) {
    return kind.size > 0 && kind.size <= POINTER_BYTES ? kind.read(bytes, at) : readBehind(output, at, kind);
  }
  if (!kind && type !== evt.EvtVarTypeBinary) return null;

  const count = bytes.readUInt32LE(at + evt.EVT_VARIANT.Count);
  const first = count === 0 ? 0 : (output.follow(at) ?? -1);
  const stride = kind ? kind.size || POINTER_BYTES : 1;
  const items = bytesAt(bytes, first, count * stride);
  if (!kind || type === evt.EvtVarTypeByte) return ["base64Binary", items.toString("base64")];
  const read = (itemAt: number) => (kind.size > 0 ? kind.read(bytes, itemAt) : readBehind(output, itemAt, kind));
  return ["array", Array.from({ length: count }, (_, item) => read(first + item * stride))];
}
