import { hash } from "node:crypto";
import type { RecordList } from "../../contracts/destination.js";
import { variesByRecord } from "../templates.js";
import { MAX_KEY_LENGTH } from "./options.js";

/** A key that is too long ends in a digest of its whole text, so that different keys stay different. */
function fitKey(key: string): string {
  if (key.length <= MAX_KEY_LENGTH) return key.toWellFormed();
  const digest = hash("sha256", key).slice(0, 32);
  return key.slice(0, MAX_KEY_LENGTH - digest.length).toWellFormed() + digest;
}

/** Each record's key, from the label that its pipe gave it. */
export function partitionKeys({ runs }: RecordList): string[] {
  const keys: string[] = [];
  for (const { batch, from, to } of runs) {
    for (let index = from; index < to; index++) keys.push(fitKey(batch.label(index) ?? ""));
  }
  return keys;
}

/** A key that is made from a record must stay out of the log, so it is given by where one of its records was read. */
export function hotKeyExplainer(template: string): (key: string, place: string | undefined) => string {
  const isPrivate = variesByRecord(template);
  return (key, place) => {
    const which = isPrivate
      ? `from ${JSON.stringify(template)}${place ? `, as for ${place}` : ""}`
      : JSON.stringify(key);
    const fix = "remove PartitionKey or give it more values, or set Aggregation";
    return `Most refused records have one hot partition key (${which}), and a key gets one shard. Fix: ${fix}`;
  };
}
