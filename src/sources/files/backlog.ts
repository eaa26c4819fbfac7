import type { Counters } from "../../contracts/counters.js";
import type { Schedule } from "./schedule.js";
import { fileAt } from "./tracking/folders.js";
import type { Shelf } from "./tracking/shelf.js";
import type { Stream } from "./tracking/stream.js";

/** While a publication waits, the gauges are set this often, from the sizes of so many files. */
const REFRESH_MS = 500;
const REFRESHED_FILES = 500;

/** How much more than was last seen lies at the stream's path. It only looks, because the stream is in the middle of a turn. */
function growthOf({ bookmark, fileSize }: Stream): number {
  try {
    const file = fileAt(bookmark.path);
    if (!file) return 0;
    return file.id === bookmark.id && file.size >= fileSize ? file.size - fileSize : file.size;
  } catch {
    return 0;
  }
}

/** Keeps the gauges of what could be read now. The start of a record that waits for its end is not among that. */
export class Backlog {
  readonly #counters: Counters;
  readonly #schedule: Schedule;
  readonly #shelf: Shelf;
  #timer: NodeJS.Timeout | undefined;
  #turnsSinceUpdate = Number.POSITIVE_INFINITY;
  #hasUpdated = false;
  /** The stream whose turn it is. */
  #current: Stream | undefined;

  constructor(counters: Counters, schedule: Schedule, shelf: Shelf) {
    this.#counters = counters;
    this.#schedule = schedule;
    this.#shelf = shelf;
  }

  /** Call with each stream as its turn begins, and with nothing as it ends. */
  noteTurn(stream?: Stream): void {
    this.#current = stream;
    if (!stream) return;
    this.#turnsSinceUpdate++;
    this.#timer ??= setInterval(() => this.#refresh(), REFRESH_MS).unref();
  }

  /** Call between turns. */
  update(): void {
    const { size } = this.#schedule.due;
    this.#hasUpdated = true;
    // Adding up a long queue is spread over the turns that it takes.
    if (this.#turnsSinceUpdate < Math.floor(size / 100)) return;
    this.#turnsSinceUpdate = size > 0 ? 0 : Number.POSITIVE_INFINITY;
    this.#set(0);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #refresh(): void {
    if (!this.#current) this.close();
    else if (!this.#hasUpdated) this.#set(REFRESHED_FILES);
    this.#hasUpdated = false;
  }

  #set(looks: number): void {
    const { due, queuedArchives, heldBack, hot } = this.#schedule;
    const pending = [...due, ...queuedArchives, ...heldBack];
    const streams = looks > 0 ? new Set([this.#current!, ...hot, ...pending]) : pending;
    let [files, bytes, looked] = [0, 0, 0];
    for (const stream of streams) {
      const readable = stream.readable + (looked++ < looks ? growthOf(stream) : 0);
      files += Math.sign(readable);
      bytes += readable;
    }
    for (const { dueFiles, dueBytes } of this.#shelf.pages) {
      files += dueFiles;
      bytes += dueBytes;
    }
    this.#counters.set("filesToRead", files);
    this.#counters.set("bytesToRead", bytes);
  }
}
