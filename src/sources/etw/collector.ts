import { messageOf } from "../../base/errors.js";
import type { SourceContext } from "../../contracts/source.js";
import { guidAt, guidBytes } from "../../platform/win32/decode.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { ERROR_SUCCESS } from "../../platform/win32/layouts.js";
import { OutputBuffer, pointerAt } from "../../platform/win32/memory.js";
import { etw } from "./bindings.js";
import { MANIFEST_EVENT_ID, ManifestAssembler } from "./event-source.js";
import {
  EVENT_HEADER_EXT_TYPE_EVENT_SCHEMA_TL,
  EVENT_HEADER_FLAG_STRING_ONLY,
  EVENT_RECORD,
  EVENT_HEADER as HEADER,
  EVENT_HEADER_EXTENDED_DATA_ITEM as ITEM,
} from "./layouts.js";
import type { Outbox } from "./outbox.js";
import { type Schema, STRING_ONLY_FIELDS } from "./schema.js";
import { readMap, readSchema } from "./tdh-schema.js";

/** Windows' notes to the consumer: the trace's header, and that something was lost. */
const TRACE_OWN_PROVIDERS = ["68fdd900-4a3e-11d1-84f4-0000f80464e3", "6a399ae0-4bc6-4de9-870b-3657f8947e7e"];
const TRACE_OWN_PREFIXES = TRACE_OWN_PROVIDERS.map((guid) => guidBytes(guid)!.toString("latin1"));
const MAX_DATA_BYTES = 0xffff;
const MAX_EXTENDED_ITEMS = 64;
const MAX_SCHEMA_CHARS = 512 << 10;
const MAX_CACHE_CHARS = 16 << 20;
/** A manifest can be installed while the trace runs. */
const ASK_AGAIN_MS = 60_000;

function copy(address: number, length: number, target: Buffer): void {
  if (length === 0) return;
  if (address === 0 || length > target.length) throw new RangeError("Windows gave a length without data to match");
  etw().RtlMoveMemory(target, address, length);
}

interface Known {
  /** A `Schema` as JSON. */
  text: string;
  /** Set when Windows had no schema. */
  askAgainAt?: number;
}

/** Copies each event out of Windows' memory, which is valid only during the callback, and finds its schema. */
export class Collector {
  readonly #record = Buffer.alloc(HEADER.size + MAX_DATA_BYTES);
  readonly #data = this.#record.subarray(HEADER.size);
  readonly #items = Buffer.alloc(MAX_EXTENDED_ITEMS * ITEM.size);
  readonly #metadata = Buffer.alloc(MAX_DATA_BYTES);
  readonly #info = new OutputBuffer();
  readonly #map = new OutputBuffer();
  readonly #manifests = new ManifestAssembler();
  readonly #cache = new Map<string, Known>();
  #cacheChars = 0;

  constructor(
    readonly providerName: string,
    readonly outbox: Outbox,
    readonly context: Pick<SourceContext, "counters" | "log" | "guard">,
  ) {}

