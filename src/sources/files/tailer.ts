import { statSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { pause } from "../../base/abortable-pause.js";
import { codeOf } from "../../base/errors.js";
import type { Checkpoint, SourceContext } from "../../contracts/source.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { Backlog } from "./backlog.js";
import { STARTED } from "./bookmark.js";
import { Notices } from "./notices.js";
import type { FileSource } from "./options.js";
import { isAbsence, Problems, summarize } from "./problems.js";
import { Reader, type Reading } from "./reading/reader.js";
import { Schedule } from "./schedule.js";
import { Silence } from "./silence.js";
import { FOLLOWED_FILES } from "./tracking/crowd.js";
import { Folders } from "./tracking/folders.js";
import { Selection } from "./tracking/selection.js";
import type { Stream } from "./tracking/stream.js";
import type { Streams } from "./tracking/streams.js";
import { Tracker } from "./tracking/tracker.js";

/** Reading stops this often to look for changes. */
const SLICE_MS = 50;
/** The rest after reading. It lets a busy log's lines gather into batches. */
const TICK_MS = 40;
const MIN_INTERVAL_MS = 10;
/** Scans that changes prompt are this many times as far apart as a scan takes. */
const SCAN_REST_FACTOR = 20;
/** How long a scan looks over shelved files where no notice would tell of their changes. */
const SWEEP_MS = 30;
/** A scan that comes this much late finds the source blind: it may have missed a file's whole life. */
const LATE_MS = 3000;
const CHECKPOINT_BYTES = 256 << 10;
/** On Windows any open handle stops a writer that wants the file to itself. */
const KEEPS_HANDLES = process.platform !== "win32";

/** The loop in a file source's worker: scan, read in turns, publish, rest. docs/file-sources.md has the design. */
export class Tailer {
  readonly #source: FileSource;
  readonly #context: SourceContext;
  readonly #intervalMs: number;
  readonly #problems = new Problems();
  readonly #schedule = new Schedule();
  readonly #emptyBatches = new BatchBuilder();
  readonly #folders: Folders;
  readonly #tracker: Tracker;
  readonly #streams: Streams;
  readonly #reader: Reader;
  readonly #backlog: Backlog;
  readonly #silence: Silence;
  /** Shelved files that notices have told of. */
  readonly #stirred = new Set<string>();
  readonly #startedAt = Date.now();
  readonly #notices: Notices;
  #hasStarted: boolean;
  #scannedAt = Number.NEGATIVE_INFINITY;
  #promptedAt = Number.NEGATIVE_INFINITY;
  #scanRestMs = 0;
  #folderChanged = false;
  #hadNotices = true;
  #reported: string | undefined;
  #noticed: string | undefined;
  #wake = new AbortController();

  constructor(source: FileSource, context: SourceContext) {
    this.#source = source;
    this.#context = context;
    this.#intervalMs = Math.max(source.IntervalMs ?? source.Interval * 1000, MIN_INTERVAL_MS);
    this.#folders = new Folders(new Selection(source), this.#problems, () => context.guard.beat());
    this.#tracker = new Tracker(source, this.#folders, context);
    this.#streams = this.#tracker.streams;
    this.#backlog = new Backlog(context.counters, this.#schedule, this.#streams.shelf);
    this.#silence = new Silence(source, context.id);
    this.#reader = new Reader(source, context, context.guard);
    this.#notices = new Notices(this.#folders.selection.recursive, (path, isRename) => this.#notice(path, isRename));
    this.#hasStarted = context.bookmarks.has(STARTED) || context.ahead.has(STARTED);
  }

  async run(): Promise<void> {
    const { signal, drain } = this.#context;
    const wake = () => this.#wake.abort();
    signal.addEventListener("abort", wake);
    try {
      await this.#scan();
      while (!signal.aborted) {
        await this.#readSlice();
        await this.#tendCrowd();
        const isBusy = this.#schedule.due.size > 0;
        await (isBusy || drain ? nextTurn() : this.#rest());
        if (!drain) {
          if (performance.now() >= this.#nextScanAt()) await this.#scan();
          this.#schedule.pollActive();
        } else if (this.#streams.needsScan) await this.#scan();
        else if (!isBusy && this.#tracker.crowd.owed.size === 0) return this.#report();
      }
    } finally {
      signal.removeEventListener("abort", wake);
      this.#notices.close();
      this.#backlog.close();
      for (const stream of [...this.#streams.placed.values(), ...this.#streams.missing]) stream.close();
    }
  }

  get #isPrompted(): boolean {
    return this.#folderChanged || this.#streams.needsScan;
  }

  #nextScanAt(): number {
    const regularAt = this.#scannedAt + this.#intervalMs;
    if (this.#isPrompted) return Math.min(regularAt, this.#promptedAt + this.#scanRestMs);
    return this.#notices.isResting ? Math.min(regularAt, this.#scannedAt + this.#scanRestMs * 4) : regularAt;
  }

  #notice(path: string, isRename: boolean): void {
    const stream = this.#streams.placed.get(path);
    if (stream) {
      if (this.#notices.dependable) stream.noticed ??= isRename ? "rename" : "write";
      this.#schedule.due.add(stream);
    } else if (this.#streams.shelf.has(path)) this.#stirred.add(path);
    else if (isRename && (this.#folders.hint(path) || this.#folders.selection.recursive)) this.#folderChanged = true;
    else return;
    this.#wake.abort();
  }

  async #rest(): Promise<void> {
    const { signal } = this.#context;
    const untilScan = () => this.#nextScanAt() - performance.now();
    if (this.#schedule.isActive || this.#tracker.crowd.owed.size > 0)
      return pause(Math.min(TICK_MS, untilScan()), signal);
    if (this.#stirred.size > 0) return;
    if (this.#wake.signal.aborted && !signal.aborted) this.#wake = new AbortController();
    await pause(untilScan(), this.#wake.signal);
  }

  /** Looks at every file and folder. */
  async #scan(): Promise<void> {
    const { drain, guard } = this.#context;
    const [tracker, streams] = [this.#tracker, this.#streams];
    const began = performance.now();
    const mayRation = this.#notices.dependable && !this.#isPrompted;
    if (this.#isPrompted) this.#promptedAt = began;
    this.#folderChanged = false;
    const folders = this.#folders.list(!drain && !tracker.rotations.isSearching);
    if (!drain) this.#notices.follow(folders);
    const { dependable } = this.#notices;

    const { InitialPosition } = this.#source;
    const atEnds = !this.#hasStarted && (InitialPosition === "Bookmark" || InitialPosition === "EOS");
    const isListed = folders.length > 0 && !this.#folders.overflows;
    for (const stream of folders.length > 0 ? this.#schedule.pollAll(tracker, mayRation && dependable, guard) : []) {
      this.#inspect(stream);
    }
    if (isListed) {
      tracker.reconcile(folders, atEnds);
      if (dependable && !this.#hadNotices) tracker.crowd.oweAll();
      this.#hadNotices = dependable;
      if (!drain && this.#hasRoom) tracker.crowd.sweep(dependable ? 0 : SWEEP_MS);
      if (atEnds) this.#silence.noteStartAtEnds(tracker.crowd.skipped);
    } else streams.needsScan = false;
    this.#silence.noteSelection(isListed && this.#folders.selected === 0 && streams.placed.size === 0);
    this.#inspectArrivals();
    // Last, so that a start that is cut short between two checkpoints still counts as the first. A folder that exists
    // and cannot be listed has files whose ends are not known yet.
    const starts = !this.#hasStarted && (isListed || this.#isFolderAbsent());
    streams.watchedUntil = isListed ? performance.now() + LATE_MS + (dependable ? this.#intervalMs : 0) : 0;
    this.#scannedAt = began;
    this.#scanRestMs = Math.max(TICK_MS / 2, (performance.now() - began) * SCAN_REST_FACTOR);
    await this.#endStreams();
    if (!drain) this.#report();
    this.#hasStarted ||= starts;
    await this.#publishChanges(starts ? { [STARTED]: tracker.startMark } : undefined);
    streams.shelf.rest();
  }

  #isFolderAbsent(): boolean {
    try {
      return !statSync(this.#source.Directory).isDirectory();
    } catch (error) {
      return isAbsence(error);
    }
  }

  /** Gives up the streams that were not found, and reports what is lost. */
  async #endStreams(): Promise<void> {
    const { endings, losses } = this.#tracker.rotations;
    for (const { stream, loss, isInDoubt } of endings.splice(0)) {
      // A handle that is still open finishes the file.
      const lost = stream.content ? undefined : loss();
      if (lost) losses.push(lost);
      else if (isInDoubt)
        this.#context.log.info(`${stream.bookmark.path} is gone. All that was seen of it had been read`);
      this.#tracker.giveUp(stream);
    }
    this.#tracker.expire();
    for (const loss of losses.splice(0)) this.#context.reportLoss(loss);
  }

  get #hasRoom(): boolean {
    const { due, queuedArchives } = this.#schedule;
    return due.size + queuedArchives.size < FOLLOWED_FILES / 2 && this.#tracker.rotations.open.size < FOLLOWED_FILES;
  }

  /** Wakes the shelved files that need it, and shelves others. */
  async #tendCrowd(): Promise<void> {
    const { crowd } = this.#tracker;
    if (this.#schedule.due.size < FOLLOWED_FILES / 2) crowd.trim((stream) => this.#schedule.isIdle(stream));
    for (const path of this.#stirred) this.#streams.wake(path);
    this.#stirred.clear();
    if (crowd.owed.size > 0 && (this.#hasRoom || (this.#context.drain && this.#schedule.due.size === 0))) {
      crowd.sweep(SLICE_MS);
    }
    this.#inspectArrivals();
    if (this.#streams.hasChanges) await this.#publishChanges();
  }

  /** The oldest first, so that a log's generations take their turns in order. */
  #inspectArrivals(): void {
    const { arrivals } = this.#streams;
    if (arrivals.size === 0) return;
    for (const stream of [...arrivals].sort((a, b) => a.modified - b.modified)) this.#inspect(stream);
    arrivals.clear();
  }

  /** Checks who is at the stream's path, and gives the stream a turn if it has anything to read. */
  #inspect(stream: Stream): void {
    this.#context.guard.beat();
    this.#attempt(stream, () => {
      const content = this.#tracker.verify(stream);
      if (!content) return;
      const { size, bookmark, wasShelved } = stream;
      stream.wasShelved = false;
      if (this.#context.drain && stream.finalSize < 0) {
        // A log that begins during a drain is left for the next run, or a writer that rotates could prolong it for ever.
        const isNew = Number.isFinite(this.#scannedAt) && (bookmark.born || bookmark.modified) >= this.#startedAt;
        if (bookmark.offset === 0 && isNew && !wasShelved) return;
        stream.finalSize = size;
      }
      if (this.#context.drain && content.archive) stream.finalSize = Number.POSITIVE_INFINITY;
      if (size > bookmark.offset) this.#schedule.due.add(stream);
    });
  }

  /** One batch from each stream in turn. */
  async #readSlice(): Promise<void> {
    const { due } = this.#schedule;
    const { signal } = this.#context;
    const endAt = performance.now() + SLICE_MS;
    this.#backlog.update();
    for (const stream of due) {
      due.delete(stream);
      this.#backlog.noteTurn(stream);
      this.#schedule.endTurn(stream, await this.#takeTurn(stream));
      this.#backlog.noteTurn();
      if (signal.aborted || performance.now() >= endAt) break;
    }
    if (due.size === 0) this.#backlog.update();
  }

  /** True when the stream has more to read. */
  async #takeTurn(stream: Stream): Promise<boolean> {
    const reading = this.#attempt(stream, () => this.#read(stream));
    // A new key is published before anything is read under it, so that the guard meets the same one after a restart.
    if (this.#streams.hasChanges) await this.#publishChanges();
    if (!reading) return false;
    if (reading.damage) this.#context.reportLoss(reading.damage.message);
    if (reading.progress) {
      const { batch } = reading.progress;
      const { size, modified, changed, cursor } = stream;
      const beyond = reading.more || cursor.holding ? size - reading.progress.bookmark.offset : 0;
      const unread = beyond > 0 && !reading.progress.bookmark.seal ? beyond : undefined;
      const bookmark = { ...reading.progress.bookmark, modified, changed, unread, copy: undefined };
      if (!(await this.#context.publish(batch, { [stream.key]: bookmark }))) return false;
      this.#tracker.advance(stream, bookmark);
      this.#silence.noteRead();
      if ((bookmark.line ?? 0) > this.#source.SkipLines) stream.recordBatches++;
    }
    if (reading.more) stream.restsAt = -1;
    else if (!reading.isPutOff) this.#tracker.rest(stream);
    return reading.more && !(this.#context.drain && stream.bookmark.offset >= stream.finalSize);
  }

  #read(stream: Stream): (Reading & { isPutOff?: true }) | undefined {
    const tracker = this.#tracker;
    const content = tracker.verify(stream);
    const { key, size, bookmark, cursor, finalSize } = stream;
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    if (content === undefined || size <= bookmark.offset) return undefined;
    if (this.#streams.hasChanges) return { more: true };
    if (content.archive && !this.#schedule.admitArchive(stream)) return undefined;
    if (stream.isUntouched && tracker.passesOver(stream, content)) return { more: false };
    this.#schedule.noteRead(stream);
    const { drain } = this.#context;
    const { needsScan, copies } = this.#streams;
    if (stream.isUntouched && (drain ? needsScan : copies.holdsBack(stream, content, needsScan))) {
      cursor.revisitAt = performance.now() + TICK_MS;
      stream.restsAt = size;
      return { more: drain, isPutOff: true };
    }
    if (stream.isUntouched) stream.restsAt = -1;
    const reading = this.#reader.read({ key, content, size, bookmark, cursor, finalSize }, tracker.isRotated(stream));
    if (!reading) tracker.markOverwritten(stream);
    return reading;
  }

  /** Runs work on a stream's file. A file that fails is reported, and tried again at the next scan. */
  #attempt<T>(stream: Stream, work: () => T): T | undefined {
    try {
      const result = work();
      // A file that opens may still fail to be read.
      if (!this.#schedule.due.has(stream)) stream.failures = 0;
      return result;
    } catch (error) {
      // A writer that takes its file for a moment is no problem yet, and nor is a rename at the wrong instant.
      const isBrief = stream.failures++ === 0 && !this.#context.drain && codeOf(error) === "EBUSY";
      if (!isBrief && !isAbsence(error)) this.#problems.note(stream.bookmark.path, error);
      this.#context.counters.add("readErrors");
      stream.close();
      return undefined;
    } finally {
      if (!this.#schedule.isHot(stream)) stream.cool();
      else if (!KEEPS_HANDLES) stream.close();
      this.#schedule.noteWait(stream);
    }
  }

  /** `last` is published with or after all the rest. */
  async #publishChanges(last?: Checkpoint): Promise<void> {
    const publish = (checkpoint: Checkpoint) =>
      this.#context.publish(this.#emptyBatches.finish({ readAt: Date.now() }), checkpoint);
    let checkpoint: Record<string, unknown> = {};
    let bytes = 0;
    for (const [key, value] of this.#streams.takeChanges()) {
      checkpoint[key] = value;
      bytes += key.length + JSON.stringify(value).length;
      if (bytes < CHECKPOINT_BYTES) continue;
      if (!(await publish(checkpoint))) return;
      [checkpoint, bytes] = [{}, 0];
    }
    if (bytes > 0 || last) await publish({ ...checkpoint, ...last });
  }

  #report(): void {
    const problem = summarize(this.#problems.take());
    if (problem !== this.#reported) this.#context.reportProblem(problem);
    this.#reported = problem;
    const notice = this.#silence.reason;
    if (notice !== this.#noticed) this.#context.reportNotice(notice);
    this.#noticed = notice;
  }
}
