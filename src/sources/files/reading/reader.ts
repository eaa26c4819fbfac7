import { countOf } from "../../../base/units.js";
import type { ActorContext } from "../../../contracts/declaration.js";
import type { Guard } from "../../../contracts/guard.js";
import { type Archive, beatWhileUnpacking } from "../content/gzip-text.js";
import type { FileSource } from "../options.js";
import { damageOf } from "./archive-end.js";
import { Cursor } from "./cursor.js";
import type { Held } from "./held.js";
import { emptyBatch, type OpenLog, type Progress, type Reading } from "./open-log.js";
import { type Lack, WindowReader, type Windows } from "./window-reader.js";

export { Cursor, type OpenLog, type Reading };

/** Reads files a batch at a time, and sees to their ends: that of an archive, and one that is taken away. */
export class Reader {
  readonly #windows: Windows;
  readonly #source: FileSource;
  /** Files that have lost what was held of them, with the batches of it that are still to be sent. */
  readonly #orphans = new WeakMap<Cursor, Generator<Progress>>();

  constructor(source: FileSource, context: ActorContext, guard: Guard, windows?: Windows) {
    this.#windows = windows ?? new WindowReader(source, context, guard);
    this.#source = source;
    beatWhileUnpacking(() => guard.beat());
  }

  /** `rotated`: the writer has moved on to another file. Undefined: the file no longer holds what was read before. */
  read(log: OpenLog, rotated: boolean): Reading | undefined {
    const { content, cursor } = log;
    const orphan = this.#orphans.get(cursor)?.next();
    if (orphan && !orphan.done) return { more: true, progress: { batch: orphan.value.batch, bookmark: log.bookmark } };
    if (this.#orphans.delete(cursor)) this.#windows.holdings.set(cursor, undefined);
    const { archive } = content;
    if (!archive) return this.#readText(log, rotated);
    // Zeros in an archive will never be filled in.
    cursor.textEnd = Number.POSITIVE_INFINITY;
    // Taken first, so that what is added during the read breaks it.
    const seal = archive.seal();
    const reading = this.#readText(log, true);
    return !reading || reading.more || reading.isPutOff ? reading : this.#endArchive(log, archive, seal, reading);
  }

  /** What was read of a file and held back, for when the file is gone. It is given once. */
  *release(log: Pick<OpenLog, "key" | "bookmark" | "cursor">): Generator<Progress> {
    const { held } = log.cursor;
    if (held) yield* this.#orphans.get(log.cursor) ?? this.#readCopy(log, held, held.end);
    this.#orphans.delete(log.cursor);
    this.#windows.holdings.set(log.cursor, undefined);
    log.cursor.holding = false;
  }

  /** For a source that has fallen idle. No batch that it has read may still be waiting to be published. */
  freeBuffer(): void {
    this.#windows.freeBuffer?.();
  }

  /** Names the files whose last line waits for its end, and would for ever. */
  notice(): string | undefined {
    const { CompleteAfterSeconds, AfterDelivery } = this.#source;
    if (CompleteAfterSeconds !== undefined || AfterDelivery !== "keep") return undefined;
    const [path, ...others] = this.#windows.holdings.waiting();
    const more = others.length > 0 ? ` (as in ${countOf(others.length, "more file")})` : "";
    return (
      path &&
      `the last line of ${path} is waiting for a line end${more}. Fix: if such files are written once, set CompleteAfterSeconds`
    );
  }

  *#readCopy({ key, bookmark, cursor }: Pick<OpenLog, "key" | "bookmark" | "cursor">, held: Held, end: number) {
    const { counting, warned } = cursor;
    const own = Object.assign(new Cursor(), { encoding: held.encoding, counting: counting && { ...counting }, warned });
    const log = { key, content: held.asContent(end), size: end, finalSize: end, bookmark, cursor: own, isCopy: true };
    for (let reading: Reading | undefined = { more: true }; reading?.more; ) {
      reading = this.#readText(log, true);
      if (!reading?.progress) continue;
      log.bookmark = reading.progress.bookmark;
      yield reading.progress;
    }
  }

  /** The file goes on without some of what was held: it was cut back, or is a copy that was made too early. */
  #orphan(log: OpenLog, { held, now }: Lack): Reading {
    const isCutShort = now.equals(held.bytes.subarray(0, now.length));
    let { bookmark } = log;
    // The part that the file still has is sent with the rest, and so is passed here.
    if (isCutShort) for (const part of this.#readCopy(log, held, held.origin + now.length)) bookmark = part.bookmark;
    const orphans = this.#readCopy(log, held, held.end);
    this.#orphans.set(log.cursor, orphans);
    const first = orphans.next();
    return { more: true, progress: { batch: first.done ? emptyBatch() : first.value.batch, bookmark } };
  }

  /** Seals the bookmark of an archive that has no more to give. */
  #endArchive(log: OpenLog, { ending }: Archive, seal: string, reading: Reading): Reading {
    const { cursor } = log;
    const { batch = emptyBatch(), bookmark } = reading.progress ?? { bookmark: log.bookmark };
    if (!ending) return { ...reading, more: true };
    const damage = damageOf(ending, bookmark.path, bookmark.line ?? 0);
    if (damage ? !cursor.flushed : cursor.holding) {
      cursor.revisitAt = cursor.endSince + this.#windows.framer.patience(log, true);
      return reading;
    }
    cursor.revisitAt = Number.POSITIVE_INFINITY;
    // The stump of a line is no record.
    this.#windows.holdings.set(cursor, undefined);
    cursor.holding = false;
    return {
      more: false,
      progress: { ...reading.progress, batch, bookmark: { ...bookmark, seal, damaged: damage && true } },
      damage,
    };
  }

  #readText(log: OpenLog, rotated: boolean): Reading | undefined {
    const found = this.#windows.read(log, rotated);
    return found && "held" in found ? this.#orphan(log, found) : found;
  }
}
