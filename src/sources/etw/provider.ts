import { createHash } from "node:crypto";
import { bytesAt, guidBytes, wideStringAt } from "../../platform/win32/decode.js";
import { callAsync, Win32Error } from "../../platform/win32/errors.js";
import { ERROR_SUCCESS, GUID } from "../../platform/win32/layouts.js";
import { OutputBuffer } from "../../platform/win32/memory.js";
import { etw } from "./bindings.js";
import { PROVIDER_ENUMERATION_INFO, TRACE_PROVIDER_INFO } from "./layouts.js";

export interface Provider {
  /** As it lies in memory. */
  guid: Buffer;
  name: string;
  registered: boolean;
}

const EVENT_SOURCE_NAMESPACE = Buffer.from("482c2db2c39047c887f81a15bfc130fb", "hex");

/** The GUID that EventSource and TraceLogging providers derive from their names. */
export function hashedGuid(name: string): Buffer {
  // .NET changes case one character for one, so "ß" stays.
  const upper = name.replace(/./gs, (char) => (char.toUpperCase().length === 1 ? char.toUpperCase() : char));
  const hash = createHash("sha1").update(EVENT_SOURCE_NAMESPACE).update(Buffer.from(upper, "utf16le").swap16());
  const guid = hash.digest().subarray(0, GUID.size);
  guid[7] = (guid[7]! & 0x0f) | 0x50;
  return guid;
}

/** Listing can take seconds, so it runs on another thread. */
async function registeredProviders(): Promise<Provider[]> {
  const output = new OutputBuffer(256 << 10);
  const list = async (buffer: Buffer, size: Uint32Array) =>
    (await callAsync(etw().TdhEnumerateProviders, buffer, size)).result;
  const code = await output.fillAsync(list);
  if (code !== ERROR_SUCCESS) throw new Win32Error("TdhEnumerateProviders", code);
  const { bytes } = output;
  const providers: Provider[] = [];
  for (let index = 0; index < bytes.readUInt32LE(PROVIDER_ENUMERATION_INFO.NumberOfProviders); index++) {
    const at = PROVIDER_ENUMERATION_INFO.TraceProviderInfoArray + index * TRACE_PROVIDER_INFO.size;
    providers.push({
      guid: bytesAt(bytes, at + TRACE_PROVIDER_INFO.ProviderGuid, GUID.size),
      name: wideStringAt(bytes, bytes.readUInt32LE(at + TRACE_PROVIDER_INFO.ProviderNameOffset)),
      registered: true,
    });
  }
  return providers;
}

/** The provider that `ProviderName` stands for. Any text names one, as providers need not be registered. */
export async function findProvider(written: string): Promise<Provider> {
  const name = written.trim();
  const guid = guidBytes(name);
  const found = (await registeredProviders()).find((provider) =>
    guid ? provider.guid.equals(guid) : provider.name.toLowerCase() === name.toLowerCase(),
  );
  return found ?? { guid: guid ?? hashedGuid(name), name, registered: false };
}
