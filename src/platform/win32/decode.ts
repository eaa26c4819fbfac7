/** Reads Windows types from bytes. Each function throws a RangeError instead of reading past the end. */
import { TICKS_PER_MS, type Time, type TimeKind } from "../dotnet/time.js";
import { GUID, SID, SYSTEMTIME } from "./layouts.js";

const MILLISECOND = BigInt(TICKS_PER_MS);
const FILETIME_EPOCH_MS = Date.UTC(1601, 0, 1);
/** The last instant of the year 9999, past which no .NET format can go. */
const MAX_FILETIME = 2_650_467_743_999_999_999n;

export function bytesAt(bytes: Buffer, at: number, length: number): Buffer {
  if (at < 0 || length < 0 || at + length > bytes.length) throw new RangeError("a value runs past its buffer");
  return bytes.subarray(at, at + length);
}

/** UTF-16 up to its NUL, or to the end of `bytes` when it has none. */
export function wideStringAt(bytes: Buffer, at: number): string {
  if (at < 0 || at > bytes.length) throw new RangeError("a string starts outside its buffer");
  let end = at;
  while (end + 1 < bytes.length && (bytes[end]! | bytes[end + 1]!) !== 0) end += 2;
  return bytes.toString("utf16le", at, end);
}

/** 8-bit text up to its NUL, or to the end of `bytes`. One character for each byte. */
export function ansiStringAt(bytes: Buffer, at: number): string {
  if (at < 0 || at > bytes.length) throw new RangeError("a string starts outside its buffer");
  const end = bytes.indexOf(0, at);
  return bytes.toString("latin1", at, end < 0 ? bytes.length : end);
}

/** Turns a GUID's bytes from memory order to written order, or back. */
function swapGuid(guid: Buffer): Buffer {
  guid.subarray(GUID.Data1, GUID.Data2).swap32();
  guid.subarray(GUID.Data2, GUID.Data4).swap16();
  return guid;
}

/** In lower case, with hyphens and no braces. */
export function guidAt(bytes: Buffer, at: number): string {
  const hex = swapGuid(Buffer.from(bytesAt(bytes, at, GUID.size))).toString("hex");
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

/** A GUID as it lies in memory. Braces are optional. Undefined when the text is not a GUID. */
export function guidBytes(text: string): Buffer | undefined {
  const bare = text.replace(/^\{(.*)\}$/, "$1");
  if (!/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(bare)) return undefined;
  return swapGuid(Buffer.from(bare.replaceAll("-", ""), "hex"));
}

export const sidLength = (subAuthorities: number): number => SID.SubAuthority + 4 * subAuthorities;

/** How many bytes the SID at `at` takes. */
export const sidLengthAt = (bytes: Buffer, at: number): number =>
  sidLength(bytes.readUInt8(at + SID.SubAuthorityCount));

/** Such as "S-1-5-18". */
export function sidAt(bytes: Buffer, at: number): string {
  const end = at + sidLengthAt(bytes, at);
  let text = `S-${bytes.readUInt8(at + SID.Revision)}-${bytes.readUIntBE(at + SID.IdentifierAuthority, 6)}`;
  for (let part = at + SID.SubAuthority; part < end; part += 4) text += `-${bytes.readUInt32LE(part)}`;
  return text;
}

/** A FILETIME, which counts 100 ns from 1601 in UTC. One past the year 9999 gives the end of that year. */
export function fileTimeAt(bytes: Buffer, at: number, kind: TimeKind): Time {
  const stored = bytes.readBigUInt64LE(at);
  const ticks = stored > MAX_FILETIME ? MAX_FILETIME : stored;
  return { epochMs: Number(ticks / MILLISECOND) + FILETIME_EPOCH_MS, ticks: Number(ticks % MILLISECOND), kind };
}

/** A SYSTEMTIME has no zone, so it stays digits: "2024-03-05T09:15:30.12". */
export function systemTimeAt(bytes: Buffer, at: number): string {
  const part = (name: keyof typeof SYSTEMTIME, digits = 2) =>
    String(bytes.readUInt16LE(at + SYSTEMTIME[name])).padStart(digits, "0");
  const date = `${part("wYear", 4)}-${part("wMonth")}-${part("wDay")}`;
  const fraction = `.${part("wMilliseconds", 3)}`.replace(/\.?0*$/, "");
  return `${date}T${part("wHour")}:${part("wMinute")}:${part("wSecond")}${fraction}`;
}
