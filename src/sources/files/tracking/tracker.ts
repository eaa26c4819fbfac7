import type { Log } from "../../../base/log/log.js";
import type { SourceContext } from "../../../contracts/source.js";
import { type Bookmark, bookmarkAt, bookmarkAtStart, matches, newKey, printsAt, STARTED } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { Cursor } from "../reading/reader.js";
import { Copies } from "./copies.js";
import { type Candidate, type Folder, type Folders, type FoundFile, fileAt } from "./folders.js";
import { findStreams, findUnseenGenerations, type Match } from "./search.js";
import { Stream } from "./stream.js";
import { Survey } from "./survey.js";

/** How many scans look for a stream that has left its path, if its folder changes during each of them. */
const SEARCHES = 10;
/** How long the bookmark of a missing file is kept, in case it comes back. */
const FORGET_AFTER_MS = 10 * 60_000;
/** File times this close together belong to one rotation. */
const SAME_ROTATION_MS = 20;

/** Knows which file holds which stream. It reads no records. */
export class Tracker {
  /** The streams whose place is known, by path. */
  readonly placed = new Map<string, Stream>();
  /** The others: renamed, overwritten or deleted, and not found since. */
  readonly missing = new Set<Stream>();
  readonly copies = new Copies();
  /** Bookmarks that have changed and are not published yet. */
  readonly changes = new Map<string, Bookmark | true | null>();
  /** A stream has left its path since the last scan. */
  needsScan = false;
  readonly #byId = new Map<string, Stream>();
  /** Unread streams that have changed, each as it was before. */
  readonly #maybeCopied = new Map<Stream, Stream>();
  readonly #folders: Folders;
  readonly #log: Log;
  /** The next scan looks beside rotated files for generations that came and went unseen. */
  #checksRotated = true;

  constructor(folders: Folders, { bookmarks, ahead, log }: SourceContext) {
    this.#folders = folders;
    this.#log = log;
    for (const key of new Set([...bookmarks.keys(), ...ahead.keys()])) {
      if (key === STARTED) continue;
      const later = ahead.get(key) as Bookmark | null | undefined;
      const saved = bookmarks.get(key) as Bookmark | undefined;
      const bookmark = saved ?? (later && { ...bookmarkAtStart(later.path, later), home: later.home });
      if (!bookmark) continue;
      const stream = new Stream(key, bookmark);
      stream.ahead = later ?? undefined;
      if (later === null) this.#rekey(stream);
      else if (!saved) this.changes.set(key, bookmark);
      this.#restore(stream);
    }
  }

