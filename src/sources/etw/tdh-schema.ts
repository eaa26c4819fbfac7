/** Reads what TDH says of an event. Each function throws a RangeError for bytes that make no sense. */
import { wideStringAt } from "../../platform/win32/decode.js";
import * as api from "./layouts.js";
import {
  EVENT_MAP_ENTRY as ENTRY,
  TRACE_EVENT_INFO as INFO,
  EVENT_MAP_INFO as MAP,
  EVENT_PROPERTY_INFO as PROPERTY,
} from "./layouts.js";
import type { Field, Schema, ValueMap } from "./schema.js";

/** Structs name their members by index, so a faulty schema can nest without end. */
const MAX_DEPTH = 32;
const MAX_FIELDS = 4096;

/** The text whose offset is stored at `at`. */
function textAt(bytes: Buffer, at: number): string | undefined {
  const offset = bytes.readUInt32LE(at);
  return offset === 0 ? undefined : wideStringAt(bytes, offset);
}

/** An EVENT_MAP_INFO. Undefined for the kinds that map texts. */
export function readMap(bytes: Buffer): ValueMap | undefined {
  const flags = bytes.readUInt32LE(MAP.Flag);
  const numeric = bytes.readUInt32LE(MAP.MapEntryValueType) === api.EVENTMAP_ENTRY_VALUETYPE_ULONG;
  if (!numeric || flags & api.EVENTMAP_INFO_FLAG_MANIFEST_PATTERNMAP) return undefined;
  const byBitNumber = flags & api.EVENTMAP_INFO_FLAG_WBEM_BITMAP;
  const names: ValueMap["names"] = [];
  for (let index = 0; index < bytes.readUInt32LE(MAP.EntryCount); index++) {
    const at = MAP.MapEntryArray + index * ENTRY.size;
    const value = flags & api.EVENTMAP_INFO_FLAG_WBEM_NO_MAP ? index : bytes.readUInt32LE(at + ENTRY.Value);
    // TDH ends each name with a space.
    names.push([byBitNumber ? (1 << value) >>> 0 : value, textAt(bytes, at + ENTRY.OutputOffset)?.trimEnd() ?? ""]);
  }
  const byMask = flags & (api.EVENTMAP_INFO_FLAG_MANIFEST_BITMAP | api.EVENTMAP_INFO_FLAG_WBEM_FLAG);
  return { bits: (byBitNumber | byMask) !== 0, names };
}

/** A TRACE_EVENT_INFO. */
export function readSchema(bytes: Buffer, findMap: (name: string) => ValueMap | undefined): Schema {
  const propertyCount = bytes.readUInt32LE(INFO.PropertyCount);
  let fieldsRead = 0;

  function readField(index: number, depth: number): Field {
    const at = INFO.EventPropertyInfoArray + index * PROPERTY.size;
    const short = (member: keyof typeof PROPERTY) => bytes.readUInt16LE(at + PROPERTY[member]);
    const flags = bytes.readUInt32LE(at + PROPERTY.Flags);
    const field: Field = { index, name: textAt(bytes, at + PROPERTY.NameOffset) ?? "" };
    if (flags & api.PropertyParamCount) field.count = { from: short("count") };
    else if (flags & api.PropertyParamFixedCount || short("count") > 1) field.count = short("count");
    if (flags & api.PropertyStruct) {
      const members = readFields(
        short("structType.StructStartIndex"),
        short("structType.NumOfStructMembers"),
        depth + 1,
      );
      return { ...field, members };
    }
    if (flags & api.PropertyParamLength) field.length = { from: short("length") };
    else if (flags & api.PropertyParamFixedLength || short("length") > 0) field.length = short("length");
    // A custom schema's offset lies where the map's would.
    const mapName =
      !(flags & api.PropertyHasCustomSchema) && textAt(bytes, at + PROPERTY["nonStructType.MapNameOffset"]);
    if (mapName) field.map = findMap(mapName);
    return { ...field, inType: short("nonStructType.InType"), outType: short("nonStructType.OutType") };
  }

  function readFields(first: number, count: number, depth: number): Field[] {
    fieldsRead += count;
    if (first + count > propertyCount) throw new RangeError("its schema names a field that it lacks");
    if (depth > MAX_DEPTH || fieldsRead > MAX_FIELDS) throw new RangeError("its schema is too large");
    return Array.from({ length: count }, (_, offset) => readField(first + offset, depth));
  }

  return {
    provider: textAt(bytes, INFO.ProviderNameOffset) ?? "",
    task: textAt(bytes, INFO.TaskNameOffset),
    opcode: textAt(bytes, INFO.OpcodeNameOffset),
    message: textAt(bytes, INFO.EventMessageOffset),
    fields: readFields(0, bytes.readUInt32LE(INFO.TopLevelPropertyCount), 0),
  };
}
