import { logTo } from "#src/base/log/log.js";
import { Counters } from "#src/contracts/counters.js";
import { Guard } from "#src/contracts/guard.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";

/** A batch in shared memory. A record is text, bytes or `{ text, time, label }`; `gap` lies between them in the data. */
export function batchOf(records, gap = "") {
  const builder = new BatchBuilder();
  const pieces = [];
  let at = 0;
  for (const record of records) {
    const { text = record, time, label } = record;
    builder.addSpan(at, at + Buffer.byteLength(text), 0, 0, time, 0, label);
    pieces.push(Buffer.from(text), Buffer.from(gap));
    at += Buffer.byteLength(text) + Buffer.byteLength(gap);
  }
  const packed = builder.finish({ readAt: Date.now() }, Buffer.concat(pieces));
  const bytes = new Uint8Array(new SharedArrayBuffer(packed.byteLength));
  packed.writeTo(bytes);
  return new Batch(bytes);
}

export const textsOf = (batch) => Array.from({ length: batch.count }, (_, index) => batch.text(index));

/** What the delivery engine would hand to a destination. */
export function listOf(runs) {
  const sizes = runs.flatMap(({ batch, from, to }) =>
    Array.from({ length: to - from }, (_, at) => batch.record(from + at).length),
  );
  return { runs, count: sizes.length, bytes: sizes.reduce((sum, size) => sum + size, 0) };
}

/** One attempt to deliver `records`; resolves with the refusals. */
export function deliver(destination, records, signal = new AbortController().signal) {
  const list = listOf([{ batch: batchOf(records), from: 0, to: records.length }]);
  return destination.send(destination.encode(list), signal);
}

/** A component's context, which keeps its warnings and errors in `logged`. */
export function contextOf(id = "sink") {
  const logged = [];
  const log = logTo((level, message) => (level === "warn" || level === "error") && logged.push(message));
  return { id, key: `default/${id}`, log, logged, counters: new Counters(), guard: new Guard() };
}