  /** The first ever start: the files that exist now begin at their ends. */
  startAtEnds(folders: Folder[]): void {
    for (const file of this.#unknownIn(folders)) {
      if (!this.#isAlias(file)) this.#adopt(bookmarkAt(file.path, file, file.size, this.#folders.beat));
    }
  }

  /** Opens the stream's file and checks that it is still the stream. Returns the handle, or undefined if it is not. */
  verify(stream: Stream): Content | undefined {
    const sizeBefore = stream.size;
    if (this.#isPlaced(stream) && !stream.open()) this.#displace(stream);
    // A handle that was open before the file was deleted or moved away can still finish it.
    const { content, bookmark } = stream;
    if (content === undefined) return undefined;
    if (this.missing.has(stream)) stream.measure(content);
    if (!matches(content, bookmark)) {
      this.markOverwritten(stream);
      return undefined;
    }
    if (bookmark.offset > 0 && bookmark.head === undefined) {
      this.#update(stream, { ...bookmark, ...printsAt(content, bookmark.offset) });
    }
    if (stream.ahead && !matches(content, stream.ahead)) this.#rekey(stream);
    if (bookmark.offset === 0 && stream.modified !== bookmark.modified) this.#suspectCopy(stream, sizeBefore);
    return content;
  }

  /**
   * A file of which nothing has been read has no fingerprint to show that it was copied and truncated. So when it has
   * changed, the next scan looks beside it for a copy: once, and again only if it shrinks.
   */
  #suspectCopy(stream: Stream, sizeBefore: number): void {
    if (stream.searchedBeside && stream.size >= sizeBefore) return;
    stream.searchedBeside = stream.size > 0;
    // A copy made at the rotation that began this stream bears nearly the same time, and is an older generation.
    const modified = stream.bookmark.modified + SAME_ROTATION_MS;
    this.#maybeCopied.set(stream, new Stream(stream.key, { ...stream.bookmark, modified }));
    this.needsScan = true;
  }

  markOverwritten(stream: Stream): void {
    stream.close();
    stream.overwritten = true;
    this.#displace(stream);
  }

  #displace(stream: Stream): void {
    if (!this.#isPlaced(stream)) return;
    this.#unplace(stream);
    this.missing.add(stream);
    stream.searches = SEARCHES;
    this.needsScan = true;
  }

  /** Records a bookmark that has been published. */
  advance(stream: Stream, bookmark: Bookmark): void {
    this.copies.remove(stream);
    stream.advance(bookmark);
    if (this.#isPlaced(stream)) this.copies.add(stream);
  }

  /** Whether the writer has moved on from the stream's file, so that its last line will never be ended. */
  isRotated(stream: Stream): boolean {
    const { path, home } = stream.bookmark;
    if (this.missing.has(stream)) return true;
    return home !== undefined && (this.placed.has(home) || !this.#folders.selection.has(path));
  }

  /** Finds the missing streams and starts one for each new file. Returns those that have a new place. */
  reconcile(folders: Folder[]): Stream[] {
    const unknown = this.#unknownIn(folders).filter((file) => !this.#isAlias(file));
    this.needsScan = false;
    const sought = [...this.missing].filter((stream) => stream.searches > 0);
    const rotated = this.#checksRotated ? [...this.placed.values()].filter((stream) => stream.bookmark.home) : [];
    const older = [...sought, ...rotated, ...this.#maybeCopied.values()];
    this.#maybeCopied.clear();
    const survey = new Survey(older, this.#folders);
    const nearby = this.#candidates(survey.unselectedPaths(), false).filter((file) => !this.#isAlias(file));
    // A file that has been adopted, but not read, may yet turn out to be a copy.
    const files = [...unknown, ...(sought.length > 0 ? this.#unreadFiles() : []), ...nearby];
    const found = findStreams(files.length > 0 ? [...this.missing] : [], files, survey);
    for (const [stream, match] of found) this.#move(stream, match);

    const arrivals = [...found.keys()];
    const unseen = findUnseenGenerations(older, nearby);
    for (const file of [...unseen.keys(), ...unknown].sort((a, b) => a.modified - b.modified)) {
      if (this.placed.has(file.path) || survey.unopened.has(file) || this.#isAlias(file)) continue;
      arrivals.push(this.#adopt({ ...bookmarkAtStart(file.path, file), home: unseen.get(file) }));
    }

    this.#checksRotated = sought.length > 0 && !survey.wasSteady();
    this.needsScan ||= this.#checksRotated;
    for (const stream of sought) stream.searches = this.#checksRotated ? stream.searches - 1 : 0;
    for (const stream of this.missing) if (stream.searches === 0) this.#noteAbsence(stream);
    return arrivals;
  }

  #isPlaced(stream: Stream): boolean {
    return this.placed.get(stream.bookmark.path) === stream;
  }

  #restore(stream: Stream): void {
    const { path, lost } = stream.bookmark;
    const { selection } = this.#folders;
    const isWanted = selection.has(path) || selection.has(stream.home);
    if (isWanted && lost === undefined && !this.placed.has(path)) this.#place(stream);
    else {
      this.missing.add(stream);
      stream.searches = isWanted ? SEARCHES : 0;
    }
  }

  #unknownIn(folders: Folder[]): Candidate[] {
    return folders.flatMap(({ files }) => this.#candidates(files, true));
  }

  #unreadFiles(): Candidate[] {
    const unread = [...this.placed.values()].filter((stream) => stream.bookmark.offset === 0 && stream.size > 0);
    return unread.flatMap(({ bookmark }) => {
      const file = this.#folders.find(bookmark.path);
      return file?.id === bookmark.id ? [{ ...file, selected: true }] : [];
    });
  }

  #candidates(paths: string[], selected: boolean): Candidate[] {
    const files: Candidate[] = [];
    for (const path of paths) {
      const file = this.placed.has(path) ? undefined : this.#folders.find(path, selected);
      if (file) files.push({ ...file, selected });
    }
    return files;
  }

  /** Whether a stream is already following this file under another name: a link, or a name that it has just lost. */
  #isAlias(file: FoundFile): boolean {
    const stream = this.#byId.get(file.id);
    if (!stream) return false;
    try {
      const own = fileAt(stream.bookmark.path);
      if (own?.id !== file.id) this.#displace(stream);
      // Some shares give every file the same id.
      return own?.id !== file.id || (own.born === file.born && own.size >= file.size);
    } catch {
      return true;
    }
  }

  #adopt(bookmark: Bookmark): Stream {
    const stream = new Stream(newKey(), bookmark);
    this.changes.set(stream.key, bookmark);
    this.#place(stream);
    return stream;
  }

  #move(stream: Stream, { file, bookmark }: Match): void {
    const { path, id, born } = file;
    const unread = this.placed.get(path);
    if (unread) this.#forget(unread);
    if (id !== stream.bookmark.id) stream.close();
    if (bookmark !== stream.bookmark) {
      // Positions under one key must never fall.
      this.#rekey(stream);
      stream.earlier = [];
      stream.cursor = new Cursor();
    }
    if (path !== stream.bookmark.path) this.#log.debug(`${stream.bookmark.path} continues as ${path}`);
    const home = path === stream.home ? undefined : stream.home;
    this.#update(stream, { ...bookmark, path, id, born, home, lost: undefined });
    stream.overwritten = false;
    this.missing.delete(stream);
    this.#place(stream);
  }

  #noteAbsence(stream: Stream): void {
    const { bookmark } = stream;
    const now = Date.now();
    if (bookmark.lost === undefined) {
      if (
        stream.size > bookmark.offset &&
        !stream.overwritten &&
        stream.content === undefined &&
        !stream.cursor.reserved
      ) {
        this.#log.warn(`${bookmark.path} went away with ${stream.size - bookmark.offset} bytes unread`);
      }
      this.#update(stream, { ...bookmark, lost: now });
    }
    // With no file at all in sight, the folder may be the mount point of a disk that is away.
    const hasExpired = now - stream.bookmark.lost! > FORGET_AFTER_MS && this.placed.size > 0;
    if (stream.overwritten || (hasExpired && stream.content === undefined)) this.#forget(stream);
  }

  #update(stream: Stream, bookmark: Bookmark): void {
    stream.bookmark = bookmark;
    this.changes.set(stream.key, bookmark);
  }

  #rekey(stream: Stream): void {
    this.changes.set(stream.key, null);
    stream.key = newKey();
    stream.ahead = undefined;
    this.changes.set(stream.key, stream.bookmark);
  }

  #place(stream: Stream): void {
    this.placed.set(stream.bookmark.path, stream);
    this.#byId.set(stream.bookmark.id, stream);
    this.copies.add(stream);
  }

  #unplace(stream: Stream): void {
    const { path, id } = stream.bookmark;
    if (this.#isPlaced(stream)) this.placed.delete(path);
    if (this.#byId.get(id) === stream) this.#byId.delete(id);
    this.copies.remove(stream);
  }

  #forget(stream: Stream): void {
    stream.close();
    this.#unplace(stream);
    this.missing.delete(stream);
    this.changes.set(stream.key, null);
  }
}
