import type { Checkpoint } from "../../contracts/source.js";
import { Batch } from "../../transport/batch/batch.js";
import type { Packed } from "../../transport/batch/layout.js";

/**
 * What the frames in the two kinds of ring hold.
 *
 * Source to pipes. The tag is the batch's sequence number. The payload is the batch, then the checkpoint as
 * JSON, then the JSON's length as a u32 LE. One frame holds both, so neither is ever published without the other.
 *
 * Pipe to sink. The payload is a batch. The tag is a progress: with this frame, the pipe has dealt with all records
 * before a given index of a given source batch. A restarted pipe goes on from the last tag, and so repeats nothing.
 */
export const SOURCE_RING_BYTES = 8 << 20;
export const SINK_RING_BYTES = 16 << 20;
/** A ring to a sink has one reader: the sink, or the supervisor while it moves records to the queue. */
export const SINK_SLOT = 0;

/** The numbers below it are for the batches that an earlier run held on disk for a pipe. */
export const FIRST_SEQUENCE = 2 ** 24;
const INDEX_RANGE = 2 ** 20;

export const progressAt = (sequence: number, index: number) => sequence * INDEX_RANGE + index;
export const progressAfter = (sequence: number) => progressAt(sequence + 1, 0);
/** The first source batch that is not wholly dealt with. */
export const sequenceOf = (progress: number) => Math.floor(progress / INDEX_RANGE);
export const indexOf = (progress: number) => progress % INDEX_RANGE;

export function packSourceFrame(batch: Packed, checkpoint: Checkpoint = {}): Packed {
  const json = Buffer.from(`${JSON.stringify(checkpoint)}0000`);
  json.writeUInt32LE(json.length - 4, json.length - 4);
  return {
    byteLength: batch.byteLength + json.length,
    writeTo(target) {
      batch.writeTo(target.subarray(0, batch.byteLength));
      target.set(json, batch.byteLength);
    },
  };
}

export function unpackSourceFrame(payload: Uint8Array): { batch: Batch; checkpoint(): Checkpoint } {
  const bytes = Buffer.from(payload.buffer, payload.byteOffset, payload.length);
  const jsonEnd = bytes.length - 4;
  const jsonAt = jsonEnd - bytes.readUInt32LE(jsonEnd);
  return {
    batch: new Batch(payload.subarray(0, jsonAt)),
    checkpoint: () => JSON.parse(bytes.toString("utf8", jsonAt, jsonEnd)) as Checkpoint,
  };
}
