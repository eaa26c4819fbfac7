import type { FieldTable } from "../../../contracts/field-table.js";
import { TICKS_PER_MS, type Time } from "../../../platform/dotnet/time.js";
import type { Value } from "../../../platform/dotnet/value.js";
import type { Batch } from "../../../transport/batch/batch.js";
import { type Envelope, SharedValues } from "../envelope.js";
import { SHORTEST_TIME, STREAMS, TAGS_BYTES } from "./entry.js";
import { fieldsInPath, PATH_FIELDS } from "./paths.js";

const [LF, DOT, ZERO, UPPER_Z, LOWER_E] = [0x0a, 0x2e, 0x30, 0x5a, 0x65];
/** `yyyy-MM-ddTHH:mm:ss` */
const SECONDS_BYTES = 19;
/** Its place in `names`, after `Timestamp`. */
const STREAM = 1;
const TICK_DIGITS = 7;

/** Reads the header that lies before each message (see messages.ts), and the path of the batch's file. */
export class LogEnvelope implements Envelope {
  names: readonly string[] = [];
  readonly #values = new SharedValues();
  #batch!: Batch;
  #path: Readonly<Record<string, string>> = {};
  /** The values from the path, by their places in `names`. */
  #texts: (string | undefined)[] = [];
  #loaded = { epoch: -1, from: 0 };
  /** The last time that was read to the second: where it is in the batch, and what it is. */
  #secondAt = -1;
  #secondMs = 0;

  open(batch: Batch): void {
    const { origin = "", detail } = batch.meta;
    this.#batch = batch;
    this.#secondAt = -1;
    this.#path = fieldsInPath((detail as { home?: string } | undefined)?.home ?? origin);
    const names = ["Timestamp", "Stream", "Message", ...PATH_FIELDS.filter((name) => name in this.#path)];
    if (names.length !== this.names.length) this.names = names;
    this.#texts = names.map((name) => this.#path[name]);
  }

  read(name: string, index: number): Value | undefined {
    if (name === "Stream") return this.#hasHeader(index) ? STREAMS[this.#streamOf(index)] : "";
    if (name !== "Timestamp") return this.#path[name];
    if (!this.#hasHeader(index)) return new Date(this.#batch.meta.readAt).toISOString();
    return this.#batch.data.toString("latin1", this.#timeStart(index), this.#batch.starts[index]! - TAGS_BYTES);
  }

  put(table: FieldTable, row: number, place: number, index: number): void {
    if (place > STREAM) this.#values.put(table, row, place + 1, this.#texts[place]!);
    else if (!this.#hasHeader(index)) table.putValue(row, this.read(this.names[place]!, index)!);
    else if (place === STREAM) this.#values.put(table, row, this.#streamOf(index), STREAMS[this.#streamOf(index)]);
    else this.#putTime(table, row, index);
  }

  /** The workspace holds a stretch of the batch from some record on, and so the headers of all records after that one. */
  #putTime(table: FieldTable, row: number, index: number): void {
    const { space } = table;
    const { data, starts } = this.#batch;
    const from = this.#timeStart(index);
    const end = starts[index]! - TAGS_BYTES;
    const shift = space.record() - starts[index]!;
    if (this.#loaded.epoch === space.epoch && this.#loaded.from <= from) table.put(row, from + shift, end + shift);
    else {
      this.#loaded = { epoch: space.epoch, from: starts[index]! };
      table.put(row, space.place(data.toString("latin1", from, end)), space.top);
    }
  }

  time(index: number): Time | undefined {
    if (!this.#hasHeader(index)) return undefined;
    const { data, starts } = this.#batch;
    const start = this.#timeStart(index);
    const end = starts[index]! - TAGS_BYTES;
    let ticks = 0;
    let at = start + SECONDS_BYTES;
    if (data[at] === DOT) {
      let digits = 0;
      for (at++; (data[at]! - ZERO) >>> 0 <= 9; at++) if (digits++ < TICK_DIGITS) ticks = ticks * 10 + data[at]! - ZERO;
      for (; digits < TICK_DIGITS; digits++) ticks *= 10;
    }
    if (!this.#isSameSecond(start)) {
      const zone = data[at] === UPPER_Z ? "Z" : data.toString("latin1", at, end);
      this.#secondMs = Date.parse(data.toString("latin1", start, start + SECONDS_BYTES) + zone);
      this.#secondAt = start;
    }
    const epochMs = this.#secondMs + Math.floor(ticks / TICKS_PER_MS);
    return Number.isNaN(epochMs) ? undefined : { epochMs, ticks: ticks % TICKS_PER_MS, kind: "utc" };
  }

  /** Neighbours that agree to the second are in the same zone. */
  #isSameSecond(start: number): boolean {
    const { data } = this.#batch;
    const last = this.#secondAt;
    for (let at = SECONDS_BYTES - 1; last >= 0 && data[start + at] === data[last + at]; at--) if (at === 0) return true;
    return false;
  }

  #hasHeader(index: number): boolean {
    const start = this.#batch.starts[index]!;
    return start >= SHORTEST_TIME + TAGS_BYTES && this.#batch.data[start - 1] !== LF;
  }

  #streamOf(index: number): 0 | 1 {
    return this.#batch.data[this.#batch.starts[index]! - "err F ".length] === LOWER_E ? 1 : 0;
  }

  #timeStart(index: number): number {
    const { data, starts } = this.#batch;
    let at = starts[index]! - TAGS_BYTES - SHORTEST_TIME;
    while (at > 0 && data[at - 1] !== LF) at--;
    return at;
  }
}
