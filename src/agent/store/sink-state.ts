/**
 * What the store keeps for one sink, or for one pipe whose records are held, in a folder that is made only once there is something to keep:
 *
 *   sink.json    the `Note`
 *   queue/       its queue; under a `QueuePath`, a folder named tailrace-NAME there instead
 *   postponed/   records that it has put off, as their part of the destination is failing
 *   set-aside/   its set-aside records
 */

import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { Serial } from "../../base/serial.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";
import type { QueuePart, QueueSettings, SinkQueue, Target } from "./contract.js";
import { closeToOthers, ifPresent, makeFolder, moveAside, namesIn, replaceFile } from "./disk.js";
import { LockedError, lockFolder, type Unlock } from "./lock.js";
import { Queue, segmentsIn } from "./queue.js";
import { ReadBuffer } from "./read-buffer.js";
import { addWeight, type Weight } from "./segment.js";
import { packSetAside } from "./set-aside.js";
import { folderIn } from "./state-dir.js";

interface Note {
  key: string;
  /** As last configured, for commands that run without the config. */
  settings: QueueSettings;
  /** Each `QueuePath` that may still hold some of the queue. */
  paths: string[];
  /** Records that were not kept because the set-aside store was full. */
  overflow: number;
}

export interface SinkContext {
  stateDir: string;
  log: Log;
  /** Its errors are about records that are gone, or out of reach. */
  lossLog: Log;
  /** How this process is named to another that finds a folder locked. */
  purpose: string;
  maxSetAsideBytes: number;
}

export const PARTS = ["queue", "postponed", "set-aside"];

/** Readable, safe on every file system, and different for keys that differ only in case. */
export function folderNameOf(key: string): string {
  const hash = createHash("sha256").update(JSON.stringify(key)).digest("hex");
  return `${key.replace(/[^\w-]+/g, "_").slice(0, 32)}-${hash.slice(0, 16)}`;
}

/** The keys of the sinks and pipes that have records on disk. Takes no lock. */
export function keysWithRecords(stateDir: string): string[] {
  const sinksFolder = folderIn(stateDir, "sinks");
  return namesIn(sinksFolder).flatMap((name) => {
    const folder = join(sinksFolder, name);
    try {
      const { key, paths } = JSON.parse(readFileSync(join(folder, "sink.json"), "utf8")) as Note;
      const holds = paths.length > 0 || PARTS.some((part) => segmentsIn(join(folder, part)).length > 0);
      return holds ? key : [];
    } catch {
      // The agent reports a damaged note when it starts.
      return [];
    }
  });
}

export class SinkState {
  readonly queue: Queue;
  readonly postponed: Queue;
  readonly setAside: Queue;
  readonly #note: Note;
  readonly #noteFile: string;
  #savedNote: string | undefined;
  #isLoaded = false;
  /** Queue folders outside the state directory, which another agent could be told to use as well. */
  readonly #locks = new Map<string, Unlock>();
  readonly #serial = new Serial();

  constructor(
    readonly folder: string,
    readonly context: SinkContext,
  ) {
    this.queue = new Queue(context.lossLog);
    this.postponed = new Queue(context.lossLog);
    this.setAside = new Queue(context.lossLog);
    this.#noteFile = join(folder, "sink.json");
    const settings = { maxBatches: Number.MAX_SAFE_INTEGER, maxBytes: Number.MAX_SAFE_INTEGER };
    this.#note = this.#readNote() ?? { key: basename(folder), settings, paths: [], overflow: 0 };
  }

  /** The folder's name stands in for a key that damage has taken, until the sink next runs. */
  get key(): string {
    return this.#note.key;
  }

  set key(key: string) {
    this.#note.key = key;
  }

  /** The queue and the postponed records together. */
  get queued(): Weight {
    return addWeight(this.queue.weight, this.postponed.weight);
  }

  get overflow(): number {
    return this.#note.overflow;
  }

  /** Finds what is on disk, wherever the queue has been. `settings` replace the stored ones. */
  load(settings?: QueueSettings): Promise<void> {
    return this.#serial.run(() => this.#load(settings));
  }

  /** One reader's view of the queue. */
  openQueue(part: QueuePart = "queue"): SinkQueue {
    const queue = this[part];
    const buffer = new ReadBuffer();
    return {
      get status() {
        return queue.weight;
      },
      get lastId() {
        return queue.lastId;
      },
      hasRoom: (batches, bytes) => {
        const { maxBatches, maxBytes } = this.#note.settings;
        const held = queue.weight;
        if (held.batches === 0 && batches <= 1) return true;
        return held.batches + batches <= maxBatches && held.bytes + bytes <= maxBytes;
      },
      append: (batches) => this.#serial.run(() => this.#append(part, batches)),
      read: (afterId) => queue.read(afterId, buffer),
      settle: async (throughId, partlyDone) => {
        await queue.settle(throughId, partlyDone);
        const { paths, settings } = this.#note;
        if (paths.some((path) => path !== settings.path)) await this.#serial.run(() => this.#updatePaths());
      },
      close: () => this.#serial.run(() => queue.rest()),
    };
  }

