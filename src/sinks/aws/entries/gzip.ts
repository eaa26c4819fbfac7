import { gzipSync } from "node:zlib";

/** On logs, the default level costs about twice the CPU of this one and saves few more bytes. */
const LEVEL = 2;

export const gzipEntry = ({ data, key }: { data: Uint8Array; key: string }) => ({
  // Without a fitting chunk size, every call allocates 16 KiB.
  data: gzipSync(data, { level: LEVEL, chunkSize: 256 + (data.length >> 1) }),
  key,
});
