// Writes files in the AWS agent's formats.
import { join } from "node:path";
import { put } from "../../support/configs.js";

function int64(value) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(BigInt(value));
  return bytes;
}

const varint = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >> 7)]);
const ticks = (epochMs) => int64(621_355_968_000_000_000n + BigInt(epochMs) * 10_000n);
const string = (text) =>
  text === null ? Buffer.of(1) : Buffer.concat([Buffer.of(0, ...varint(Buffer.byteLength(text))), Buffer.from(text)]);
const blob = (text) => Buffer.concat([int64(Buffer.byteLength(text) + 1), Buffer.from(`${text}\n`)]);

const PAYLOADS = {
  KinesisFirehose: (text) => [blob(text)],
  KinesisStream: (text) => [string("key"), string(null), blob(text)],
  CloudWatchLogs: (text, time) => [string(text), ticks(time)],
  FileSystem: (text, time) => [string(text), ticks(time)],
  S3: (text) => [string(text)],
};

export const SINK_TYPES = Object.keys(PAYLOADS);

/** A record is its text, or `{ text, time }`. */
export function oldBatch(type, records) {
  const count = Buffer.alloc(4);
  count.writeInt32LE(records.length);
  const parts = records.flatMap((record) => {
    const { text = record, time = 1_700_000_000_000 } = record;
    return [ticks(time), ...PAYLOADS[type](text, time)];
  });
  return Buffer.concat([count, ...parts]);
}

export function putQueue(folder, batches, head = 0) {
  put(join(folder, "Index"), `${head} ${head + batches.length}`);
  return batches.map((bytes, index) => put(join(folder, String(head + index).padStart(9, "0")), bytes));
}

export const eventBookmark = (channel, id) =>
  `{"BookmarkText":"<BookmarkList>\r\n<Bookmark Channel='${channel}' RecordId='${id}' IsCurrent='true'/>\r\n</BookmarkList>"}`;
