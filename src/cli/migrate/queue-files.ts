/**
 * The AWS agent's file queue: a text file `Index` that holds `<head> <tail>`, and one file a batch, named by its number
 * in nine digits. Integers are little-endian.
 *
 *   batch    i32 count, then for each record a time and a payload
 *   time     i64 ticks of 100 ns since 0001-01-01, with no zone
 *   string   u8 1 for null; or u8 0, a varint length and UTF-8
 *   blob     i64 length and bytes, which end in a newline
 *   payload  Firehose: blob. Kinesis: two strings (its keys), blob. Logs and FileSystem: string, time. S3: string
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ifPresent, namesIn } from "../../agent/store/disk.js";
import { countOf } from "../../base/units.js";
import type { Say } from "./migration.js";

const TICKS_PER_MS = 10_000n;
const MS_BEFORE_1970 = 62_135_596_800_000;
const MS_BEFORE_10000 = 253_402_300_800_000;
const NEWLINE = 0x0a;

export interface OldRecord {
  bytes: Buffer;
  /** Epoch milliseconds, taking the ticks for UTC, which clocks.ts corrects. 0 when the record has none. */
  time: number;
}

/** Throws a RangeError at anything that does not fit the format. */
class BatchReader {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (length < 0 || length > this.bytes.length - this.at) throw new RangeError("a length runs past the end");
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  time(): number {
    const ticks = this.take(8).readBigInt64LE();
    const time = Number(ticks / TICKS_PER_MS) - MS_BEFORE_1970;
    if (ticks < 0 || time >= MS_BEFORE_10000) throw new RangeError("a time is out of range");
    return Math.max(0, time);
  }

  string(): Buffer {
    const marker = this.take(1)[0]!;
    if (marker > 1) throw new RangeError("a string has no marker");
    let length = 0;
    for (let scale = 1, more = marker === 0; more; scale *= 128) {
      if (scale > 2 ** 28) throw new RangeError("a length is too long");
      const byte = this.take(1)[0]!;
      length += (byte & 127) * scale;
      more = byte > 127;
    }
    return this.take(length);
  }

  /** Without its newline, which the sink adds again. */
  blob(): Buffer {
    const bytes = this.take(Number(this.take(8).readBigInt64LE()));
    return bytes.at(-1) === NEWLINE ? bytes.subarray(0, -1) : bytes;
  }
}

type Payload = (reader: BatchReader) => { bytes: Buffer; time?: number };

const logEvent: Payload = (reader) => ({ bytes: reader.string(), time: reader.time() });

/** By sink type. The others never had a file queue. */
export const PAYLOADS: Readonly<Record<string, Payload>> = {
  KinesisFirehose: (reader) => ({ bytes: reader.blob() }),
  KinesisStream(reader) {
    reader.string();
    reader.string();
    return { bytes: reader.blob() };
  },
  CloudWatchLogs: logEvent,
  CloudWatchLogsEMF: logEvent,
  FileSystem: logEvent,
  S3: (reader) => ({ bytes: reader.string() }),
};

/** Of a damaged file, the whole records before the damage. Empty records are left out. */
export function readOldBatch(bytes: Buffer, payload: Payload): { records: OldRecord[]; damage?: string } {
  const reader = new BatchReader(bytes);
  const records: OldRecord[] = [];
  try {
    for (let left = reader.take(4).readUInt32LE(); left > 0; left--) {
      const readAt = reader.time();
      const record = payload(reader);
      if (record.bytes.length > 0) records.push({ bytes: record.bytes, time: record.time || readAt });
    }
    return reader.at === bytes.length
      ? { records }
      : { records, damage: `bytes follow the last record, at ${reader.at}` };
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return { records, damage: `${error.message}, near byte ${reader.at}` };
  }
}

/** The batch files that wait to be sent, oldest first. */
export function pendingFiles(folder: string, say: Say): string[] {
  const names = namesIn(folder).filter((name) => /^\d{9}$/.test(name));
  const index = join(folder, "Index");
  const [, head, tail] =
    /^\s*(\d+)\s+(\d+)\s*$/.exec(ifPresent(() => readFileSync(index, "utf8")) ?? "")?.map(Number) ?? [];
  if (head === undefined || tail === undefined || head > tail) {
    if (names.length > 0) say("warning", `${index} is missing or damaged, so every batch beside it counts as unsent`);
    return names.map((name) => join(folder, name));
  }
  const pending = names.filter((name) => Number(name) >= head && Number(name) < tail);
  const [missing, unlisted] = [tail - head - pending.length, names.length - pending.length];
  if (missing > 0) say("warning", `${folder} lacks ${countOf(missing, "batch file")} that its Index lists`);
  if (unlisted > 0)
    say("warning", `${folder} has ${countOf(unlisted, "batch file")} that its Index does not list as unsent`);
  return pending.map((name) => join(folder, name));
}
