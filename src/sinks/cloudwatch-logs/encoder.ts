import type { RecordList, Refusal } from "../../contracts/destination.js";
import { Kernel } from "../../platform/simd/kernel.js";
import { copyBytes } from "../../transport/batch/copy.js";
import { BufferPool } from "../aws/buffer-pool.js";

interface Exports {
  writeEvents(
    at: number,
    count: number,
    data: number,
    starts: number,
    ends: number,
    times: number,
    out: number,
  ): number;
}

export interface Events<Body = Buffer> {
  /** The body of PutLogEvents, or its list of events. */
  body: Body;
  count: number;
  /** For each event, its record's index; undefined when they are the same. */
  order: number[] | undefined;
  /** The records that were left out, as one of them would fail the whole request. */
  invalid: Refusal[];
}

/** The kernel's own constants lie below. */
const FREE_AT = 4096;
const SPARE_BYTES = 64;
const MOST_ESCAPED = "\\u0000".length;
/** More than an event's JSON around its message. */
const EVENT_BYTES = 48;
/** The end of the year 9999. */
const MAX_TIME = 253_402_300_799_999;
const CLOSING = "]}";

/** For a record that the service would refuse, and with it the whole request. */
export function refusalOf(index: number, isEmpty: boolean, time: number): Refusal | undefined {
  if (!isEmpty && time >= 0 && time <= MAX_TIME) return undefined;
  const reason = isEmpty ? "it is empty" : "its time is before 1970 or after 9999";
  return { index, kind: "never", reason: `CloudWatch Logs cannot take it: ${reason}` };
}

/**
 * Builds request bodies. The kernel's memory holds, in this order: the times, starts, ends and written ends of all
 * events; their JSON, in the order of the records; and the data of one run at a time.
 */
export class EventEncoder {
  readonly pool = new BufferPool();
  readonly #kernel = new Kernel<Exports>("log-events");

  /** `correct` gives the true time of a reading, for the records that have no time of their own. */
  encode(
    records: RecordList,
    logGroupName: string,
    logStreamName: string,
    correct = (readAt: number) => readAt,
  ): Events {
    const { count } = records;
    const { memory, jsonAt, times, eventEnds, invalid, inOrder } = this.#write(records, correct);
    const json = memory.subarray(jsonAt, eventEnds[count - 1]);
    const opening = `${JSON.stringify({ logGroupName, logStreamName }).slice(0, -1)},"logEvents":[`;
    const room = this.pool.take(Buffer.byteLength(opening) + json.length + CLOSING.length);
    let at = room.write(opening);
    let order: number[] | undefined;
    if (inOrder && invalid.length === 0) {
      copyBytes(json, room, at);
      at += json.length;
    } else {
      const leftOut = new Set(invalid.map(({ index }) => index));
      // The sort is stable, so records of one time stay in the order in which they were read.
      order = [...times.keys()].filter((index) => !leftOut.has(index)).sort((a, b) => times[a]! - times[b]!);
      for (const index of order) at += memory.copy(room, at, eventEnds[index - 1] ?? jsonAt, eventEnds[index]);
    }
    // In place of the last comma.
    const end = at - 1 + room.write(CLOSING, at - 1);
    return { body: room.subarray(0, end), count: count - invalid.length, order, invalid };
  }

  /** The result's views last until the next call. */
  #write({ runs, count, bytes }: RecordList, correct: (readAt: number) => number) {
    const timesAt = FREE_AT;
    const startsAt = timesAt + count * 8;
    const endsAt = startsAt + count * 4;
    const eventEndsAt = endsAt + count * 4;
    const jsonAt = eventEndsAt + count * 4;
    // Rounded up so that it rarely moves, since memory that is never touched costs nothing.
    const dataAt = Math.ceil((jsonAt + bytes * MOST_ESCAPED + count * EVENT_BYTES + SPARE_BYTES) / 2 ** 22) * 2 ** 22;
    const memory = this.#kernel.memory(dataAt + Math.max(...runs.map(({ batch }) => batch.data.length)) + SPARE_BYTES);
    const times = new Float64Array(memory.buffer, timesAt, count);
    const starts = new Uint32Array(memory.buffer, startsAt, count);
    const ends = new Uint32Array(memory.buffer, endsAt, count);
    const invalid: Refusal[] = [];
    let inOrder = true;
    let latest = 0;
    let jsonEnd = jsonAt;
    let event = 0;
    for (const { batch, from, to } of runs) {
      const first = event;
      const { readAt } = batch.meta;
      const trueReadAt = correct(readAt);
      let low = batch.data.length;
      let high = 0;
      for (let index = from; index < to; index++, event++) {
        const start = batch.starts[index]!;
        const end = batch.ends[index]!;
        let time = batch.times[index]!;
        if (!time || time === readAt) time = trueReadAt;
        const refusal = refusalOf(event, start === end, time);
        if (refusal) {
          invalid.push(refusal);
          time = latest;
        }
        if (time < latest) inOrder = false;
        latest = times[event] = time;
        starts[event] = start;
        ends[event] = end;
        if (start < low) low = start;
        if (end > high) high = end;
      }
      copyBytes(batch.data.subarray(low, high), memory, dataAt);
      const columns = [startsAt + first * 4, endsAt + first * 4, timesAt + first * 8, eventEndsAt + first * 4] as const;
      jsonEnd = this.#kernel.exports.writeEvents(jsonEnd, to - from, dataAt - low, ...columns);
    }
    const eventEnds = new Uint32Array(memory.buffer, eventEndsAt, count);
    return { memory, jsonAt, times, eventEnds, invalid, inOrder };
  }
}
