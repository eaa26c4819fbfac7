import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { openStore } from "#src/agent/store/store.js";
import { logTo } from "#src/base/log/log.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";

export const ROOMY = { maxBatches: 1e6, maxBytes: 2 ** 30 };
export const READ_AT = Date.UTC(2026, 0, 2, 3, 4, 5);

/** A log that keeps its warnings and errors in `lines`. */
export function keptLog() {
  const lines = [];
  return { lines, ...logTo((level, message) => (level === "warn" || level === "error") && lines.push(message)) };
}

/** The bytes of a batch, in shared memory as they are in a ring. */
export function batchOf(...records) {
  const builder = new BatchBuilder();
  for (const record of records) builder.add(record);
  const packed = builder.finish({ readAt: READ_AT, origin: "app.log" });
  const bytes = new Uint8Array(new SharedArrayBuffer(packed.byteLength));
  packed.writeTo(bytes);
  return bytes;
}

export const refused = (text, more) => ({ bytes: Buffer.from(text), reason: "refused", time: READ_AT, ...more });

/** Bookmark changes from a plain object of objects. */
export const changesOf = (names) =>
  new Map(Object.entries(names).map(([name, values]) => [name, new Map(Object.entries(values))]));

/** Each entry's id, and its records that are not done. */
export function entriesIn(queue) {
  const entries = [];
  for (let entry = queue.read(0); entry; entry = queue.read(entry.id)) {
    assert.equal(entry.bytes.byteOffset % 8, 0);
    const batch = new Batch(entry.bytes);
    const open = [...batch.flags.keys()].filter((index) => !batch.isDone(index));
    entries.push({ id: entry.id, records: open.map((index) => batch.text(index)) });
  }
  return entries;
}

export const recordsIn = (queue) => entriesIn(queue).flatMap(({ records }) => records);

/** The paths under `folder` that match, sorted. */
export const filesUnder = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name))
    .sort();

/** Opens the store, gives it and its log lines to `use`, and closes it. */
export async function withStore(stateDir, use, options) {
  const log = keptLog();
  const store = await openStore(stateDir, log, options);
  try {
    return await use?.(store, log.lines);
  } finally {
    await store.close();
  }
}
