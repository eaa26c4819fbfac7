import { codeOf } from "../../base/errors.js";
import { onWindows } from "../../base/on-windows.js";
import type { Checkpoint, SourceContext } from "../../contracts/source.js";
import { Backlog } from "./backlog.js";
import type { Dialect, Order } from "./dialect.js";
import { Finisher } from "./finished/finisher.js";
import type { FileSource } from "./options.js";
import { isAbsence, type Problems } from "./problems.js";
import { emptyBatch } from "./reading/open-log.js";
import { Reader, type Reading } from "./reading/reader.js";
import { type Schedule, SLICE_MS, TICK_MS } from "./schedule.js";
import type { Stream } from "./tracking/stream.js";
import type { Streams } from "./tracking/streams.js";
import type { Tracker } from "./tracking/tracker.js";

const CHECKPOINT_BYTES = 256 << 10;
/** On Windows any open handle stops a writer that wants the file to itself. */
const KEEPS_HANDLES = !onWindows;
/** Once a writer has been seen to do that, its file is opened only this far apart, for this long. */
const SPARE_MS = 1000;
const CONTESTED_MS = 600_000;
/** What a bookmark says only of a file that has not been read. */
const SUPERSEDED = { copy: undefined, glimpse: undefined };

/** Reads the streams in turns, and publishes their records and bookmarks. */
export class Turns {
  readonly reader: Reader;
  readonly finisher: Finisher<Stream> | undefined;
  /** Some batch has been published. */
  hasRead = false;
  /** The first scan is over. */
  hasScanned = false;
  readonly #source: FileSource;
  readonly #context: SourceContext;
  readonly #tracker: Tracker;
  readonly #streams: Streams;
  readonly #schedule: Schedule;
  readonly #problems: Problems;
  readonly #backlog: Backlog;
  readonly #order: Order | undefined;
  readonly #startedAt = Date.now();

  constructor(
    source: FileSource,
    context: SourceContext,
    tracker: Tracker,
    schedule: Schedule,
    problems: Problems,
    dialect?: Dialect,
  ) {
    const { streams } = tracker;
    this.#source = source;
    this.#context = context;
    this.#tracker = tracker;
    this.#streams = streams;
    this.#schedule = schedule;
    this.#problems = problems;
    this.#backlog = new Backlog(context.counters, schedule, streams.shelf);
    const opened = dialect?.open(context, context.guard, { folders: tracker.folders, streams, schedule });
    this.reader = new Reader(source, context, context.guard, opened?.windows);
    this.#order = opened?.order;
    this.finisher = Finisher.for<Stream>(source, context, {
      wake: (stream) => schedule.due.add(stream),
      update: (stream, bookmark) => streams.update(stream, bookmark),
      forget: (stream) => streams.forget(stream),
      isSelected: ({ bookmark }) => tracker.folders.selection.has(bookmark.path),
      removed: (stream) => streams.forgetName(stream),
    });
  }

