import { type Bookmark, bookmarkAt, newKey } from "../bookmark.js";
import { Cursor } from "../reading/reader.js";
import { Copies } from "./copies.js";
import { type Folders, type FoundFile, fileAt, targetOf } from "./folders.js";
import type { Match } from "./search.js";
import { type Entry, Shelf } from "./shelf.js";
import { Stream } from "./stream.js";
import { Turnover } from "./turnover.js";

const FOUND = { lost: undefined, parked: undefined, seenLeaving: undefined, seenDeleted: undefined };
const AT_HOME = { atHome: undefined, repointed: undefined, leftUnseen: undefined };

/** Whether a start position was shelved before there was time to open its file. */
export const lacksPrints = ({ line, head, offset }: Bookmark): boolean =>
  line === undefined && head === undefined && offset > 0;

export const isUnchanged = ({ bookmark, size }: Entry, file: FoundFile): boolean =>
  file.size === size && file.modified === bookmark.modified;

/** A source's streams and where each of them is. Every change that must be stored goes through here. */
export class Streams {
  /** Those whose place is known, by path. */
  readonly placed = new Map<string, Stream>();
  /** The others: renamed, overwritten, deleted or no longer selected, and not found since. */
  readonly missing = new Set<Stream>();
  readonly shelf = new Shelf();
  readonly copies: Copies;
  readonly turnover = new Turnover();
  /** What streams held back before they went on from an earlier bookmark. It is still to be sent. */
  readonly orphans: Pick<Stream, "key" | "bookmark" | "cursor">[] = [];
  /** Bookmarks that have changed and are not published yet. */
  readonly changes = new Map<string, unknown>();
  /** Those that have a new place, or are new, and have not been looked at there. */
  readonly arrivals = new Set<Stream>();
  /** A stream has left its path since the last scan. */
  needsScan = false;
  /** When a stream last left its path, on the monotonic clock. */
  displacedAt = Number.NEGATIVE_INFINITY;
  /** Until when, on the monotonic clock, the source counts as watching its files. */
  watchedUntil = 0;
  readonly #byId = new Map<string, Stream>();
  readonly #folders: Folders;

  constructor(folders: Folders, headerLines: number) {
    this.copies = new Copies(headerLines);
    this.#folders = folders;
    folders.isShelved = (path) => this.shelf.has(path);
  }

  /** Anything may have happened since the last look, because the source was stopped or held up. */
  get isBlind(): boolean {
    return performance.now() > this.watchedUntil;
  }

  get all(): Stream[] {
    return [...this.placed.values(), ...this.missing];
  }

  /** The missing ones that have not been given up. */
  get sought(): Stream[] {
    return [...this.missing].filter(({ search }) => search);
  }

  isPlaced(stream: Stream): boolean {
    return this.placed.get(stream.bookmark.path) === stream;
  }

