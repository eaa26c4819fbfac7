// Builds the bytes that Windows hands to an ETW consumer.

import { Counters } from "#src/contracts/counters.js";
import { guidBytes } from "#src/platform/win32/decode.js";
import * as api from "#src/sources/etw/layouts.js";
import { EtwParser } from "#src/sources/etw/parser.js";
import { IN } from "#src/sources/etw/schema.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";

const { EVENT_HEADER: HEADER, TRACE_EVENT_INFO: INFO, EVENT_PROPERTY_INFO: PROPERTY } = api;

export const ACME = "0a1b2c3d-1111-2222-3333-444455556666";
export const STARTED_AT = Date.parse("2024-03-05T08:00:00Z");

const sized = (size, write) => (value) => {
  const bytes = Buffer.alloc(size);
  bytes[write](value);
  return bytes;
};
export const u16 = sized(2, "writeUInt16LE");
export const u32 = sized(4, "writeUInt32LE");
export const u64 = sized(8, "writeBigUInt64LE");
export const f32 = sized(4, "writeFloatLE");
export const f64 = sized(8, "writeDoubleLE");
export const hex = (digits) => Buffer.from(digits, "hex");
export const wide = (text) => Buffer.from(`${text}\0`, "utf16le");
export const fileTime = (iso) => u64(BigInt(Date.parse(iso) - Date.UTC(1601, 0)) * 10_000n);

/** An EVENT_HEADER. */
export function header({ provider = ACME, id = 1, version = 0, opcode = 0, flags = 0, size = 0, pid = 812 } = {}) {
  const bytes = Buffer.alloc(HEADER.size);
  bytes.writeUInt16LE(size);
  bytes.writeUInt16LE(flags, HEADER.Flags);
  bytes.writeUInt32LE(4410, HEADER.ThreadId);
  bytes.writeUInt32LE(pid, HEADER.ProcessId);
  bytes.set(fileTime("2024-03-05T08:15:30.123Z"), HEADER.TimeStamp);
  bytes.set(guidBytes(provider), HEADER.ProviderId);
  bytes.writeUInt16LE(id, HEADER["EventDescriptor.Id"]);
  bytes.writeUInt8(version, HEADER["EventDescriptor.Version"]);
  bytes.writeUInt8(4, HEADER["EventDescriptor.Level"]);
  bytes.writeUInt8(opcode, HEADER["EventDescriptor.Opcode"]);
  bytes.writeBigUInt64LE(0x8000000000000400n, HEADER["EventDescriptor.Keyword"]);
  return bytes;
}

/** A struct of `size` bytes, followed by the texts that it points to. */
function withTexts(size, fill) {
  const parts = [Buffer.alloc(size)];
  const pointTo = (text, at) => {
    if (text === undefined) return;
    parts[0].writeUInt32LE(Buffer.concat(parts).length, at);
    parts.push(wide(text));
  };
  fill(parts[0], pointTo);
  return Buffer.concat(parts);
}

/**
 * A TRACE_EVENT_INFO. A property is `[name, type, { out, map, count, countFrom, length, lengthFrom, flags }]`, where
 * the type is a key of `IN`, a number, or `{ first, members }` for a struct. The first `top` are the top level.
 */
