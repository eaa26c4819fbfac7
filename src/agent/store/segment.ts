/**
 * One file of a queue: a table of batches numbered from 1. A key is a u32 BE number and one byte.
 *
 *   key   value
 *   0, 0  JSON: the `Summary`, written in the same transaction as each change
 *   n, 0  batch n, as src/transport/batch/layout.ts lays it out
 *   n, 1  its `flags` column, if it has been partly delivered since
 *
 * Batches are never deleted one by one. The summary says how many are settled, and the file goes when all are.
 */

import { messageOf } from "../../base/errors.js";
import { Batch } from "../../transport/batch/batch.js";
import { ReadBuffer } from "./read-buffer.js";
import type { Change, Table } from "./table.js";

export interface Weight {
  batches: number;
  records: number;
  bytes: number;
}

/** The weight is that of the batches after `settled`. */
interface Summary extends Weight {
  last: number;
  settled: number;
  /** Bytes ever appended. */
  written: number;
}

const [BATCH, FLAGS] = [0, 1];
/** Reading maps a file's pages into the process until it is closed, so this size bounds the queue's memory. */
const FULL_BYTES = 6 << 20;
/** Appends leave this much of the disk free, so that bookmarks and deliveries can still be recorded. */
const RESERVE_BYTES = 1 << 20;

/** Settling never waits, so all segments can share this. */
const settling = new ReadBuffer();

function keyOf(number: number, kind: number): Buffer {
  const key = Buffer.allocUnsafe(5);
  key.writeUInt32BE(number);
  key[4] = kind;
  return key;
}

const weigh = (batch: Batch): Weight => ({ batches: 1, records: batch.countOpen(), bytes: batch.byteLength });
export const noWeight = (): Weight => ({ batches: 0, records: 0, bytes: 0 });

export function addWeight<T extends Weight>(total: T, weight: Weight, sign = 1): T {
  total.batches += sign * weight.batches;
  total.records += sign * weight.records;
  total.bytes += sign * weight.bytes;
  return total;
}

/** Calls that change a segment must not overlap one another; `read` may come at any time. */
export class Segment {
  summary: Summary = { ...noWeight(), last: 0, settled: 0, written: 0 };
  /** Flags that a full disk has so far kept out of the table. */
  readonly #newFlags = new Map<number, Uint8Array>();
  /** Of batches that have been read, so that settling them need not read them again. */
  readonly #weights = new Map<number, Weight>();
  #unsaved = false;
  #hasWarned = false;
  #damageCounted = -1;

  /** `base` turns the numbers in this file into the queue's ids. */
  constructor(
    readonly table: Table,
    readonly base: number,
  ) {}

  get lastId(): number {
    return this.base + this.summary.last;
  }

  get isFull(): boolean {
    return this.summary.written >= FULL_BYTES;
  }

  /** For a file that already exists. */
  load(): void {
    const json = this.table.get(keyOf(0, 0));
    if (json) this.summary = JSON.parse(json.toString()) as Summary;
    else {
      for (const [key] of this.table.entries()) this.summary.last = key.readUInt32BE();
      this.summary.written = FULL_BYTES;
    }
    if (!json || this.table.damageCount > 0) this.#recount();
  }

  async append(batches: readonly Batch[]): Promise<void> {
    const weight = batches.reduce((total, batch) => addWeight(total, weigh(batch)), noWeight());
    const { last, written } = this.summary;
    const grown = { last: last + batches.length, written: written + weight.bytes };
    const changes = batches.map((batch, index): Change => [keyOf(last + 1 + index, BATCH), batch.bytes]);
    await this.#write(addWeight({ ...this.summary, ...grown }, weight), changes, RESERVE_BYTES);
    addWeight(Object.assign(this.summary, grown), weight);
  }

