/**
 * `CompleteAfterSeconds` and `AfterDelivery`. A file goes through these steps, and any change sends it back to the first:
 *
 *   1. It stays unchanged for the set time, and is complete.
 *   2. It is read to its end, an unended line included.
 *   3. Its bookmark is marked `finished`, with the file's stamp.
 *   4. That bookmark is on disk, so every sink is past every record, and a restart knows why the file may be gone.
 *   5. It is compared with what was read, and deleted or moved. Its bookmark is dropped.
 */
import { existsSync } from "node:fs";
import { pause } from "../../../base/abortable-pause.js";
import { InputError, messageOf } from "../../../base/errors.js";
import type { SourceContext } from "../../../contracts/source.js";
import { type Bookmark, factsOf, isOpenedAs, lacksChangeTime, matches } from "../bookmark.js";
import { type Content, withLog } from "../content/content.js";
import { isAbsence } from "../problems.js";
import type { Cursor } from "../reading/cursor.js";
import { isReadOut, reasonToKeep } from "./eligibility.js";
import { Kept } from "./kept.js";
import { DEFAULT_COMPLETE_SECONDS, type FinishOptions } from "./options.js";
import { remove, stampOf } from "./removal.js";

/** A file's own time counts only at the start, and the file is still watched for this long: clocks differ. */
const LEAST_WATCH_MS = 2000;
const TICK_MS = 100;
/** The wait for the sinks doubles up to this. */
const MAX_POLL_MS = 2000;
const RETRY_MS = 5000;
/** Following goes on after this long, however many files are ready. */
const SLICE_MS = 200;
/** A drain waits this long for a file to become complete, and this long for sinks that make no file safe. */
const [DRAIN_COMPLETE_MS, DRAIN_SAFE_MS] = [10_000, 60_000];

export interface Followed {
  readonly key: string;
  readonly bookmark: Bookmark;
  readonly cursor: Cursor;
}

/** What the tailer does for the finisher. */
export interface Follower<S> {
  /** Gives the stream a turn to be read. */
  wake(stream: S): void;
  /** Replaces its bookmark, and publishes that. */
  update(stream: S, bookmark: Bookmark): void;
  /** Drops it and its bookmark. Whatever is at its path is then a new file. */
  forget(stream: S): void;
  /** Whether the filters select the path that it has now. */
  isSelected(stream: S): boolean;
  /** Like `forget`, for a file that was removed. If it has another selected name, it is followed there. */
  removed(stream: S): void;
}

interface Watch {
  stamp: string;
  /** When to look next, on the monotonic clock. */
  at: number;
  /** The file has been given a turn, which should take it this far. */
  awaitsOffset?: number | undefined;
  failure?: string | undefined;
}

export class Finisher<S extends Followed> {
  readonly #options: FinishOptions;
  readonly #context: SourceContext;
  readonly #follower: Follower<S>;
  readonly #completeMs: number;
  readonly #watches = new Map<S, Watch>();
  readonly #kept = new Kept();
  readonly #startedAt = Date.now();
  #workAt = 0;
  #pollAt = 0;
  #pollMs = TICK_MS;
  #progressAt = 0;
  #drainEndsAt = 0;
  #gaveUp: string | undefined;

  /** Undefined where no file is ever complete. */
  static for<S extends Followed>(options: FinishOptions, context: SourceContext, follower: Follower<S>) {
    const isWanted = options.AfterDelivery !== "keep" || options.CompleteAfterSeconds !== undefined;
    return isWanted ? new Finisher(options, context, follower) : undefined;
  }

  private constructor(options: FinishOptions, context: SourceContext, follower: Follower<S>) {
    this.#options = options;
    this.#context = context;
    this.#follower = follower;
    this.#completeMs = (options.CompleteAfterSeconds ?? DEFAULT_COMPLETE_SECONDS) * 1000;
  }