export function eventInfo(properties, { provider = "Acme-Worker", task, opcode, message, top } = {}) {
  return withTexts(INFO.EventPropertyInfoArray + properties.length * PROPERTY.size, (bytes, pointTo) => {
    pointTo(provider, INFO.ProviderNameOffset);
    pointTo(task, INFO.TaskNameOffset);
    pointTo(opcode, INFO.OpcodeNameOffset);
    pointTo(message, INFO.EventMessageOffset);
    bytes.writeUInt32LE(properties.length, INFO.PropertyCount);
    bytes.writeUInt32LE(top ?? properties.length, INFO.TopLevelPropertyCount);
    for (const [index, [name, type, more = {}]] of properties.entries()) {
      const at = INFO.EventPropertyInfoArray + index * PROPERTY.size;
      let flags = more.flags ?? 0;
      if (type.members) flags |= api.PropertyStruct;
      if ("countFrom" in more) flags |= api.PropertyParamCount;
      if ("lengthFrom" in more) flags |= api.PropertyParamLength;
      bytes.writeUInt32LE(flags, at + PROPERTY.Flags);
      pointTo(name, at + PROPERTY.NameOffset);
      bytes.writeUInt16LE(type.first ?? IN[type] ?? type, at + PROPERTY["nonStructType.InType"]);
      bytes.writeUInt16LE(type.members ?? more.out ?? 0, at + PROPERTY["nonStructType.OutType"]);
      pointTo(more.map, at + PROPERTY["nonStructType.MapNameOffset"]);
      bytes.writeUInt16LE(more.countFrom ?? more.count ?? 1, at + PROPERTY.count);
      bytes.writeUInt16LE(more.lengthFrom ?? more.length ?? 0, at + PROPERTY.length);
    }
  });
}

/** An EVENT_MAP_INFO, of `[value, name]` pairs. */
export function mapInfo(flags, entries) {
  const { EVENT_MAP_INFO: MAP, EVENT_MAP_ENTRY: ENTRY } = api;
  return withTexts(MAP.MapEntryArray + entries.length * ENTRY.size, (bytes, pointTo) => {
    bytes.writeUInt32LE(flags, MAP.Flag);
    bytes.writeUInt32LE(entries.length, MAP.EntryCount);
    for (const [index, [value, name]] of entries.entries()) {
      pointTo(`${name} `, MAP.MapEntryArray + index * ENTRY.size + ENTRY.OutputOffset);
      bytes.writeUInt32LE(value, MAP.MapEntryArray + index * ENTRY.size + ENTRY.Value);
    }
  });
}

/** A parser that has selected one event. */
export function parserOf(schema, data, head, decodesAddresses) {
  const builder = new BatchBuilder();
  builder.add(Buffer.concat([header(head), ...data]), { label: JSON.stringify(schema) });
  const detail = { machineName: "web1.example.com", startedAt: STARTED_AT };
  const parser = new EtwParser(new Counters(), decodesAddresses);
  parser.open(Batch.from(builder.finish({ readAt: STARTED_AT + 5, detail })));
  parser.select(0);
  return parser;
}

/** The data of the events in which an EventSource sends its manifest. */
export function manifestPieces(xml, count) {
  const bytes = Buffer.from(xml);
  const size = Math.ceil(bytes.length / count);
  return Array.from({ length: count }, (_, piece) =>
    Buffer.concat([hex("0101005b"), u16(count), u16(piece), bytes.subarray(piece * size, (piece + 1) * size)]),
  );
}

export const SHOP_MANIFEST = `<instrumentationManifest xmlns="http://schemas.microsoft.com/win/2004/08/events">
 <instrumentation><events><provider name="Acme-Shop" guid="{${ACME}}">
  <tasks><task name="Order" message="$(string.task_Order)" value="1"/></tasks>
  <maps><valueMap name="Size"><map value="0x2" message="$(string.map_Size.Large)"/></valueMap></maps>
  <events>
   <event value="7" version="1" task="Order" opcode="win:Start" message="$(string.event_7)" template="OrderArgs"/>
   <event value="8" task="Closed"/>
  </events>
  <templates><template tid="OrderArgs">
   <data name="item" inType="win:UnicodeString"/><data name="size" inType="win:Int32" map="Size"/>
   <data name="tagSize" inType="win:UInt32"/><data name="tag" inType="win:Binary" length="tagSize"/>
  </template></templates>
 </provider></events></instrumentation>
 <localization><resources culture="en-US"><stringTable>
  <string id="event_7" value="%2 %1 &amp; thé"/><string id="map_Size.Large" value="Large"/>
 </stringTable></resources></localization>
</instrumentationManifest>`;
export const SHOP_ORDER = [wide("pie"), u32(2), u32(2), hex("ffee")];
