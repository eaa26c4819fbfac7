import { stat } from "node:fs/promises";
import { basename } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { pause } from "../../base/abortable-pause.js";
import { codeOf } from "../../base/errors.js";
import type { SourceContext } from "../../contracts/source.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { STARTED } from "./bookmark.js";
import { Notices } from "./notices.js";
import type { FileSource } from "./options.js";
import { isAbsence, Problems, summarize } from "./problems.js";
import { Reader, type Reading } from "./reading/reader.js";
import { Schedule } from "./schedule.js";
import { Folders } from "./tracking/folders.js";
import { Selection } from "./tracking/selection.js";
import type { Stream } from "./tracking/stream.js";
import { Tracker } from "./tracking/tracker.js";

/** Reading stops this often to look for changes. */
const SLICE_MS = 50;
/** The rest after reading. It lets a busy log's lines gather into batches. */
const TICK_MS = 40;
const MIN_INTERVAL_MS = 10;
/** Scans that changes prompt are this many times as far apart as a scan takes. */
const SCAN_REST_FACTOR = 20;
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
  readonly #reader: Reader;
  readonly #notices: Notices;
  #hasStarted: boolean;
  #scannedAt = Number.NEGATIVE_INFINITY;
  #promptedAt = Number.NEGATIVE_INFINITY;
  #scanRestMs = 0;
  #folderChanged = false;
  #turnsSinceGauges = Number.POSITIVE_INFINITY;
  #reported: string | undefined;
  #wake = new AbortController();

  constructor(source: FileSource, context: SourceContext) {
    this.#source = source;
    this.#context = context;
    this.#intervalMs = Math.max(source.IntervalMs ?? source.Interval * 1000, MIN_INTERVAL_MS);
    this.#folders = new Folders(new Selection(source), this.#problems, () => context.guard.beat());
    this.#tracker = new Tracker(this.#folders, context);
    this.#reader = new Reader(source, context, context.guard);
    this.#notices = new Notices(source.IncludeSubdirectories, (path, isRename) => this.#notice(path, isRename));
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
        const isBusy = this.#schedule.due.size > 0;
        await (isBusy || drain ? nextTurn() : this.#rest());
        if (!drain) {
          if (performance.now() >= this.#nextScanAt()) await this.#scan();
          this.#schedule.pollActive();
        } else if (this.#tracker.needsScan) await this.#scan();
        else if (!isBusy) return this.#report();
      }
    } finally {
      signal.removeEventListener("abort", wake);
      this.#notices.close();
      for (const stream of [...this.#tracker.placed.values(), ...this.#tracker.missing]) stream.close();
    }
  }

  get #isPrompted(): boolean {
    return this.#folderChanged || this.#tracker.needsScan;
  }

  #nextScanAt(): number {
    const regularAt = this.#scannedAt + this.#intervalMs;
    if (this.#isPrompted) return Math.min(regularAt, this.#promptedAt + this.#scanRestMs);
    return this.#notices.isResting ? Math.min(regularAt, this.#scannedAt + this.#scanRestMs * 4) : regularAt;
  }

  #notice(path: string, isRename: boolean): void {
    const { selection } = this.#folders;
    const stream = this.#tracker.placed.get(path);
    if (stream) this.#schedule.due.add(stream);
    else if (isRename && (selection.recursive || selection.hasName(basename(path)))) this.#folderChanged = true;
    else return;
    this.#wake.abort();
  }

  async #rest(): Promise<void> {
    const { signal } = this.#context;
    const untilScan = () => this.#nextScanAt() - performance.now();
    if (this.#schedule.isActive) return pause(Math.min(TICK_MS, untilScan()), signal);
    if (this.#wake.signal.aborted && !signal.aborted) this.#wake = new AbortController();
    await pause(untilScan(), this.#wake.signal);
  }

  /** Looks at every file and folder. */
  async #scan(): Promise<void> {
    const { drain } = this.#context;
    const tracker = this.#tracker;
    // A share that is away blocks this call, which leaves the thread free, and not the synchronous ones after it.
    const failure = await stat(this.#source.Directory).then(undefined, (error: unknown) => ({ error }));
    const began = performance.now();
    const mayRation = this.#notices.dependable && !this.#isPrompted;
    if (this.#isPrompted) this.#promptedAt = began;
    this.#folderChanged = false;
    if ("error" in failure) this.#problems.note(this.#source.Directory, failure.error);
    const folders = "error" in failure ? [] : this.#folders.list();
    if (!drain) this.#notices.follow(folders);

    if (folders.length === 0) tracker.needsScan = false;
    else {
      const { InitialPosition } = this.#source;
      if (!this.#hasStarted && (InitialPosition === "Bookmark" || InitialPosition === "EOS"))
        tracker.startAtEnds(folders);
      const mayHaveChanged = this.#schedule.pollAll(
        tracker,
        mayRation && this.#notices.dependable,
        this.#context.guard,
      );
      for (const stream of mayHaveChanged) this.#inspect(stream);
      for (const stream of tracker.reconcile(folders)) this.#inspect(stream);
    }
    // Last, so that a start that is cut short between two checkpoints still counts as the first. A folder that exists
    // and cannot be listed has files whose ends are not known yet.
    if (!this.#hasStarted && (folders.length > 0 || ("error" in failure && isAbsence(failure.error)))) {
      this.#hasStarted = true;
      tracker.changes.set(STARTED, true);
    }
    this.#scannedAt = began;
    this.#scanRestMs = Math.max(TICK_MS / 2, (performance.now() - began) * SCAN_REST_FACTOR);
    if (!drain) this.#report();
    await this.#publishChanges();
  }

  /** Checks who is at the stream's path, and gives the stream a turn if it has anything to read. */
  #inspect(stream: Stream): void {
    this.#context.guard.beat();
    this.#attempt(stream, () => {
      const content = this.#tracker.verify(stream);
      if (!content) return;
      const { size, bookmark } = stream;
      if (this.#context.drain && stream.finalSize < 0) {
        // A log that begins during a drain is left for the next run, or a writer that rotates could prolong it for ever.
        if (bookmark.offset === 0 && Number.isFinite(this.#scannedAt)) return;
        stream.finalSize = content.archive ? Number.POSITIVE_INFINITY : size;
      }
      if (size > bookmark.offset) this.#schedule.due.add(stream);
    });
  }

  /** One batch from each stream in turn. */
  async #readSlice(): Promise<void> {
    const { due } = this.#schedule;
    const { signal } = this.#context;
    const endAt = performance.now() + SLICE_MS;
    this.#setGauges();
    for (const stream of due) {
      due.delete(stream);
      this.#turnsSinceGauges++;
      this.#schedule.endTurn(stream, await this.#takeTurn(stream));
      if (signal.aborted || performance.now() >= endAt) break;
    }
    if (due.size === 0) this.#setGauges();
  }

  /** True when the stream has more to read. */
  async #takeTurn(stream: Stream): Promise<boolean> {
    const reading = this.#attempt(stream, () => this.#read(stream));
    // A new key is published before anything is read under it, so that the guard meets the same one after a restart.
    if (this.#tracker.changes.size > 0) await this.#publishChanges();
    if (!reading) return false;
    if (reading.damage) this.#context.reportLoss(reading.damage.message);
    if (reading.progress) {
      const { batch } = reading.progress;
      const bookmark = { ...reading.progress.bookmark, modified: stream.modified };
      if (!(await this.#context.publish(batch, { [stream.key]: bookmark }))) return false;
      this.#tracker.advance(stream, bookmark);
    }
    return reading.more && !(this.#context.drain && stream.bookmark.offset >= stream.finalSize);
  }

  #read(stream: Stream): Reading | undefined {
    const tracker = this.#tracker;
    const content = tracker.verify(stream);
    const { key, size, bookmark, cursor, finalSize } = stream;
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    if (content === undefined || size <= bookmark.offset) return undefined;
    if (tracker.changes.size > 0) return { more: true };
    if (content.archive && !this.#schedule.admitArchive(stream)) return undefined;
    this.#schedule.noteRead(stream);
    const { drain } = this.#context;
    const { needsScan, copies } = tracker;
    if (bookmark.offset === 0 && (drain ? needsScan : copies.holdsBack(stream, content, needsScan))) {
      cursor.revisitAt = performance.now() + TICK_MS;
      return { more: drain };
    }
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

  async #publishChanges(): Promise<void> {
    const { changes } = this.#tracker;
    while (changes.size > 0) {
      const checkpoint: Record<string, unknown> = {};
      let bytes = 0;
      for (const [key, value] of changes) {
        checkpoint[key] = value;
        changes.delete(key);
        bytes += key.length + JSON.stringify(value).length;
        if (bytes >= CHECKPOINT_BYTES) break;
      }
      if (!(await this.#context.publish(this.#emptyBatches.finish({ readAt: Date.now() }), checkpoint))) return;
    }
  }

  #setGauges(): void {
    const { due } = this.#schedule;
    // Adding up a long queue is spread over the turns that it takes.
    if (this.#turnsSinceGauges < Math.floor(due.size / 100)) return;
    this.#turnsSinceGauges = due.size > 0 ? 0 : Number.POSITIVE_INFINITY;
    let bytes = 0;
    for (const { size, bookmark } of due) bytes += Math.max(0, size - bookmark.offset);
    this.#context.counters.set("filesToRead", due.size);
    this.#context.counters.set("bytesToRead", bytes);
  }

  #report(): void {
    const problem = summarize(this.#problems.take());
    if (problem !== this.#reported) this.#context.reportProblem(problem);
    this.#reported = problem;
  }
}
