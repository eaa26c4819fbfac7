import { dirname } from "node:path";
import type { SourceContext } from "../../../contracts/source.js";
import {
  type Bookmark,
  bookmarkAtStart,
  factsOf,
  glimpseOf,
  matches,
  printsAt,
  type Times,
  withHeadOf,
} from "../bookmark.js";
import type { Content } from "../content/content.js";
import type { FileSource } from "../options.js";
import { Crowd, FOLLOWED_FILES } from "./crowd.js";
import { type Candidate, type Folder, type Folders, keepsBirths } from "./folders.js";
import { unreadLoss } from "./losses.js";
import { isGzipName, isPacked, isPlainlyRotated, stampsOf, unpacked, unstampedPaths } from "./names.js";
import { restore } from "./restore.js";
import { Rotations } from "./rotations.js";
import { hasReadRecords } from "./search.js";
import type { Entry } from "./shelf.js";
import type { Stream } from "./stream.js";
import { Streams } from "./streams.js";

/** How long the bookmark of a missing file is kept, in case it comes back. */
const FORGET_AFTER_MS = 10 * 60_000;
/** What a file holds up to here may be a header that the log's next generation has too. */
const HEADER_BYTES = 8192;
/** File times lag the system's clock by up to this. */
const FILE_CLOCK_LAG_MS = 20;

/** Whether `AfterDelivery` is to remove the file in time. */
export const isToBeRemoved = (
  { AfterDelivery }: FileSource,
  { skipped, home, target, copy, damaged, barren }: Bookmark,
) =>
  (AfterDelivery === "delete" || AfterDelivery === "move") &&
  skipped === 0 &&
  !(home || target || copy || damaged || barren);

/** Whether a shelved file needs a stream although it has not changed. */
function hasWork({ bookmark, waits }: Entry, source: FileSource, drain: boolean): boolean {
  const sendsUnended = drain || source.CompleteAfterSeconds !== undefined;
  return (bookmark.unread !== undefined && (!waits || sendsUnended)) || isToBeRemoved(source, bookmark);
}

/** Whether the bookmark says nothing of its file's content, and so fits any. */
const isUnknown = ({ offset, peeked, glimpse, copy }: Bookmark) => offset === 0 && !peeked && !glimpse && !copy;

type TrackerContext = Pick<SourceContext, "bookmarks" | "ahead" | "drain" | "guard" | "log">;

/** Knows which file holds which stream. It reads no records. */
export class Tracker {
  readonly streams: Streams;
  readonly crowd: Crowd;
  readonly rotations: Rotations;
  readonly folders: Folders;
  readonly #forgetAfterMs: number;
  readonly #context: TrackerContext;
  readonly #headerLines: number;
  /** The last time at which the source is known to have looked at its folders, in epoch milliseconds. */
  #lookedAt: number;

  constructor(source: FileSource, folders: Folders, context: TrackerContext) {
    const { drain } = context;
    this.#forgetAfterMs = source.forgetAfterMs ?? FORGET_AFTER_MS;
    this.folders = folders;
    this.#context = context;
    this.#headerLines = source.SkipLines;
    this.streams = new Streams(folders, source.SkipLines);
    this.crowd = new Crowd(this.streams, folders, (entry) => hasWork(entry, source, drain));
    this.rotations = new Rotations(this.streams, folders, source.SkipLines, drain);
    this.#lookedAt = restore(this.streams, folders.selection, context);
    this.crowd.oweAll();
  }

  /** What to store under `STARTED`: the time, if there is no file whose own would tell when the source last looked. */
  get startMark(): true | number {
    return this.streams.placed.size > 0 || Date.now() - FILE_CLOCK_LAG_MS;
  }