  close(): void {
    this.#backlog.close();
    for (const stream of this.#streams.all) stream.close();
  }

  /** The oldest first, so that a log's generations take their turns in order. */
  inspectArrivals(): void {
    const { arrivals } = this.#streams;
    if (arrivals.size === 0) return;
    for (const stream of [...arrivals].sort((a, b) => a.modified - b.modified)) this.inspect(stream);
    arrivals.clear();
  }

  /** Checks who is at the stream's path, and gives the stream a turn if it has anything to read. */
  inspect(stream: Stream): void {
    this.#context.guard.beat();
    if (this.#spares(stream)) return;
    this.#attempt(stream, () => {
      const content = this.#tracker.verify(stream);
      if (!content) return;
      this.#order?.meet(stream);
      const { size, bookmark, wasShelved } = stream;
      stream.wasShelved = false;
      if (this.#context.drain && stream.finalSize < 0) {
        // A log that begins during a drain is left for the next run, or a writer that rotates could prolong it for ever.
        const isNew = this.hasScanned && (bookmark.born || bookmark.modified) >= this.#startedAt;
        if (bookmark.offset === 0 && isNew && !wasShelved) return;
        stream.finalSize = size;
      }
      if (this.#context.drain && content.archive) stream.finalSize = Number.POSITIVE_INFINITY;
      if (size > bookmark.offset || stream.cursor.held) this.#schedule.due.add(stream);
      this.#showFinisher(stream);
    });
  }

  /** One batch from each stream in turn. */
  async readSlice(): Promise<void> {
    const { due } = this.#schedule;
    const { signal } = this.#context;
    const endAt = performance.now() + SLICE_MS;
    this.#backlog.update();
    for (const stream of due) {
      due.delete(stream);
      this.#backlog.noteTurn(stream);
      this.#schedule.endTurn(stream, !this.#spares(stream) && (await this.#takeTurn(stream)));
      this.#backlog.noteTurn();
      this.#showFinisher(stream);
      if (signal.aborted || performance.now() >= endAt) break;
    }
    if (due.size === 0) this.#backlog.update();
  }

  /** Whether to leave the file to its writer for now. The stream then gets a turn later. */
  #spares(stream: Stream): boolean {
    if (this.#context.drain || performance.now() >= stream.sparedUntil) return false;
    stream.cursor.revisitAt = stream.sparedUntil;
    this.#schedule.noteWait(stream);
    return true;
  }

  /** True when the stream has more to read. */
  async #takeTurn(stream: Stream): Promise<boolean> {
    const reading = this.#attempt(stream, () => this.#read(stream));
    // A new key is published before anything is read under it, so that the guard meets the same one after a restart.
    if (this.#streams.hasChanges) await this.publishChanges();
    if (!reading) return false;
    if (reading.damage) this.#context.reportLoss(reading.damage.message);
    if (reading.progress) {
      const { batch, beside } = reading.progress;
      const { size, modified, changed, cursor } = stream;
      const beyond = reading.more || cursor.holding ? size - reading.progress.bookmark.offset : 0;
      const unread = beyond > 0 && !reading.progress.bookmark.seal ? beyond : undefined;
      const bookmark = { ...reading.progress.bookmark, modified, changed, unread, ...SUPERSEDED };
      const checkpoint = { [stream.key]: bookmark, ...(beside && { [beside.stream.key]: beside.bookmark }) };
      if (!(await this.#context.publish(batch, checkpoint))) return false;
      if (beside) beside.stream.bookmark = beside.bookmark;
      this.#tracker.advance(stream, bookmark);
      this.hasRead = true;
      if ((bookmark.line ?? 0) > this.#source.SkipLines) stream.recordBatches++;
    }
    if (reading.more) stream.restsAt = -1;
    else if (!reading.isPutOff) this.#tracker.rest(stream);
    if (!reading.more && performance.now() < stream.contestedUntil) stream.sparedUntil = performance.now() + SPARE_MS;
    return reading.more && !(this.#context.drain && stream.bookmark.offset >= stream.finalSize && !stream.cursor.held);
  }

  #read(stream: Stream): Reading | undefined {
    const tracker = this.#tracker;
    const content = tracker.verify(stream);
    const { key, size, bookmark, cursor, finalSize } = stream;
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    stream.isHeldBack = false;
    if (content === undefined || (size <= bookmark.offset && !cursor.held)) return undefined;
    if (this.#streams.hasChanges) return { more: true };
    // Before an archive takes one of the few places, which the one that it waits for may need.
    if (this.#order?.mustWait(stream)) {
      cursor.revisitAt = performance.now() + TICK_MS;
      return { more: this.#context.drain, isPutOff: true };
    }
    if (content.archive && !this.#schedule.admitArchive(stream)) return undefined;
    const isNew = stream.isUntouched && !bookmark.peeked;
    if (isNew && tracker.passesOver(stream, content)) return { more: false };
    this.#schedule.noteRead(stream);
    const { drain } = this.#context;
    const { needsScan, copies } = this.#streams;
    const mayBeCopy = isNew && (this.#order?.mayBeCopy(stream) ?? true);
    // Every start has a search, so a rotated file that waited for each could go unread for as long as restarts go on.
    const awaitsSearch = needsScan && bookmark.home === undefined;
    if (mayBeCopy && (drain ? needsScan : copies.holdsBack(stream, content, awaitsSearch))) {
      stream.isHeldBack = true;
      cursor.revisitAt = performance.now() + TICK_MS;
      stream.restsAt = size;
      return { more: drain, isPutOff: true };
    }
    if (isNew) stream.restsAt = -1;
    const reading = this.reader.read({ key, content, size, bookmark, cursor, finalSize }, tracker.isRotated(stream));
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
      if (codeOf(error) === "EBUSY") stream.contestedUntil = performance.now() + CONTESTED_MS;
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
  async publishChanges(last?: Checkpoint): Promise<void> {
    const publish = (checkpoint: Checkpoint) => this.#context.publish(emptyBatch(), checkpoint);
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

  /** Sends what was held back of the streams that were not found, gives them up, and reports what is lost. */
  async endStreams(): Promise<void> {
    const { endings, losses } = this.#tracker.rotations;
    const { publish, reportLoss, log } = this.#context;
    for (const orphan of this.#streams.orphans.splice(0)) {
      for (const { batch } of this.reader.release(orphan)) if (!(await publish(batch, {}))) return;
    }
    for (const { stream, loss, isInDoubt } of endings.splice(0)) {
      // A handle that is still open finishes the file.
      for (const { batch, bookmark } of stream.content ? [] : this.reader.release(stream)) {
        const unread = Math.max(0, stream.bookmark.offset + stream.unread - bookmark.offset) || undefined;
        if (!(await publish(batch, { [stream.key]: { ...bookmark, unread } }))) return;
        this.#tracker.advance(stream, { ...bookmark, unread });
      }
      const lost = loss();
      if (lost) reportLoss(lost);
      else if (isInDoubt) log.info(`${stream.bookmark.path} is gone. All that was seen of it had been read`);
      this.#tracker.giveUp(stream);
    }
    this.#tracker.expire();
    for (const loss of losses.splice(0)) reportLoss(loss);
  }

  #showFinisher(stream: Stream): void {
    if (this.finisher && this.#streams.isPlaced(stream)) this.finisher.see(stream);
  }
}