  /** Whether a stream is following this file, under this name or another. One that the file proves wrong is displaced. */
  isFollowed(file: FoundFile & { selected?: boolean }): boolean {
    const holder = this.placed.get(file.path);
    if (holder?.bookmark.id === file.id) return true;
    if (holder) this.displace(holder);
    const bookmark = (this.#byId.get(file.id) ?? this.shelf.withId(file.id))?.bookmark;
    if (!bookmark) return false;
    try {
      const own = fileAt(bookmark.path);
      // Some shares give every file the same id.
      if (own?.id === file.id) {
        const isSame = own.born === file.born && own.size >= file.size;
        const stream = isSame && file.selected ? this.#byId.get(file.id) : undefined;
        // The link has been pointed back at its folder, so it is to be found under its own name again.
        if (stream && bookmark.repointed && bookmark.home === file.path) {
          this.displace(stream);
          return false;
        }
        if (stream) stream.otherNames = (stream.otherNames ?? new Set<string>()).add(file.path);
        return isSame;
      }
    } catch {
      return true;
    }
    const stream = this.#byId.get(file.id) ?? this.wake(bookmark.path);
    if (stream) this.displace(stream);
    return false;
  }

  adopt(bookmark: Bookmark, key = newKey()): Stream {
    const stream = new Stream(key, bookmark);
    this.changes.set(key, bookmark);
    this.place(stream);
    this.arrivals.add(stream);
    return stream;
  }

  /** Makes a stream of a shelved file. */
  wake(path: string): Stream | undefined {
    const entry = this.shelf.take(path);
    if (!entry) return undefined;
    let { bookmark } = entry;
    const file = lacksPrints(bookmark) ? this.#folders.find(path, false) : undefined;
    if (file && isUnchanged(entry, file)) bookmark = { ...bookmark, ...bookmarkAt(path, file, file.size) };
    this.#folders.hint(path);
    const stream = this.adopt(bookmark);
    stream.wasShelved = true;
    return stream;
  }

  shelve(stream: Stream): void {
    const { bookmark, fileSize, modified, unread } = stream;
    const waits = unread > 0 || undefined;
    this.shelf.put({ bookmark: { ...bookmark, modified, unread: unread || undefined }, size: fileSize, waits });
    this.forget(stream);
  }

  displace(stream: Stream): void {
    if (!this.isPlaced(stream)) return;
    this.#unplace(stream);
    this.missing.add(stream);
    const { bookmark } = stream;
    const seenLeaving = bookmark.seenLeaving ?? (this.isBlind || stream.wasShelved ? undefined : true);
    this.update(stream, { ...bookmark, atHome: stream.atHome, seenLeaving, unread: stream.unread || undefined });
    stream.startSearch();
    this.copies.add(stream);
    this.needsScan = true;
    this.displacedAt = performance.now();
  }

  move(stream: Stream, { file, bookmark }: Match): void {
    const { path, id, born } = file;
    const { atHome, parked, forerunners, untaken, cameUnseen, folder, repointed, seenLeaving } = stream.bookmark;
    const wasWatched = seenLeaving || parked;
    const leftUnseen = stream.bookmark.home || wasWatched ? stream.bookmark.leftUnseen : stream.atHome.modified;
    const unread = this.placed.get(path);
    if (unread) this.forget(unread);
    this.copies.remove(stream);
    if (id !== stream.bookmark.id) stream.close();
    if (bookmark !== stream.bookmark) {
      if (stream.cursor.held) this.orphans.push({ key: stream.key, bookmark: stream.bookmark, cursor: stream.cursor });
      // Positions under one key must never fall.
      this.rekey(stream);
      stream.earlier = [];
      stream.cursor = new Cursor();
    }
    const home = path === stream.home || (parked && file.selected) ? undefined : stream.home;
    const target = home ? bookmark.target : targetOf(path);
    const moved = { path, id, born, home, target, forerunners, untaken, cameUnseen, folder };
    const away = home ? { atHome, repointed, leftUnseen } : AT_HOME;
    this.update(stream, { ...bookmark, ...moved, ...away, ...FOUND });
    stream.overwritten = false;
    stream.search = undefined;
    stream.restsAt = -1;
    this.missing.delete(stream);
    this.place(stream);
    this.arrivals.add(stream);
  }

  update(stream: Stream, bookmark: Bookmark): void {
    stream.bookmark = bookmark;
    this.changes.set(stream.key, bookmark);
  }

  rekey(stream: Stream): void {
    this.changes.set(stream.key, null);
    stream.key = newKey();
    stream.ahead = undefined;
    this.changes.set(stream.key, stream.bookmark);
  }

  place(stream: Stream): void {
    this.placed.set(stream.bookmark.path, stream);
    this.#byId.set(stream.bookmark.id, stream);
    this.copies.add(stream);
  }

  forget(stream: Stream): void {
    stream.close();
    stream.search = undefined;
    this.#unplace(stream);
    this.missing.delete(stream);
    this.arrivals.delete(stream);
    if (!this.placed.has(stream.home)) this.turnover.forget(stream.home);
    this.changes.set(stream.key, null);
  }

  /** Forgets a stream whose path was removed. Its position passes to a hard link, which would otherwise be a new file. */
  forgetName(stream: Stream): void {
    const { bookmark, otherNames = [] } = stream;
    const isSameFile = (path: string) => !this.placed.has(path) && this.#folders.find(path, false)?.id === bookmark.id;
    const [path, ...others] = [...otherNames].filter(isSameFile);
    this.forget(stream);
    if (path) this.adopt({ ...bookmark, path, target: targetOf(path) }).otherNames = new Set(others);
  }

  get hasChanges(): boolean {
    return this.changes.size > 0 || this.shelf.hasChanges;
  }

  /** What is new comes before what is dropped, so that a position is never in neither place, wherever this is cut off. */
  *takeChanges(): Iterable<[key: string, value: unknown]> {
    for (const [key, value] of this.changes) if (value !== null && this.changes.delete(key)) yield [key, value];
    yield* this.shelf.changes();
    for (const [key, value] of this.changes) if (this.changes.delete(key)) yield [key, value];
  }

  #unplace(stream: Stream): void {
    const { path, id } = stream.bookmark;
    if (this.isPlaced(stream)) this.placed.delete(path);
    if (this.#byId.get(id) === stream) this.#byId.delete(id);
    this.copies.remove(stream);
  }
}
