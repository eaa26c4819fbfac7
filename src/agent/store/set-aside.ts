// Set-aside records are stored as batches in a queue of their own, so replaying them is a move between two queues.
import { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { TARGET_BATCH_BYTES, TARGET_BATCH_RECORDS } from "../../transport/batch/layout.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";

/** A batch's `meta.detail`, with one element for each record. */
interface Detail {
  setAside: { reason: string; origin?: string | undefined }[];
}

/** Packs records, in order. In a batch either all records have a label or none has. */
export function packSetAside(records: readonly SetAsideRecord[]): Batch[] {
  const builder = new BatchBuilder();
  const batches: Batch[] = [];
  const detail: Detail = { setAside: [] };
  records.forEach(({ bytes, time, label, reason, origin }, index) => {
    builder.add(bytes, { time, label });
    detail.setAside.push({ reason, origin });
    const next = records[index + 1];
    const isFull = builder.dataBytes >= TARGET_BATCH_BYTES || builder.count >= TARGET_BATCH_RECORDS;
    if (next && !isFull && (next.label === undefined) === (label === undefined)) return;
    batches.push(Batch.from(builder.finish({ readAt: Date.now(), detail })));
    detail.setAside = [];
  });
  return batches;
}

/** Why a record was set aside, and where it came from. Undefined for one that never was. */
export const setAsideDetail = (batch: Batch, index: number): Detail["setAside"][number] | undefined =>
  (batch.meta.detail as Partial<Detail> | undefined)?.setAside?.[index];
