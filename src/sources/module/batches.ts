import { characterStart } from "../../base/utf8.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import {
  CONTINUED,
  CUT,
  MAX_RECORD_BYTES,
  type Packed,
  TARGET_BATCH_BYTES,
  TARGET_BATCH_RECORDS,
} from "../../transport/batch/layout.js";

const builder = new BatchBuilder();
let position = 0;

/** A record, or the pieces of one that is too long for a batch, cut between characters. */
function piecesOf(record: string): (string | Buffer)[] {
  if (record.length * 3 <= MAX_RECORD_BYTES) return [record];
  const bytes = Buffer.from(record);
  const pieces: Buffer[] = [];
  for (let start = 0; start < bytes.length; ) {
    const end = Math.min(bytes.length, characterStart(bytes, start + MAX_RECORD_BYTES));
    pieces.push(bytes.subarray(start, end));
    start = end;
  }
  return pieces;
}

/** At least one batch, each valid until the next. A record's line is its number among `records`. */
export function* batchesOf(records: readonly string[], origin: string): Generator<{ batch: Packed; isLast: boolean }> {
  const finish = (isLast: boolean) => ({ batch: builder.finish({ readAt: Date.now(), origin }), isLast });
  for (const [index, record] of records.entries()) {
    const pieces = piecesOf(record);
    position++;
    for (const [at, piece] of pieces.entries()) {
      if (builder.dataBytes >= TARGET_BATCH_BYTES || builder.count >= TARGET_BATCH_RECORDS) yield finish(false);
      const flags = (at > 0 ? CONTINUED : 0) | (at < pieces.length - 1 ? CUT : 0);
      builder.add(piece, { position, line: index + 1, flags });
    }
  }
  yield finish(true);
}