  /** Opens the stream's file and checks that it is still the stream. Returns the handle, or undefined if it is not. */
  verify(stream: Stream): Content | undefined {
    const { streams } = this;
    const { modified, fileSize } = stream;
    if (streams.isPlaced(stream) && !stream.open()) streams.displace(stream);
    // A handle that was open before the file was deleted or moved away can still finish it.
    const { content, bookmark } = stream;
    if (content === undefined) return undefined;
    const isMissing = streams.missing.has(stream);
    if (isMissing) stream.measure(content);
    if (!matches(content, bookmark) || this.#onlyStartsAlike(stream, content) || this.#isBelied(stream, content)) {
      this.markOverwritten(stream);
      return undefined;
    }
    if (bookmark.offset > 0 && bookmark.head === undefined) {
      streams.update(stream, { ...bookmark, ...printsAt(content, bookmark.offset) });
    }
    if (bookmark.parked || (bookmark.seenLeaving && !isMissing)) {
      streams.update(stream, { ...stream.bookmark, parked: undefined, seenLeaving: undefined });
    }
    if (!isMissing) this.#noteFolder(stream);
    if (stream.ahead && !matches(content, stream.ahead)) streams.rekey(stream);
    if (!isMissing && (stream.modified !== modified || stream.fileSize < fileSize)) this.#suspectRotation(stream);
    if (!isMissing && !this.rotations.open.has(bookmark.path)) streams.turnover.take(bookmark.path);
    stream.confirm(isMissing);
    // It has turned out to hold no text.
    if (!isMissing && stream.size === 0 && stream.bookmark.unread) this.rest(stream);
    if (isUnknown(stream.bookmark) && stream.unread > 0 && !content.archive && !this.#mayBeKnownGeneration(stream)) {
      const glimpse = glimpseOf(content, this.#headerLines);
      // A start position in an empty file has the hashes of nothing, which must not pass for those of records.
      const atStart = { ...stream.bookmark, line: 0, head: undefined, tail: undefined };
      if (glimpse) streams.update(stream, { ...atStart, glimpse, unread: stream.unread });
    }
    if (isMissing && !bookmark.seenDeleted && content.stats().nlink === 0n) {
      streams.update(stream, { ...stream.bookmark, seenDeleted: true, unread: stream.unread || undefined });
    }
    return content;
  }

  /** Whether a stream of which nothing has been read is not to be: an archive that nobody asked for, or a copy. */
  passesOver(stream: Stream, content: Content): boolean {
    const { streams } = this;
    const { bookmark } = stream;
    const { path, home } = bookmark;
    if (content.archive && home === undefined && !isGzipName(path)) {
      this.#context.log.warn(
        `${path} is a gzip archive, and is left out. Fix: to read it, give it and its filter the ending .gz`,
      );
      streams.update(stream, { ...bookmark, seal: content.archive.seal(), skipped: stream.fileSize });
    } else {
      const original = this.#originalOf(stream, content);
      if (!original) return false;
      const copy = { of: original.bookmark.path, size: stream.fileSize };
      streams.update(stream, { ...bookmark, copy, glimpse: undefined });
    }
    stream.measure(content, stream.fileSize);
    return true;
  }

  markOverwritten(stream: Stream): void {
    stream.close();
    stream.overwritten = true;
    stream.isSeenOut = false;
    this.streams.displace(stream);
  }

  /** Records a bookmark that has been published. */
  advance(stream: Stream, bookmark: Bookmark): void {
    const { copies } = this.streams;
    copies.remove(stream);
    stream.advance(bookmark);
    if (this.streams.isPlaced(stream) || stream.search) copies.add(stream);
  }

  /** Records that the stream has nothing to read for now. */
  rest(stream: Stream): void {
    stream.rest();
    if (stream.bookmark.unread && !stream.unread)
      this.streams.update(stream, { ...stream.bookmark, unread: undefined });
  }

  /** Whether the writer has moved on from the stream's file, so that its last line will never be ended. */
  isRotated(stream: Stream): boolean {
    const { path, home } = stream.bookmark;
    if (this.streams.missing.has(stream)) return true;
    return home !== undefined && (this.streams.placed.has(home) || !this.folders.selection.has(path));
  }

  /** Finds the missing streams, and starts one for each new file. `atEnds`: those begin at their ends. */
  reconcile(folders: Folder[], atEnds: boolean): void {
    const { streams } = this;
    const lookedAt = Date.now() - FILE_CLOCK_LAG_MS;
    const unknown = this.crowd.thin(
      this.#unknownIn(folders, atEnds ? this.crowd.firstSizes(folders) : undefined),
      atEnds,
    );
    const newSince: Times | undefined =
      streams.isBlind && this.#lookedAt > 0 ? { modified: this.#lookedAt, changed: this.#lookedAt } : undefined;
    const links = new Set(unknown.length > 0 ? folders.flatMap(({ links }) => [...links]) : []);
    streams.needsScan = false;
    this.rotations.reconcile({ unknown, isLink: (path) => links.has(path), atEnds, newSince });
    this.#lookedAt = lookedAt;
  }

  /** Stops looking for a stream. Its bookmark is kept for a while. */
  giveUp(stream: Stream): void {
    const { bookmark, content } = stream;
    stream.search = undefined;
    this.streams.copies.remove(stream);
    // Nothing is lost while its handle is open, and it is reported once.
    if (!content) stream.unread = 0;
    if (stream.overwritten || (bookmark.finished && !content)) this.streams.forget(stream);
    else {
      const lost = bookmark.lost ?? Date.now();
      this.streams.update(stream, { ...bookmark, lost, parked: undefined, unread: stream.unread || undefined });
    }
  }

