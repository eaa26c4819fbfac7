// Each old batch file is imported once. A journal among the bookmarks lists those that are done; and as a stop can fall
// between the append and the journal, each new batch also names its file, and the queue is searched for such names.
import { hash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import type { SinkQueue, Store } from "../../agent/store/contract.js";
import { InputError, messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { countOf, formatBytes } from "../../base/units.js";
import type { Configured } from "../../contracts/declaration.js";
import { componentKey } from "../../contracts/names.js";
import type { Values } from "../../contracts/options.js";
import { bareRecord } from "../../contracts/parser.js";
import type { Time } from "../../platform/dotnet/time.js";
import { compileLabel } from "../../records/templates/decoration.js";
import type { deliveryOptions } from "../../sinks/delivery/options.js";
import { sinks } from "../../sinks/index.js";
import { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { TARGET_BATCH_BYTES, TARGET_BATCH_RECORDS } from "../../transport/batch/layout.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";
import { Clocks } from "./clocks.js";
import { type ConfigPair, journalName, type Migration, type Say } from "./migration.js";
import { queueFolder } from "./places.js";
import { PAYLOADS, pendingFiles, readOldBatch } from "./queue-files.js";

const MAX_FILE_BYTES = 256 << 20;

interface OldBatch {
  file: string;
  /** The same for the same file, wherever the data directory is. */
  mark: string;
  /** A record without a time gets that of its import. */
  records: { bytes: Buffer; time: Time | undefined }[];
}

/** One file in memory at a time. A file that cannot be read is reported, and the rest go on. */
function* readBatches(files: readonly string[], type: string, clocks: Clocks, say: Say): Generator<OldBatch> {
  for (const file of files) {
    let bytes: Buffer;
    let queuedAt: number;
    try {
      const { size, mtimeMs } = statSync(file);
      queuedAt = mtimeMs;
      if (size > MAX_FILE_BYTES) throw new Error(`it is larger than ${formatBytes(MAX_FILE_BYTES)}`);
      bytes = readFileSync(file);
    } catch (error) {
      say("error", `cannot read ${file}: ${messageOf(error)}. Fix: let the AWS agent send it, or migrate again`);
      continue;
    }
    const { records, damage } = readOldBatch(bytes, PAYLOADS[type]!);
    if (damage)
      say("error", `${file} is damaged after ${countOf(records.length, "record")}, and the rest is left: ${damage}`);
    const timed = records.map((each) => ({ ...each, time: each.time ? clocks.timeOf(each, queuedAt) : undefined }));
    yield { file, mark: `${basename(file)}-${hash("sha256", bytes).slice(0, 32)}`, records: timed };
  }
}

/** Does for finished records what the sink's pipes would: gives them times and labels, and holds back the oversize. */
async function packerFor({ type, options }: Configured, log: Log) {
  const rules = sinks.get(type).recordRules!(options);
  const template = rules.label === undefined ? undefined : await compileLabel(rules.label, { ...rules, log });
  const builder = new BatchBuilder();
  return ({ file, mark, records }: OldBatch) => {
    const readAt = Date.now();
    const batches: Uint8Array[] = [];
    const oversize: SetAsideRecord[] = [];
    const finish = () => batches.push(Batch.from(builder.finish({ readAt, origin: file, detail: mark })).bytes);
    for (const { bytes, time: written } of records) {
      const time = written?.epochMs ?? readAt;
      const record = bareRecord(time, () => bytes.toString());
      const label = template?.render(written ? { ...record, time: () => written } : record);
      if (bytes.length > rules.maxBytes) {
        oversize.push({ bytes: Buffer.from(bytes), reason: "it is over the sink's limit", time, origin: file, label });
      } else builder.add(bytes, { time, label });
      if (builder.dataBytes >= TARGET_BATCH_BYTES || builder.count === TARGET_BATCH_RECORDS) finish();
    }
    if (builder.count > 0) finish();
    return { batches, oversize };
  };
}

function marksIn(queue: SinkQueue): Set<unknown> {
  const marks = new Set<unknown>();
  for (let entry = queue.read(0); entry; entry = queue.read(entry.id)) marks.add(new Batch(entry.bytes).meta.detail);
  return marks;
}

/** Returns how many records were new. */
async function enqueue(olds: Iterable<OldBatch>, sink: Configured, key: string, store: Store, log: Log) {
  const { QueuePath, QueueMaxBatches, QueueMaxBytes } = sink.options as Values<typeof deliveryOptions>;
  const journal = journalName("sink", key);
  const done = store.bookmarks.load(journal);
  const pack = await packerFor(sink, log);
  const queue = await store.openQueue(key, { path: QueuePath, maxBatches: QueueMaxBatches, maxBytes: QueueMaxBytes });
  let [queued, imported] = [undefined as Set<unknown> | undefined, 0];
  try {
    for (const old of olds) {
      if (done.has(old.mark)) continue;
      queued ??= marksIn(queue);
      if (!queued.has(old.mark)) {
        const { batches, oversize } = pack(old);
        const bytes = batches.reduce((sum, { length }) => sum + length, 0);
        if (!queue.hasRoom(batches.length, bytes)) {
          const fix = "raise QueueMaxBytes and QueueMaxBatches, or let Tailrace send the queue; then migrate again";
          throw new InputError(`the queue is full after ${countOf(imported, "record")}, at ${old.file}`, fix);
        }
        if (oversize.length > 0) {
          await store.setAside(key, oversize);
          log.warn(`set aside ${countOf(oversize.length, "record")} of ${old.file}, for being over the sink's limit`);
        }
        await queue.append(batches);
        imported += old.records.length;
      }
      await store.bookmarks.save(new Map([[journal, new Map([[old.mark, true]])]]));
    }
    return imported;
  } finally {
    await queue.close();
  }
}

export async function migrateQueue({ old, next }: ConfigPair, id: string, migration: Migration, say: Say) {
  const [before, sink] = [old, next].map(({ sinks }) => sinks.find((each) => each.id === id));
  const folder = queueFolder(migration.dataDir, old.name, id, before ?? sink);
  const files = pendingFiles(folder, say);
  if (files.length === 0) return;
  const type = before?.type ?? sink?.type ?? "";
  if (!sink || !PAYLOADS[type] || !sinks.get(sink.type).recordRules) {
    const reason = `the queue in ${folder} is left, as ${next.file} has no valid sink that could take it`;
    throw new InputError(reason, "mend that, and migrate again");
  }

  const clocks = new Clocks(before ? old : next, id);
  const olds = readBatches(files, type, clocks, say);
  const { store, log } = migration;
  if (!store) {
    let records = 0;
    for (const batch of olds) records += batch.records.length;
    return say("ok", `would import ${countOf(records, "queued record")} from ${folder}`);
  }
  const imported = await enqueue(olds, sink, componentKey(next.name, id), store, log);
  say(
    "ok",
    imported > 0 ? `imported ${countOf(imported, "queued record")} from ${folder}` : `nothing in ${folder} is new`,
  );
  if (imported > 0 && clocks.guessed > 0 && sinks.get(sink.type).recordRules!(sink.options).needsTime) {
    const doubt = `nothing tells whether the times of ${countOf(clocks.guessed, "record")} are in UTC or local time`;
    say("warning", `${doubt}, so each got the latest reading that is not after its batch was written`);
  }
}
