import { SocketAddress } from "node:net";
import type { Scalar } from "./scalars.js";
import { type Field, OUT } from "./schema.js";

/** A field that is declared as a port or an IP address, as people write it. Both are in the network's byte order. */
export function asAddress(value: Scalar, { outType }: Field): Scalar {
  if (Buffer.isBuffer(value) && outType === OUT.IPv6 && value.length === 16) {
    return new SocketAddress({ family: "ipv6", address: value.toString("hex").replace(/.{4}(?!$)/g, "$&:") }).address;
  }
  if (typeof value !== "bigint") return value;
  const byte = (index: bigint) => (value >> (8n * index)) & 0xffn;
  if (outType === OUT.Port) return (byte(0n) << 8n) | byte(1n);
  return outType === OUT.IPv4 ? [0n, 1n, 2n, 3n].map(byte).join(".") : value;
}
