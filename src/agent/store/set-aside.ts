// Set-aside records are stored as batches in a queue of their own, so replaying them is a move between two queues.
import { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { type BatchMeta, POISON, TARGET_BATCH_BYTES, TARGET_BATCH_RECORDS } from "../../transport/batch/layout.js";
import type { SetAsideRecord, Unworked } from "../../transport/batch/set-aside.js";

/** A batch's `meta.detail`, with one element for each record. */
interface Detail {
  setAside: { reason: string; origin?: string | undefined }[];
  /** For raw records, which are then all of one source batch. */
  unworked?:
    | { link: string | undefined; withheld: boolean; meta: BatchMeta; columns: Unworked["columns"][] }
    | undefined;
}

const goTogether = (a: SetAsideRecord, b: SetAsideRecord) =>
  (a.label === undefined) === (b.label === undefined) && a.unworked?.meta === b.unworked?.meta;

/** Packs records, in order. In a batch either all records have a label or none has. */
export function packSetAside(records: readonly SetAsideRecord[]): Batch[] {
  const builder = new BatchBuilder();
  const batches: Batch[] = [];
  const detail: Detail = { setAside: [] };
  records.forEach((record, index) => {
    const { bytes, time, label, reason, origin, unworked, link } = record;
    if (unworked) {
      detail.unworked ??= { link, withheld: unworked.withheld, meta: unworked.meta, columns: [] };
      detail.unworked.columns.push(unworked.columns);
    }
    builder.add(bytes, { time, label });
    detail.setAside.push({ reason, origin });
    const next = records[index + 1];
    const isFull = builder.dataBytes >= TARGET_BATCH_BYTES || builder.count >= TARGET_BATCH_RECORDS;
    if (next && !isFull && goTogether(record, next)) return;
    batches.push(Batch.from(builder.finish({ readAt: Date.now(), detail })));
    detail.setAside = [];
    detail.unworked = undefined;
  });
  return batches;
}

/** Why a record was set aside, and where it came from. Undefined for one that never was. */
export const setAsideDetail = (batch: Batch, index: number): Detail["setAside"][number] | undefined =>
  (batch.meta.detail as Partial<Detail> | undefined)?.setAside?.[index];

export const unworkedIn = (batch: Batch) => (batch.meta.detail as Partial<Detail> | undefined)?.unworked;

/** Raw records as their source published them, but in no stream: they are not to move or meet a bookmark. */
export function asPublished(batch: Batch): Batch {
  const { meta, columns } = unworkedIn(batch)!;
  const builder = new BatchBuilder();
  columns.forEach(([position, line, time, flags, label], index) => {
    builder.add(batch.record(index), { position, line, time, flags: flags & ~POISON, label: meta.labels?.[label] });
  });
  return Batch.from(builder.finish({ ...meta, stream: undefined }));
}
