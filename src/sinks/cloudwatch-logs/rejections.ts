import type { Refusal } from "../../contracts/destination.js";
import type { Events } from "./encoder.js";

/** The records whose events a successful reply rejects. The old and the expired overlap; an absent index is not 0. */
export function readRejections(rejected: unknown, { count, order }: Events<unknown>): Refusal[] {
  if (!rejected) return [];
  const info: Record<string, unknown> = Object(rejected);
  const indexOr = (value: unknown, absent: number) => (typeof value === "number" ? value : absent);
  const tooOldEnd = indexOr(info.tooOldLogEventEndIndex, 0);
  const expiredEnd = indexOr(info.expiredLogEventEndIndex, 0);
  const tooNewStart = indexOr(info.tooNewLogEventStartIndex, count);
  const refusals: Refusal[] = [];
  const refuse = (event: number, why: string) =>
    refusals.push({ index: order?.[event] ?? event, kind: "never", reason: `CloudWatch Logs rejected it as ${why}` });
  for (let event = 0; event < count; event++) {
    if (event < tooOldEnd) refuse(event, "over 14 days old");
    else if (event < expiredEnd) refuse(event, "older than the log group's retention");
    else if (event >= tooNewStart) refuse(event, "over 2 hours in the future");
  }
  return refusals;
}
