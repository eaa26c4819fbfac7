// LMDB has no checksums, so every stored value ends with a u32 LE CRC-32 of its key and itself.
import { crc32 } from "node:zlib";
import { copyBytes } from "../../transport/batch/copy.js";

export const SEAL_BYTES = 4;

const checksum = (key: Uint8Array, value: Uint8Array) => crc32(value, crc32(key));

/** Writes the value and its seal into `target`, which is exactly that long. */
export function seal(key: Uint8Array, value: Uint8Array, target: Buffer): Buffer {
  copyBytes(value, target);
  target.writeUInt32LE(checksum(key, target.subarray(0, value.length)), value.length);
  return target;
}

/** A view of the value, or undefined if it has changed since it was sealed. */
export function unseal(key: Uint8Array, sealed: Buffer): Buffer | undefined {
  const size = sealed.length - SEAL_BYTES;
  if (size <= 0) return undefined;
  const value = sealed.subarray(0, size);
  return checksum(key, value) === sealed.readUInt32LE(size) ? value : undefined;
}