  /** For batches that another sink had set aside. */
  get setAsideTarget(): Target {
    const folder = join(this.folder, "set-aside");
    return {
      hasRoom: (_, bytes) => this.setAside.weight.bytes + bytes <= this.context.maxSetAsideBytes,
      append: (batches) =>
        this.#serial.run(async () => {
          await this.#prepare(folder);
          await this.setAside.append(batches, folder);
        }),
    };
  }

  keep(records: readonly SetAsideRecord[]): Promise<void> {
    return this.#serial.run(async () => {
      await this.#load();
      const { maxSetAsideBytes, lossLog } = this.context;
      let held = this.setAside.weight.bytes;
      // The cap is passed by at most one batch.
      const kept = packSetAside(records).filter((batch) => {
        held += batch.byteLength;
        return held - batch.byteLength < maxSetAsideBytes;
      });
      const folder = join(this.folder, "set-aside");
      if (kept.length > 0) await this.#prepare(folder);
      await this.setAside.append(
        kept.map((batch) => batch.bytes),
        folder,
      );
      const lost = kept.reduce((left, batch) => left - batch.count, records.length);
      if (lost === 0) return;
      this.#note.overflow += lost;
      lossLog.error(
        `sink ${this.key} has no room for more set-aside records, so ${lost} were discarded (${this.overflow} in all). Fix: export, replay or purge them with "tailrace queue"`,
      );
      await this.#trySaveNote();
    });
  }

  /** After files have been deleted behind its back. What they held is counted as lost. */
  async recount(): Promise<void> {
    for (const queue of [this.queue, this.postponed, this.setAside]) await queue.dropDeleted();
  }

  close(): Promise<void> {
    return this.#serial.run(async () => {
      for (const queue of [this.queue, this.postponed, this.setAside]) await queue.rest();
      if (this.#locks.size > 0) await this.#updatePaths();
      for (const unlock of this.#locks.values()) await unlock();
      this.#locks.clear();
    });
  }

  async #load(settings?: QueueSettings): Promise<void> {
    if (this.#isLoaded && !settings) return;
    const note = this.#note;
    const path = settings?.path ? resolve(this.context.stateDir, settings.path) : undefined;
    if (path) await this.#claim(path);
    if (settings) note.settings = { path, maxBatches: settings.maxBatches, maxBytes: settings.maxBytes };
    const found = await this.#claimEarlierPaths();
    await this.queue.load([undefined, path, ...found].map((each) => this.#queueFolder(each)));
    await this.postponed.load([join(this.folder, "postponed")]);
    await this.setAside.load([join(this.folder, "set-aside")]);
    this.#isLoaded = true;
    await this.#updatePaths();
  }

  /** Notes which of the paths in reach hold records, so that a drained one may be removed without a warning. */
  async #updatePaths(): Promise<void> {
    const note = this.#note;
    const holding = [...this.#locks.keys()].filter((path) => segmentsIn(this.#queueFolder(path)).length > 0);
    note.paths = [...note.paths.filter((path) => !this.#locks.has(path)), ...holding].sort();
    if (this.#savedNote !== undefined || holding.length > 0) await this.#trySaveNote();
  }

  async #append(part: QueuePart, batches: readonly Uint8Array[]): Promise<void> {
    const path = part === "queue" ? this.#note.settings.path : undefined;
    if (path) {
      await this.#claim(path);
      if (!this.#note.paths.includes(path)) this.#note.paths.push(path);
    }
    const folder = path ? this.#queueFolder(path) : join(this.folder, part);
    await this.#prepare(folder);
    await this[part].append(batches, folder);
  }

  #queueFolder(path: string | undefined): string {
    return path ? join(path, `tailrace-${basename(this.folder)}`) : join(this.folder, "queue");
  }

  async #claim(path: string): Promise<void> {
    if (this.#locks.has(path)) return;
    const folder = this.#queueFolder(path);
    try {
      if (await makeFolder(folder)) await closeToOthers(folder);
      this.#locks.set(path, await lockFolder(folder, this.context.purpose));
    } catch (cause) {
      const fix = cause instanceof LockedError ? "give each agent its own" : "name a writable local folder as";
      throw new Error(`cannot use the queue folder ${folder}: ${messageOf(cause)}. Fix: ${fix} QueuePath`, { cause });
    }
  }

  /** Those that can be reached. The others stay in the note, since a disk may come back. */
  async #claimEarlierPaths(): Promise<string[]> {
    const found: string[] = [];
    for (const path of this.#note.paths) {
      try {
        if (!existsSync(this.#queueFolder(path))) throw new Error(`${this.#queueFolder(path)} is gone`);
        await this.#claim(path);
        found.push(path);
      } catch (error) {
        this.context.log.warn(`sink ${this.key} may have queued records that are out of reach: ${messageOf(error)}`);
      }
    }
    return found;
  }

  /** The note goes first: records must never be anywhere that it does not lead. */
  async #prepare(folder: string): Promise<void> {
    await this.#saveNote();
    await makeFolder(folder);
  }

  #readNote(): Note | undefined {
    const text = ifPresent(() => readFileSync(this.#noteFile, "utf8"));
    if (text === undefined) return undefined;
    try {
      const note = JSON.parse(text) as Note;
      const isWhole = note.settings.maxBytes > 0 && note.overflow >= 0 && Array.isArray(note.paths);
      if (!isWhole || typeof note.key !== "string") throw new Error("a field is missing");
      this.#savedNote = text;
      return note;
    } catch {
      this.context.log.error(`${this.#noteFile} is damaged. Moved it to ${moveAside(this.#noteFile)}`);
      return undefined;
    }
  }

  async #saveNote(): Promise<void> {
    const text = JSON.stringify(this.#note);
    if (text === this.#savedNote && existsSync(this.#noteFile)) return;
    await makeFolder(this.folder);
    await replaceFile(this.#noteFile, text);
    this.#savedNote = text;
  }

  #trySaveNote(): Promise<void> {
    return this.#saveNote().catch((error) =>
      this.context.log.warn(`cannot save ${this.#noteFile}: ${messageOf(error)}`),
    );
  }
}