  get problem(): string | undefined {
    for (const { failure } of this.#watches.values()) if (failure) return failure;
    return this.#gaveUp;
  }

  get notice(): string | undefined {
    return this.#kept.notice();
  }

  /** When `work` next has something to do, on the monotonic clock. */
  get dueAt(): number {
    return this.#watches.size > 0 ? this.#workAt : Number.POSITIVE_INFINITY;
  }

  /** Call when a stream has been found or read. */
  see(stream: S): void {
    const watch = this.#watches.get(stream);
    if (!watch && this.#hasWork(stream)) this.#watches.set(stream, { stamp: "", at: 0 });
    else if (
      watch?.awaitsOffset !== undefined &&
      (stream.bookmark.offset >= watch.awaitsOffset || stream.bookmark.seal)
    )
      watch.at = 0;
    else return;
    this.#workAt = Math.min(this.#workAt, performance.now() + TICK_MS);
  }

  /** Takes each file a step further, if its time has come. */
  async work(): Promise<void> {
    const began = performance.now();
    if (began < this.dueAt) return;
    let safe: ReadonlyMap<string, unknown> | undefined;
    let nextAt = Number.POSITIVE_INFINITY;
    let endAt = began + SLICE_MS;
    for (const [stream, watch] of this.#watches) {
      if (this.#context.signal.aborted || performance.now() > endAt) {
        this.#workAt = this.#pollAt = 0;
        return;
      }
      const isMarked = stream.bookmark.finished === watch.stamp;
      if (began >= watch.at && (!isMarked || began >= this.#pollAt)) {
        if (isMarked && !safe) {
          safe = await this.#context.safeBookmarks();
          endAt = performance.now() + SLICE_MS;
        }
        await this.#step(stream, watch, isMarked ? safe : undefined);
      }
      if (this.#watches.has(stream)) nextAt = Math.min(nextAt, isMarked ? Math.max(watch.at, this.#pollAt) : watch.at);
    }
    const now = performance.now();
    if (safe) {
      this.#pollAt = now + this.#pollMs;
      this.#pollMs = Math.min(this.#pollMs * 2, MAX_POLL_MS);
    }
    this.#workAt = Math.max(nextAt, now + TICK_MS);
  }

  /** For a drain that has nothing left to read. True: it has waited a little, and must go round again. */
  async linger(): Promise<boolean> {
    const now = performance.now();
    this.#progressAt ||= now;
    this.#drainEndsAt ||= now + DRAIN_COMPLETE_MS;
    const pending = [...this.#watches].filter(([{ bookmark }, { at, stamp, failure }]) => {
      return !failure && (stamp === "" || bookmark.finished === stamp || at <= this.#drainEndsAt);
    });
    if (pending.length === 0) return false;
    if (now > Math.max(this.#progressAt, this.#drainEndsAt) + DRAIN_SAFE_MS) {
      this.#gaveUp = `${pending[0]![0].bookmark.path} is left in place, as a sink does not have all its records yet. Fix: see that every sink of this source runs, and run again`;
      return false;
    }
    await pause(Math.min(this.#workAt - now, TICK_MS), this.#context.signal);
    return true;
  }

  #hasWork(stream: S): boolean {
    if (stream.bookmark.lost !== undefined) return false;
    return stream.cursor.holding || (this.#options.AfterDelivery !== "keep" && !this.#kept.has(stream.bookmark));
  }

  async #step(stream: S, watch: Watch, safe: ReadonlyMap<string, unknown> | undefined): Promise<void> {
    const { key, bookmark } = stream;
    this.#context.guard.beat();
    watch.awaitsOffset = undefined;
    try {
      if (!this.#hasWork(stream)) this.#watches.delete(stream);
      else if (!safe) withLog(bookmark.path, (content) => this.#look(stream, watch, content));
      else if ((safe.get(key) as Bookmark | undefined)?.finished === watch.stamp) await this.#remove(stream, watch);
      watch.failure = undefined;
    } catch (error) {
      if (!(error instanceof InputError || (error instanceof Error && "syscall" in error))) throw error;
      // The tailer deals with a file that has gone, and shows it again wherever it turns up.
      if (isAbsence(error) && !existsSync(bookmark.path)) this.#watches.delete(stream);
      watch.at = performance.now() + RETRY_MS;
      const { AfterDelivery } = this.#options;
      if (AfterDelivery === "keep") return;
      const fix = `let the agent's account write in its folder${AfterDelivery === "move" ? " and in MoveTo" : ""}`;
      const why = error instanceof InputError ? error : new InputError(messageOf(error), fix);
      watch.failure = `${bookmark.path} cannot be ${AfterDelivery}d: ${why.message}`;
    }
  }

  /** Steps 1 to 3. */
  #look(stream: S, watch: Watch, content: Content): void {
    const { bookmark, cursor } = stream;
    const stats = content.stats();
    const { modified } = factsOf(stats);
    const stamp = stampOf(stats);
    const now = performance.now();
    if (!isOpenedAs(stats, bookmark.id) || !matches(content, bookmark)) {
      this.#watches.delete(stream);
    } else if (stamp !== watch.stamp) {
      const wasHere = watch.stamp === "" && !lacksChangeTime(stats) && Number(stats.ctimeMs) <= this.#startedAt;
      const left = wasHere ? Math.max(this.#completeMs - (Date.now() - modified), LEAST_WATCH_MS) : this.#completeMs;
      watch.stamp = stamp;
      watch.at = now + Math.min(bookmark.finished === stamp ? LEAST_WATCH_MS : left, this.#completeMs);
      // The same bytes in a file of another time: a new file has taken the place of one that was removed.
      if (bookmark.finished && bookmark.finished !== stamp && isReadOut(content, bookmark)) this.#forget(stream);
    } else if (!cursor.holding && this.#mustKeep(stream, content)) {
      this.#watches.delete(stream);
    } else if (isReadOut(content, bookmark)) {
      this.#follower.update(stream, { ...bookmark, finished: stamp });
      this.#noteProgress();
    } else {
      watch.at = now + RETRY_MS;
      watch.awaitsOffset = content.archive ? Number.POSITIVE_INFINITY : content.size();
      if (!content.archive) cursor.completeSize = watch.awaitsOffset;
      this.#follower.wake(stream);
    }
  }

  #mustKeep(stream: S, content: Content): boolean {
    const reason = reasonToKeep(this.#options, stream.bookmark, content, this.#follower.isSelected(stream));
    this.#kept.set(stream.bookmark, reason);
    return reason !== undefined;
  }

  /** Step 5. */
  async #remove(stream: S, watch: Watch): Promise<void> {
    const { key, bookmark } = stream;
    const { log, reportLoss } = this.#context;
    // Asked again, as the mark outlives a rename and an edit of the config.
    if (withLog(bookmark.path, (content) => this.#mustKeep(stream, content))) return void this.#watches.delete(stream);
    const outcome = await remove(this.#options, key, bookmark);
    this.#noteProgress();
    if (outcome === "changed") {
      watch.stamp = "changed";
      return;
    }
    if (outcome === "differs") log.warn(`${bookmark.path} has been edited since it was read, so it is read again`);
    if (outcome === "raced") {
      reportLoss(`${bookmark.path} was written to as AfterDelivery removed it. Fix: raise CompleteAfterSeconds`);
    }
    this.#watches.delete(stream);
    if (outcome === "differs") this.#follower.forget(stream);
    else this.#follower.removed(stream);
  }

  #forget(stream: S): void {
    this.#watches.delete(stream);
    this.#follower.forget(stream);
  }

  #noteProgress(): void {
    this.#progressAt = performance.now();
    this.#pollMs = TICK_MS;
  }
}