  /** The first whole batch after this id. */
  read(afterId: number, buffer: ReadBuffer): { id: number; bytes: Uint8Array } | undefined {
    for (let number = Math.max(afterId - this.base, this.summary.settled) + 1; number <= this.summary.last; number++) {
      const batch = this.#batch(number, buffer);
      if (this.table.damageCount > Math.max(this.#damageCounted, 0) || (!batch && this.#damageCounted < 0)) {
        this.#recount();
      }
      if (!batch) continue;
      this.#weights.set(number, weigh(batch));
      return { id: this.base + number, bytes: batch.bytes };
    }
    return undefined;
  }

  /** Takes effect at once, in memory; `save` makes it durable. */
  settle(throughId: number, partlyDone: readonly { id: number; flags: Uint8Array }[]): void {
    const { summary } = this;
    const through = Math.min(throughId - this.base, summary.last);
    if (through === summary.last) Object.assign(summary, noWeight(), { settled: through });
    while (summary.settled < through) {
      const number = summary.settled + 1;
      if (!this.#weights.has(number)) this.read(this.base + summary.settled, settling);
      addWeight(summary, this.#weights.get(number) ?? noWeight(), -1);
      this.#weights.delete(number);
      this.#newFlags.delete(number);
      summary.settled = number;
      this.#unsaved = true;
    }
    for (const { id, flags } of partlyDone) {
      const entry = id > this.base && id <= this.lastId ? this.read(id - 1, settling) : undefined;
      if (entry?.id !== id) continue;
      const batch = new Batch(entry.bytes);
      addWeight(summary, weigh(batch), -1);
      batch.flags.set(flags);
      addWeight(summary, weigh(batch));
      this.#weights.delete(id - this.base);
      this.#newFlags.set(id - this.base, batch.flags.slice());
      this.#unsaved = true;
    }
  }

  /** Failing is harmless, and must be: on a full disk, only going on delivering frees space. */
  async save(): Promise<void> {
    if (!this.#unsaved) return;
    const changes = [...this.#newFlags].map(([number, flags]): Change => [keyOf(number, FLAGS), flags]);
    try {
      await this.#write(this.summary, changes);
      this.#newFlags.clear();
      this.#unsaved = false;
    } catch (error) {
      if (this.#hasWarned) return;
      this.#hasWarned = true;
      this.table.log.warn(`cannot record deliveries, so a restart would repeat some: ${messageOf(error)}`);
    }
  }

  async delete(): Promise<void> {
    try {
      await this.table.delete();
    } catch (error) {
      this.table.log.warn(`cannot delete a drained queue file: ${messageOf(error)}`);
      this.#unsaved = true;
      await this.save();
      await this.close();
    }
  }

  close(): Promise<void> {
    this.#weights.clear();
    return this.table.close();
  }

  #write(summary: Summary, changes: readonly Change[], reserve?: number): Promise<void> {
    return this.table.write([...changes, [keyOf(0, 0), Buffer.from(JSON.stringify(summary))]], reserve);
  }

  #batch(number: number, buffer: ReadBuffer): Batch | undefined {
    const bytes = this.table.get(keyOf(number, BATCH));
    if (!bytes) return undefined;
    const batch = new Batch(buffer.hold(bytes));
    batch.flags.set(this.#newFlags.get(number) ?? this.table.get(keyOf(number, FLAGS)) ?? []);
    return batch;
  }

  /** After damage the summary overstates what is left. */
  #recount(): void {
    const before = this.summary.records;
    const buffer = new ReadBuffer();
    const weight = noWeight();
    for (let number = this.summary.settled + 1; number <= this.summary.last; number++) {
      const batch = this.#batch(number, buffer);
      if (batch) addWeight(weight, weigh(batch));
    }
    Object.assign(this.summary, weight);
    this.#weights.clear();
    this.#damageCounted = this.table.damageCount;
    this.#unsaved = true;
    const lost = before - weight.records;
    if (lost > 0) this.table.log.error(`damage to ${this.table.file} has cost ${lost} queued records`);
  }
}
