/**
 * A durable list of batches, oldest first, kept as small LMDB files (see segment.ts) whose names give their order.
 * Small files keep memory flat, since only those being read or written are open, and give the disk back as they drain.
 *
 * A crash loses nothing that was appended. It repeats what was delivered but not yet settled.
 */
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { Serial } from "../../base/serial.js";
import { Batch } from "../../transport/batch/batch.js";
import type { QueueEntry, SinkQueue } from "./contract.js";
import { namesIn } from "./disk.js";
import type { ReadBuffer } from "./read-buffer.js";
import { addWeight, noWeight, Segment, type Weight } from "./segment.js";
import { Table } from "./table.js";

const SEGMENT_NAME = /^\d{15}\.mdb$/;
const IDLE_MS = 5000;

export const DELETION_FIX =
  'Fix: keep clean-up jobs away from the state directory; "tailrace rewind" sends again what the logs still hold';

const sequenceOf = (file: string) => Number.parseInt(basename(file), 10);

export const segmentsIn = (folder: string) =>
  namesIn(folder)
    .filter((name) => SEGMENT_NAME.test(name))
    .map((name) => join(folder, name));

export class Queue {
  readonly #segments: Segment[] = [];
  readonly #serial = new Serial();
  #lastId = 0;
  #lastSequence = 0;
  /** The segment that takes appends, and its folder. */
  #tail: { segment: Segment; folder: string } | undefined;
  /** Where each reader is. A segment is closed when its reader moves on. */
  readonly #beingRead = new WeakMap<ReadBuffer, Segment>();
  #idle: NodeJS.Timeout | undefined;

  constructor(readonly log: Log) {}

  get weight(): Weight {
    return this.#segments.reduce((total, segment) => addWeight(total, segment.summary), noWeight());
  }

  /** Ids rise for as long as this object lives. They are not stored. */
  get lastId(): number {
    return this.#lastId;
  }

  /** Takes in the files of these folders that it does not hold yet. */
  load(folders: readonly string[]): Promise<void> {
    return this.#serial.run(async () => {
      const held = new Set(this.#segments.map(({ table }) => basename(table.file)));
      const files = folders.flatMap(segmentsIn);
      for (const file of files.sort((a, b) => sequenceOf(a) - sequenceOf(b))) {
        if (held.has(basename(file))) continue;
        held.add(basename(file));
        await this.#loadSegment(file);
        await nextTurn();
      }
      await this.#save();
      await this.#closeFiles();
    });
  }

  append(batches: readonly Uint8Array[], folder: string): Promise<void> {
    return this.#serial.run(async () => {
      if (batches.length === 0) return;
      const views = batches.map((bytes) => new Batch(bytes));
      const tail = this.#tailIn(folder);
      const segment = tail ?? this.#newSegment(folder);
      this.#stayAwake();
      try {
        await segment.append(views);
      } catch (error) {
        if (!tail) await segment.delete();
        // Whatever the trouble with this file, a new one may not have it.
        await tail?.close();
        this.#tail = undefined;
        throw error;
      }
      this.#lastId = segment.lastId;
      if (tail) return;
      this.#segments.push(segment);
      const previous = this.#tail?.segment;
      this.#tail = { segment, folder };
      await previous?.close();
    });
  }

  read(afterId: number, buffer: ReadBuffer): QueueEntry | undefined {
    for (const segment of this.#segments) {
      if (segment.lastId <= afterId || segment.summary.batches === 0) continue;
      this.#stayAwake();
      const previous = this.#beingRead.get(buffer);
      if (previous !== segment) void previous?.close();
      this.#beingRead.set(buffer, segment);
      const entry = segment.read(afterId, buffer);
      if (entry) return entry;
    }
    return undefined;
  }

  settle(...[throughId, partlyDone = []]: Parameters<SinkQueue["settle"]>): Promise<void> {
    return this.#serial.run(async () => {
      const reach = partlyDone.reduce((highest, { id }) => Math.max(highest, id), throughId);
      for (const segment of this.#segments) if (segment.base < reach) segment.settle(throughId, partlyDone);
      this.#stayAwake();
      await this.#save();
    });
  }

  /** Forgets the segments whose files are gone. */
  dropDeleted(): Promise<void> {
    return this.#serial.run(async () => {
      const gone = this.#segments.filter(({ table }) => !existsSync(table.file));
      const lost = gone.reduce((sum, { summary }) => sum + summary.records, 0);
      for (const segment of gone) {
        this.#segments.splice(this.#segments.indexOf(segment), 1);
        await segment.close();
      }
      if (lost > 0)
        this.log.error(
          `${lost} records were deleted with ${dirname(gone[0]!.table.file)}. Only those that were also in memory can still be sent. ${DELETION_FIX}`,
        );
    });
  }

  /** Waits for outstanding work and closes the files. Any later call opens them again. */
  rest(): Promise<void> {
    return this.#serial.run(async () => {
      clearTimeout(this.#idle);
      this.#idle = undefined;
      await this.#save();
      await this.#closeFiles();
    });
  }

  async #loadSegment(file: string): Promise<void> {
    const segment = new Segment(new Table(file, this.log), this.#lastId);
    this.#lastSequence = Math.max(this.#lastSequence, sequenceOf(file));
    try {
      segment.load();
      this.#segments.push(segment);
      this.#lastId = segment.lastId;
      this.#tail = undefined;
    } catch (error) {
      this.log.error(`cannot read ${file}, so its records wait for the next start: ${messageOf(error)}`);
    }
    await segment.close();
  }

  #tailIn(folder: string): Segment | undefined {
    const segment = this.#tail?.folder === folder ? this.#tail.segment : undefined;
    // A file that someone has deleted would still take writes.
    return segment && !segment.isFull && existsSync(segment.table.file) ? segment : undefined;
  }

  #newSegment(folder: string): Segment {
    // The clock keeps names in order across folders, even if one of them is out of reach for a while.
    this.#lastSequence = Math.max(this.#lastSequence + 1, Date.now());
    const file = join(folder, `${String(this.#lastSequence).padStart(15, "0")}.mdb`);
    return new Segment(new Table(file, this.log), this.#lastId);
  }

  /** Deletes the drained segments, oldest first, and saves the changes to the others. */
  async #save(): Promise<void> {
    for (const segment of [...this.#segments]) {
      if (segment.summary.batches > 0) await segment.save();
      else {
        this.#segments.splice(this.#segments.indexOf(segment), 1);
        if (segment === this.#tail?.segment) this.#tail = undefined;
        await segment.delete();
      }
    }
  }

  async #closeFiles(): Promise<void> {
    for (const segment of this.#segments) await segment.close();
  }

  #stayAwake(): void {
    this.#idle = this.#idle?.refresh() ?? setTimeout(() => void this.rest(), IDLE_MS).unref();
  }
}