  /**
   * Whether the file has the header that was saved, but not what a quicker sink got after it. The stream is then set back
   * to its start, where the longer fingerprint can lead to its copy.
   */
  #isBelied(stream: Stream, content: Content): boolean {
    const { offset, skipped, path, home, atHome, target } = stream.bookmark;
    if (!stream.ahead || stream.cursor.holding || offset === 0 || offset > HEADER_BYTES || skipped !== 0) return false;
    const start = withHeadOf(stream.ahead, { ...bookmarkAtStart(path, stream.bookmark), home, atHome, target });
    if (matches(content, start)) return false;
    this.streams.update(stream, start);
    return true;
  }

  /** Named as a followed log's generation, it may hold what that stream has sent, and its end would then be no loss. */
  #mayBeKnownGeneration({ bookmark: { path, home } }: Stream): boolean {
    const { placed, missing } = this.streams;
    const isFollowed = (log: string) => placed.has(log) || [...missing].some((other) => other.home === log);
    return home === undefined && unstampedPaths(path).some(isFollowed);
  }

  #noteFolder(stream: Stream): void {
    const { bookmark, home } = stream;
    if (bookmark.target || bookmark.repointed || !this.folders.realOf(dirname(home))) return;
    const folder = this.folders.linkedFolderOf(home);
    if (folder !== bookmark.folder) this.streams.update(stream, { ...bookmark, folder });
  }

  /**
   * The next generation matches a fingerprint that covers nothing, or only the header. It is told by being shorter, by
   * the first record that is held back, or by its birth where it has got the same id.
   */
  #onlyStartsAlike({ bookmark, fileSize, cursor: { held } }: Stream, content: Content): boolean {
    if (isUnknown(bookmark)) return !content.archive && !content.binary && fileSize < (bookmark.unread ?? 0);
    if (bookmark.offset === 0 || hasReadRecords(bookmark, this.#headerLines)) return false;
    if (held) return held.isReplacedIn(content, bookmark.offset);
    return factsOf(content.stats()).born !== bookmark.born && keepsBirths(dirname(bookmark.path));
  }

  /**
   * A file of which no more than a header has been read has no fingerprint to show that it was copied and truncated. So
   * its first changes make the next scan look beside it. Its bookmark keeps the times from before them until then.
   */
  #suspectRotation(stream: Stream): void {
    const { bookmark } = stream;
    if (bookmark.home || bookmark.offset > HEADER_BYTES || stream.recordBatches >= 2 || stream.content?.archive) return;
    if (!bookmark.atHome) {
      stream.beforeChange = bookmark;
      stream.bookmark = { ...bookmark, atHome: stream.atHome };
    }
    this.rotations.open.add(stream.home);
    if (bookmark.offset === 0 || this.#context.drain) this.streams.needsScan = true;
  }

  /** The stream whose file holds all that this one does, if this one is named as its archive or its rotated copy. */
  #originalOf(stream: Stream, content: Content): Stream | undefined {
    const { streams } = this;
    const { path, id, born, modified } = stream.bookmark;
    const isNamedAfter = ({ bookmark, origin }: Stream) => {
      const stamps = bookmark.home || bookmark.path === path ? undefined : stampsOf(path, origin);
      return stamps?.some(Boolean) && isPlainlyRotated(stamps, origin);
    };
    const packed = isPacked(path) ? streams.placed.get(unpacked(path)) : undefined;
    const named = unstampedPaths(path).flatMap((log) => streams.placed.get(log) ?? []);
    const alike = [...named, ...streams.copies.startingLike(content)].filter(
      (other) => content.archive || isNamedAfter(other),
    );
    return [...(packed ? [packed] : []), ...alike].find((other) => {
      if (other === stream || other.bookmark.copy) return false;
      if (this.folders.selection.rotatesInPlace && !other.isBeside(path)) return false;
      if (!other.isInPlace()) streams.displace(other);
      const file = { id, born, modified: other === packed ? Number.POSITIVE_INFINITY : modified };
      return streams.isPlaced(other) && !isPacked(other.bookmark.path) && other.hasCopy(file, content);
    });
  }

  /** `sizes` are earlier ones to go by, in the order of the listings. */
  *#unknownIn(folders: Folder[], sizes: number[] | undefined): Iterable<Candidate> {
    const { streams } = this;
    let index = 0;
    for (const { files } of folders) {
      for (const path of files) {
        const size = sizes?.[index++] ?? Number.POSITIVE_INFINITY;
        if (streams.placed.has(path) || (streams.shelf.has(path) && files.delete(path))) continue;
        // Its stream has the first claim to the archive of a shelved file.
        const packed = isPacked(path) ? streams.wake(unpacked(path)) : undefined;
        if (packed && !packed.isInPlace()) streams.displace(packed);
        const file = this.folders.find(path);
        if (file) yield Object.assign(file, { selected: true, size: Math.min(file.size, size) });
      }
    }
  }

  /** Drops the bookmarks of streams that have been gone for long. */
  expire(): void {
    const { streams } = this;
    const now = Date.now();
    for (const stream of streams.missing) {
      const { lost } = stream.bookmark;
      if (stream.search || stream.content) continue;
      // Its handle was closed before it had been finished.
      if (lost !== undefined && stream.unread > 0 && !stream.bookmark.parked) {
        this.rotations.losses.push(unreadLoss(stream, stream.unread));
        this.giveUp(stream);
      }
      // With no file at all in sight, the folder may be the mount point of a disk that is away.
      const hasExpired = lost !== undefined && now - lost > this.#forgetAfterMs && streams.placed.size > 0;
      if (hasExpired || (streams.missing.size > 2 * FOLLOWED_FILES && lost !== undefined)) streams.forget(stream);
    }
  }
}