  /** `address` is that of an EVENT_RECORD. */
  take(address: number): void {
    const record = this.#record;
    copy(address, EVENT_RECORD.size, record);
    // The provider, then id, version, channel, level, opcode and task.
    const kind = record.toString("latin1", HEADER.ProviderId, HEADER["EventDescriptor.Keyword"]);
    if (TRACE_OWN_PREFIXES.some((prefix) => kind.startsWith(prefix))) return;
    const ownSchema = this.#ownSchema();
    const length = record.readUInt16LE(EVENT_RECORD.UserDataLength);
    // This overwrites all of the EVENT_RECORD but its header.
    copy(pointerAt(record, EVENT_RECORD.UserData), length, this.#data);
    this.context.counters.add("bytesRead", HEADER.size + length);
    if (this.#tookManifest(length)) return;

    const key = kind + ownSchema;
    let known = this.#cache.get(key);
    if (!known || (known.askAgainAt && performance.now() > known.askAgainAt)) {
      known = this.#learn(address, ownSchema === "");
      this.#remember(key, known);
    }
    this.outbox.add(record.subarray(0, HEADER.size + length), known.text);
  }

  get #isStringOnly(): boolean {
    return (this.#record.readUInt16LE(HEADER.Flags) & EVENT_HEADER_FLAG_STRING_ONLY) !== 0;
  }

  /** What the event says of its own form. TraceLogging events all have one id, and only this tells them apart. */
  #ownSchema(): string {
    if (this.#isStringOnly) return "string";
    const count = Math.min(this.#record.readUInt16LE(EVENT_RECORD.ExtendedDataCount), MAX_EXTENDED_ITEMS);
    const items = this.#items;
    copy(pointerAt(this.#record, EVENT_RECORD.ExtendedData), count * ITEM.size, items);
    for (let at = 0; at < count * ITEM.size; at += ITEM.size) {
      if (items.readUInt16LE(at + ITEM.ExtType) !== EVENT_HEADER_EXT_TYPE_EVENT_SCHEMA_TL) continue;
      const length = items.readUInt16LE(at + ITEM.DataSize);
      copy(pointerAt(items, at + ITEM.DataPtr), length, this.#metadata);
      return this.#metadata.toString("latin1", 0, length);
    }
    return "";
  }

  /** True when the event was a piece of an EventSource's manifest. */
  #tookManifest(length: number): boolean {
    if (this.#record.readUInt16LE(HEADER["EventDescriptor.Id"]) !== MANIFEST_EVENT_ID) return false;
    const outcome = this.#manifests.take(this.#record.readUInt32LE(HEADER.ProcessId), this.#data.subarray(0, length));
    if (outcome === "learned") this.#forget();
    if (outcome === "unusable") this.context.log.warn(`the manifest that ${this.providerName} sent cannot be used`);
    return outcome !== "foreign";
  }

  #learn(address: number, mayBeInManifest: boolean): Known {
    const { providerName: provider } = this;
    if (this.#isStringOnly) return { text: JSON.stringify({ provider, message: "%1", fields: STRING_ONLY_FIELDS }) };
    const id = this.#record.readUInt16LE(HEADER["EventDescriptor.Id"]);
    const version = this.#record.readUInt8(HEADER["EventDescriptor.Version"]);
    try {
      const schema = (mayBeInManifest && this.#manifests.schemaOf(id, version)) || this.#askWindows(address);
      const text = JSON.stringify({ ...schema, provider: schema.provider || provider });
      if (text.length > MAX_SCHEMA_CHARS) throw new RangeError("its schema is too large");
      return { text };
    } catch (error) {
      const source = `${provider} {${guidAt(this.#record, HEADER.ProviderId)}}`;
      this.context.log.warn(`event ${id} of ${source} is sent undecoded: ${messageOf(error)}`);
      return { text: JSON.stringify({ provider } satisfies Schema), askAgainAt: performance.now() + ASK_AGAIN_MS };
    }
  }

  #askWindows(address: number): Schema {
    const { TdhGetEventInformation, TdhGetEventMapInformation } = etw();
    const code = this.#info.fill((buffer, size) => TdhGetEventInformation(address, 0, null, buffer, size));
    if (code !== ERROR_SUCCESS) throw new Win32Error("TdhGetEventInformation", code);
    return readSchema(this.#info.bytes, (name) => {
      this.context.guard.beat();
      const found = this.#map.fill((buffer, size) => TdhGetEventMapInformation(address, name, buffer, size));
      return found === ERROR_SUCCESS ? readMap(this.#map.bytes) : undefined;
    });
  }

  #remember(key: string, known: Known): void {
    if (this.#cacheChars > MAX_CACHE_CHARS) this.#forget();
    this.#cacheChars += key.length + known.text.length;
    this.#cache.set(key, known);
  }

  #forget(): void {
    this.#cache.clear();
    this.#cacheChars = 0;
  }
}
