/**
 * A batch of n records as bytes, little-endian. Rings carry it and the sink queue stores it, so a change here needs a
 * new store format version and a migration.
 *
 *   type    field      meaning
 *   u32     count      n
 *   u32     metaBytes
 *   u32     dataBytes
 *   u32     ticket     0, or a sink's way to know the batch again when it comes back from the queue
 *   f64[n]  positions  where each record ends in its stream; never falls within a batch
 *   f64[n]  times      epoch milliseconds, or 0 when nobody has worked it out
 *   f64[n]  lines      number of the record's first line, or 0
 *   u32[n]  starts     offsets into data; records may have gaps between them
 *   u32[n]  ends
 *   u32[n]  labels     indexes into meta.labels
 *   u8[n]   flags
 *   u8[]    meta       JSON
 *   u8[]    data       UTF-8, except between an ETW source and its pipes
 *
 * A batch starts at a multiple of 8 bytes.
 */
export const HEADER_BYTES = 16;
export const BYTES_PER_RECORD = 3 * 8 + 3 * 4 + 1;

/** The sink needs nothing more for this record: it is delivered, set aside or filtered out. */
export const DONE = 1;
/** The record was longer than `MAX_RECORD_BYTES`, and more of it follows in the next record of its stream. */
export const CUT = 2;
/** The record is a later piece of one that was cut. */
export const CONTINUED = 4;
/** Examining the record kept crashing or hanging its source. Pipes set it aside untouched. */
export const POISON = 8;

/** The most that a source puts in one record. */
export const MAX_RECORD_BYTES = 4 << 20;
/** Sources close a batch at about this size, or at this count: large enough to amortise, small enough for the cache. */
export const TARGET_BATCH_BYTES = 1 << 20;
export const TARGET_BATCH_RECORDS = 8192;
/** No batch from a source, with its checkpoint, may be larger. */
export const MAX_BATCH_BYTES = 6 << 20;

export interface BatchMeta {
  /** When the source read the records, in epoch milliseconds. */
  readAt: number;
  /** The bookmark key that `positions` refer to. Sources that cannot replay in the same order leave it out. */
  stream?: string;
  /** Where the records came from, in words for the user: a file's path, a channel. */
  origin?: string;
  /** Routing text chosen for each record by the pipe, such as a log stream or a partition key. */
  labels?: string[];
  /** Whatever the source's own parser needs, such as column names. */
  detail?: unknown;
}

export interface Columns {
  readonly positions: Float64Array;
  readonly times: Float64Array;
  readonly lines: Float64Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly labels: Uint32Array;
  readonly flags: Uint8Array;
}

/** Views of the columns of `count` records that begin at byte `at`. */
export function columnsAt(buffer: ArrayBufferLike, at: number, count: number): Columns {
  return {
    positions: new Float64Array(buffer, at, count),
    times: new Float64Array(buffer, at + 8 * count, count),
    lines: new Float64Array(buffer, at + 16 * count, count),
    starts: new Uint32Array(buffer, at + 24 * count, count),
    ends: new Uint32Array(buffer, at + 28 * count, count),
    labels: new Uint32Array(buffer, at + 32 * count, count),
    flags: new Uint8Array(buffer, at + 36 * count, count),
  };
}

/** Bytes that can write themselves into a ring, so that no copy is made on the way. */
export interface Packed {
  readonly byteLength: number;
  /** `target` is `byteLength` long and starts at a multiple of 8. */
  writeTo(target: Uint8Array): void;
}
