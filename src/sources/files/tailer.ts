import { statSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { pause } from "../../base/abortable-pause.js";
import type { SourceContext } from "../../contracts/source.js";
import { STARTED } from "./bookmark.js";
import type { Dialect } from "./dialect.js";
import { Notices } from "./notices.js";
import type { FileSource } from "./options.js";
import { Pace } from "./pace.js";
import { isAbsence, Problems, summarize } from "./problems.js";
import { Schedule, SLICE_MS, TICK_MS } from "./schedule.js";
import { Silence } from "./silence.js";
import { FOLLOWED_FILES } from "./tracking/crowd.js";
import { Folders } from "./tracking/folders.js";
import { Selection } from "./tracking/selection.js";
import type { Stream } from "./tracking/stream.js";
import type { Streams } from "./tracking/streams.js";
import { isToBeRemoved, Tracker } from "./tracking/tracker.js";
import { Turns } from "./turns.js";

const MIN_INTERVAL_MS = 10;
/** A scan may come this much early, rather than need a wake-up of its own. */
const EARLY_MS = 5;
/** Scans that changes prompt are this many times as far apart as a scan takes. */
const SCAN_REST_FACTOR = 20;
const RESUME_GAP_MS = 1000;
/** How long a scan looks over shelved files where no notice would tell of their changes. */
const SWEEP_MS = 30;
/** A scan that comes this much late finds the source blind: it may have missed a file's whole life. */
const LATE_MS = 3000;
/** No more files are woken from the shelf while so many have a stream, as when they wait to be removed. */
const MAX_STREAMS = 10 * FOLLOWED_FILES;

/** The loop in a file source's worker: scan, read in turns, publish, rest. See docs/file-sources.md. */
export class Tailer {
  readonly #source: FileSource;
  readonly #context: SourceContext;
  readonly #intervalMs: number;
  readonly #longestRestMs: number;
  readonly #problems = new Problems();
  readonly #schedule = new Schedule();
  readonly #pace = new Pace();
  readonly #folders: Folders;
  readonly #tracker: Tracker;
  readonly #streams: Streams;
  readonly #turns: Turns;
  readonly #silence: Silence;
  /** Shelved files that notices have told of. */
  readonly #stirred = new Set<string>();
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

  constructor(source: FileSource, context: SourceContext, dialect?: Dialect) {
    this.#source = source;
    this.#context = context;
    this.#intervalMs = Math.max(source.IntervalMs ?? source.Interval * 1000, MIN_INTERVAL_MS);
    this.#longestRestMs = Math.min(this.#intervalMs, dialect?.longestRestMs ?? this.#intervalMs);
    this.#folders = new Folders(new Selection(source), this.#problems, () => context.guard.beat());
    this.#tracker = new Tracker(source, this.#folders, context);
    this.#streams = this.#tracker.streams;
    this.#turns = new Turns(source, context, this.#tracker, this.#schedule, this.#problems, dialect);
    this.#silence = new Silence(source, context.id);
    this.#notices = new Notices(this.#folders.selection.recursive, (path, isRename) => this.#notice(path, isRename));
    this.#hasStarted = context.bookmarks.has(STARTED) || context.ahead.has(STARTED);
  }

  async run(): Promise<void> {
    const { signal, drain } = this.#context;
    const turns = this.#turns;
    const wake = () => this.#wake.abort();
    signal.addEventListener("abort", wake);
    try {
      await this.#scan();
      while (!signal.aborted) {
        await turns.readSlice();
        await turns.finisher?.work();
        await this.#tendCrowd();
        const isBusy = this.#schedule.due.size > 0;
        await (isBusy || drain ? nextTurn() : this.#rest());
        if (!drain) {
          if (performance.now() + EARLY_MS >= this.#nextScanAt()) await this.#scan();
          this.#schedule.pollActive();
        } else if (this.#streams.needsScan) await this.#scan();
        else if (!isBusy && this.#tracker.crowd.owed.size === 0 && !(await turns.finisher?.linger())) {
          // The last turns may have finished a file through its handle.
          await turns.endStreams();
          await turns.publishChanges();
          return this.#report();
        }
      }
    } finally {
      signal.removeEventListener("abort", wake);
      this.#notices.close();
      turns.close();
    }
  }

  get #isPrompted(): boolean {
    return this.#folderChanged || this.#streams.needsScan;
  }

  #nextScanAt(): number {
    // A scan that finds no folder leaves the inquiries put off, and must not be repeated at once.
    const resumesAt = Math.max(this.#tracker.rotations.resumesAt + EARLY_MS, this.#scannedAt + RESUME_GAP_MS);
    const regularAt = Math.min(this.#scannedAt + this.#intervalMs, resumesAt);
    if (this.#isPrompted) return Math.min(regularAt, this.#promptedAt + this.#scanRestMs);
    return this.#notices.isResting ? Math.min(regularAt, this.#scannedAt + this.#scanRestMs * 4) : regularAt;
  }

  #notice(path: string, isRename: boolean): void {
    const stream = this.#streams.placed.get(path);
    if (this.#notices.dependable && (stream || this.#tracker.rotations.open.has(path))) {
      this.#streams.turnover.notice(path, isRename);
    }
    if (stream) {
      if (this.#notices.dependable) stream.noticed ??= isRename ? "rename" : "write";
      // What a hot file has gained is found by the next poll.
      if (isRename || !this.#schedule.isHot(stream) || !stream.isBehind()) this.#schedule.due.add(stream);
    } else if (this.#streams.shelf.has(path)) this.#stirred.add(path);
    else if (isRename && this.#mayBringFiles(path)) this.#folderChanged = true;
    else return;
    this.#wake.abort();
  }

  /** A notice that names only the folder says that others were dropped. */
  #mayBringFiles(path: string): boolean {
    const { recursive, root } = this.#folders.selection;
    return this.#folders.hint(path) || recursive || path === root;
  }

  async #rest(): Promise<void> {
    const { signal } = this.#context;
    const untilScan = () =>
      Math.min(this.#nextScanAt(), this.#turns.finisher?.dueAt ?? Number.POSITIVE_INFINITY) - performance.now();
    if (this.#tracker.crowd.owed.size > 0) return pause(Math.min(TICK_MS, untilScan()), signal);
    if (this.#schedule.isActive) return this.#letGather(untilScan());
    if (this.#stirred.size > 0) return;
    this.#turns.reader.freeBuffer();
    if (this.#wake.signal.aborted && !signal.aborted) this.#wake = new AbortController();
    await pause(untilScan(), this.#wake.signal);
  }

  #letGather(untilScanMs: number): Promise<void> {
    const { counters, signal } = this.#context;
    const now = performance.now();
    const mostMs = Math.min(
      this.#pace.restMs(counters.get("bytesRead"), this.#streams.displacedAt, now),
      this.#longestRestMs,
      this.#schedule.revisitAt - now,
    );
    if (mostMs > TICK_MS && !this.#isPrompted) return this.#context.gather(mostMs);
    return pause(Math.min(TICK_MS, untilScanMs), signal);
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
      this.#turns.inspect(stream);
    }
    if (isListed) {
      tracker.reconcile(folders, atEnds);
      if (dependable && !this.#hadNotices) tracker.crowd.oweAll();
      this.#hadNotices = dependable;
      if (!drain && this.#hasRoom) tracker.crowd.sweep(dependable ? 0 : SWEEP_MS);
      if (atEnds) this.#silence.noteStartAtEnds(tracker.crowd.skipped);
    } else streams.needsScan = false;
    this.#silence.noteSelection(isListed && this.#folders.selected === 0 && streams.placed.size === 0);
    this.#turns.inspectArrivals();
    // Last, so that a start that is cut short between two checkpoints still counts as the first. A folder that exists
    // and cannot be listed has files whose ends are not known yet.
    const starts = !this.#hasStarted && (isListed || this.#isFolderAbsent());
    streams.watchedUntil = isListed ? performance.now() + LATE_MS + (dependable ? this.#intervalMs : 0) : 0;
    this.#scannedAt = began;
    this.#scanRestMs = Math.max(TICK_MS / 2, (performance.now() - began) * SCAN_REST_FACTOR);
    this.#turns.hasScanned = true;
    await this.#turns.endStreams();
    if (!drain) this.#report();
    this.#hasStarted ||= starts;
    await this.#turns.publishChanges(starts ? { [STARTED]: tracker.startMark } : undefined);
    streams.shelf.rest();
  }

  #isFolderAbsent(): boolean {
    try {
      return !statSync(this.#source.Directory).isDirectory();
    } catch (error) {
      return isAbsence(error);
    }
  }

  get #hasRoom(): boolean {
    const { due, queuedArchives } = this.#schedule;
    const busy = due.size + queuedArchives.size + this.#tracker.rotations.open.size;
    return busy < FOLLOWED_FILES && this.#streams.placed.size < MAX_STREAMS;
  }

  #mayShelve(stream: Stream): boolean {
    const completes = this.#turns.finisher && (stream.cursor.holding || isToBeRemoved(this.#source, stream.bookmark));
    return !completes && !this.#tracker.rotations.open.has(stream.home) && this.#schedule.isIdle(stream);
  }

  /** Wakes the shelved files that need it, and shelves others. */
  async #tendCrowd(): Promise<void> {
    const { crowd } = this.#tracker;
    crowd.trim((stream) => this.#mayShelve(stream));
    for (const path of this.#stirred) this.#streams.wake(path);
    this.#stirred.clear();
    if (crowd.owed.size > 0 && (this.#hasRoom || (this.#context.drain && this.#schedule.due.size === 0))) {
      crowd.sweep(SLICE_MS);
    }
    this.#turns.inspectArrivals();
    if (this.#streams.hasChanges) await this.#turns.publishChanges();
  }

  #report(): void {
    const { finisher, reader, hasRead } = this.#turns;
    const problem = summarize(this.#problems.take()) ?? finisher?.problem;
    if (problem !== this.#reported) this.#context.reportProblem(problem);
    this.#reported = problem;
    const notice =
      [this.#silence.reason(hasRead), reader.notice(), finisher?.notice, this.#tracker.rotations.notice]
        .filter(Boolean)
        .join("; ") || undefined;
    if (notice !== this.#noticed) this.#context.reportNotice(notice);
    this.#noticed = notice;
  }
}
