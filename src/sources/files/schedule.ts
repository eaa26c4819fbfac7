import type { Guard } from "../../contracts/guard.js";
import { MAX_ARCHIVES_IN_TURN } from "./content/gzip-text.js";
import type { Stream } from "./tracking/stream.js";
import type { Tracker } from "./tracking/tracker.js";

/** Reading stops this often to look for changes. */
export const SLICE_MS = 50;
/** The shortest rest after reading. */
export const TICK_MS = 40;
/** A stream is hot for this long after it had something to read. */
const HOT_MS = 2000;
/** Also the most handles that a source keeps open. */
const MAX_HOT = 64;
/** Where notices are dependable, a scan polls about this many files, and the next scan the next ones. */
const POLLS_PER_SCAN = 500;

/** Which streams to read, and which to look at between scans. */
export class Schedule {
  /** Those that may have something to read, in the order of their turns. */
  readonly due = new Set<Stream>();
  /** Those that were read lately, with when they cool. They are polled between scans. */
  readonly #hot = new Map<Stream, number>();
  /** Those that have asked for another read at a set time. */
  readonly #waiting = new Set<Stream>();
  /** The archives that are taking turns, and those that wait for one of them to finish. */
  readonly #unpacking = new Set<Stream>();
  readonly queuedArchives = new Set<Stream>();
  #scans = 0;

  get isActive(): boolean {
    return this.#hot.size > 0 || this.#waiting.size > 0;
  }

  /** When the first waiting stream wants its next read. */
  get revisitAt(): number {
    let first = Number.POSITIVE_INFINITY;
    for (const { cursor } of this.#waiting) first = Math.min(first, cursor.revisitAt);
    return first;
  }

  get heldBack(): Stream[] {
    return [...this.#waiting].filter((stream) => stream.isHeldBack && !this.due.has(stream));
  }

  get hot(): Iterable<Stream> {
    return this.#hot.keys();
  }

  /** Whether nothing is due or planned for the stream, and it has nothing to read. */
  isIdle(stream: Stream): boolean {
    const isPlanned = this.due.has(stream) || this.#waiting.has(stream) || this.queuedArchives.has(stream);
    return !isPlanned && !this.isHot(stream) && stream.readable === 0 && stream.failures === 0 && !stream.ahead;
  }

  isHot(stream: Stream): boolean {
    return this.#hot.has(stream);
  }

  /** Whether an archive may be read now. If not, it becomes due when its time comes. */
  admitArchive(stream: Stream): boolean {
    if (this.#unpacking.size < MAX_ARCHIVES_IN_TURN) this.#unpacking.add(stream);
    if (!this.#unpacking.has(stream)) this.queuedArchives.add(stream);
    return this.#unpacking.has(stream);
  }

  /** Call after each turn. */
  endTurn(stream: Stream, hasMore: boolean): void {
    if (hasMore) this.due.add(stream);
    else if (this.#unpacking.delete(stream) && this.queuedArchives.size > 0) {
      const [next] = this.queuedArchives;
      this.queuedArchives.delete(next!);
      this.#unpacking.add(next!);
      this.due.add(next!);
    }
  }

  /** Call before reading. Looking again at an unchanged file does not keep it hot. */
  noteRead(stream: Stream): void {
    const look = stream.size + stream.bookmark.offset;
    if (look === stream.lastRead) return;
    stream.lastRead = look;
    if (this.#hot.size < MAX_HOT || this.#hot.has(stream)) this.#hot.set(stream, performance.now() + HOT_MS);
  }

  /** Call after reading. */
  noteWait(stream: Stream): void {
    if (Number.isFinite(stream.cursor.revisitAt)) this.#waiting.add(stream);
  }

  /** Finds the hot and waiting streams that are due, and closes those that have cooled. */
  pollActive(): void {
    const now = performance.now();
    for (const stream of this.#waiting) {
      const { revisitAt } = stream.cursor;
      if (now >= revisitAt) this.due.add(stream);
      if (now >= revisitAt || !Number.isFinite(revisitAt)) this.#waiting.delete(stream);
    }
    for (const [stream, coolsAt] of this.#hot) {
      if (this.due.has(stream)) continue;
      const isGone = stream.bookmark.lost !== undefined && stream.content === undefined;
      if (isGone || (now >= coolsAt && !this.#waiting.has(stream) && !stream.isBehind())) {
        this.#hot.delete(stream);
        stream.cool();
      } else if (stream.poll() || stream.cursor.reserved) this.due.add(stream);
    }
  }

  /** The streams that need a closer look. `ration`: the system would have told of any write. */
  pollAll(tracker: Tracker, ration: boolean, guard: Guard): Stream[] {
    const stride = ration ? Math.ceil(tracker.streams.placed.size / POLLS_PER_SCAN) : 1;
    let turn = this.#scans++;
    const changed: Stream[] = [];
    for (const stream of tracker.streams.placed.values()) {
      const { cursor } = stream;
      const isPolled = turn++ % stride === 0;
      const hasReason = stream.failures > 0 || cursor.reserved || (cursor.holding && tracker.isRotated(stream));
      if ((isPolled && stream.poll()) || hasReason) changed.push(stream);
      guard.beat();
    }
    return changed;
  }
}
