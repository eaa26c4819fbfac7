/**
 * The aggregated record of the Kinesis Producer Library: four magic bytes, a protobuf message, and the message's MD5.
 *
 *   0A  length  key                               the only partition key, so that all records stay in its shard
 *   1A  length  08 00  1A  length  data           for each record: the key's index, and the data
 */
import { hash } from "node:crypto";

const MAGIC = Buffer.from("f3899ac2", "hex");
const DIGEST_BYTES = 16;
const KEY_TAG = 0x0a;
const RECORD_TAG = 0x1a;
const KEY_INDEX_TAG = 0x08;
const DATA_TAG = 0x1a;

const varintBytes = (value: number) => Math.ceil((32 - Math.clz32(value | 1)) / 7);
const fieldBytes = (length: number) => 1 + varintBytes(length) + length;
const recordBytes = (data: Uint8Array) => 2 + fieldBytes(data.length);

export function aggregate(key: string, records: readonly Uint8Array[]): Buffer {
  const keyBytes = Buffer.byteLength(key);
  const messageBytes = records.reduce((sum, data) => sum + fieldBytes(recordBytes(data)), fieldBytes(keyBytes));
  const blob = Buffer.allocUnsafe(MAGIC.length + messageBytes + DIGEST_BYTES);
  let at = MAGIC.copy(blob);
  const field = (tag: number, value: number) => {
    blob[at++] = tag;
    for (; value > 0x7f; value >>>= 7) blob[at++] = value | 0x80;
    blob[at++] = value;
  };

  field(KEY_TAG, keyBytes);
  at += blob.write(key, at);
  for (const data of records) {
    field(RECORD_TAG, recordBytes(data));
    field(KEY_INDEX_TAG, 0);
    field(DATA_TAG, data.length);
    blob.set(data, at);
    at += data.length;
  }
  blob.write(hash("md5", blob.subarray(MAGIC.length, at)), at, "hex");
  return blob;
}
