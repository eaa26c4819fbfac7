import type { InputLogEvent } from "@aws-sdk/client-cloudwatch-logs";
import type { RecordList, Refusal } from "../../contracts/destination.js";
import { type Events, refusalOf } from "./encoder.js";

/** The events of a request as objects, for the SDK. `correct` is as for the encoder, which is tested against this. */
export function plainEvents({ runs }: RecordList, correct: (readAt: number) => number): Events<InputLogEvent[]> {
  const invalid: Refusal[] = [];
  const events: { index: number; timestamp: number; message: string }[] = [];
  for (const { batch, from, to } of runs) {
    const { readAt } = batch.meta;
    for (let at = from; at < to; at++) {
      const index = events.length + invalid.length;
      const own = batch.times[at];
      const time = !own || own === readAt ? correct(readAt) : own;
      const message = batch.text(at);
      const refusal = refusalOf(index, message === "", time);
      if (refusal) invalid.push(refusal);
      else events.push({ index, timestamp: Math.floor(time), message });
    }
  }
  events.sort((a, b) => a.timestamp - b.timestamp);
  const body = events.map(({ timestamp, message }) => ({ timestamp, message }));
  return { body, count: events.length, order: events.map(({ index }) => index), invalid };
}
