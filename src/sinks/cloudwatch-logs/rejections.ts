import type { Refusal } from "../../contracts/destination.js";
import { jsonMembers } from "../aws/errors.js";
import type { Events } from "./encoder.js";

const MEMBER = "rejectedLogEventsInfo";

/** The records whose events a successful reply rejects. The old and the expired overlap; an absent index is not 0. */
export function readRejections(reply: Buffer, { count, order }: Events): Refusal[] {
  if (!reply.includes(MEMBER)) return [];
  const info: Record<string, unknown> = Object(jsonMembers(reply)[MEMBER]);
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
