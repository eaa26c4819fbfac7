import { statSync } from "node:fs";
import { dirname } from "node:path";
import { type Bookmark, bookmarkAt, bookmarkAtStart } from "../bookmark.js";
import { type Candidate, type Folder, type Folders, type FoundFile, fileAt } from "./folders.js";
import type { Entry, Page } from "./shelf.js";
import type { Stream } from "./stream.js";
import { isUnchanged, lacksPrints, type Streams } from "./streams.js";

/** With more than twice as many files, only about so many have a stream of their own: those written last. */
export const FOLLOWED_FILES = 2000;

const newestFirst = (a: { modified: number }, b: { modified: number }) => b.modified - a.modified;

export const unreadBookmark = (file: FoundFile): Bookmark => ({
  ...bookmarkAtStart(file.path, file),
  unread: file.size || undefined,
});

/** Keeps the cost of many files down: it shelves the quiet ones, looks them over in turn, and wakes those that change. */
export class Crowd {
  /** The pages to look over as soon as there is time. */
  readonly owed = new Set<Page>();
  /** The files that were not empty when they were met at their ends. */
  readonly skipped = { files: 0, bytes: 0 };
  readonly #streams: Streams;
  readonly #folders: Folders;
  readonly #hasWork: (entry: Entry) => boolean;
  #trimsAbove = 2 * FOLLOWED_FILES;
  #round: Iterator<Page> | undefined;

  constructor(streams: Streams, folders: Folders, hasWork: (entry: Entry) => boolean) {
    this.#streams = streams;
    this.#folders = folders;
    this.#hasWork = hasWork;
  }

  /**
   * Taking on a crowd takes seconds, in which lines are written that must not be skipped. So its ends are fixed first, by
   * the quickest look there is.
   */
  firstSizes(folders: Folder[]): number[] | undefined {
    if (this.#folders.selected <= 2 * FOLLOWED_FILES) return undefined;
    const sizeOf = (path: string) => {
      this.#folders.beat?.();
      try {
        return statSync(path).size;
      } catch {
        return Number.POSITIVE_INFINITY;
      }
    };
    return folders.flatMap(({ files }) => Array.from(files, sizeOf));
  }

  /** Returns the newest of these unknown files, and shelves the others, to be read from their start or their end. */
  thin(files: Iterable<Candidate>, atEnds: boolean): Candidate[] {
    const streams = this.#streams;
    const kept: Candidate[] = [];
    const claimed: Candidate[] = [];
    for (const file of files) {
      if ((!atEnds && this.#followsMove(file)) || streams.isFollowed(file)) continue;
      if (atEnds) this.skipped.files += Math.sign(file.size);
      if (atEnds) this.skipped.bytes += file.size;
      if (kept.push(file) <= 2 * FOLLOWED_FILES) continue;
      const ids = new Set([...streams.missing].map(({ bookmark }) => bookmark.id));
      for (const old of kept.sort(newestFirst).splice(FOLLOWED_FILES)) {
        if (ids.has(old.id)) claimed.push(old);
        else if (!streams.isFollowed(old)) this.#shelve(old, atEnds);
      }
    }
    return [...claimed, ...kept];
  }

  /** Shelves the streams that were written longest ago, of those that are `idle`, if there are too many. */
  trim(isIdle: (stream: Stream) => boolean): void {
    const { placed } = this.#streams;
    if (placed.size <= this.#trimsAbove) return;
    const old = [...placed.values()].sort(newestFirst).slice(FOLLOWED_FILES);
    for (const stream of old) if (isIdle(stream)) this.#streams.shelve(stream);
    // Where many are busy, sorting them all again would not help.
    this.#trimsAbove = Math.max(2 * FOLLOWED_FILES, placed.size + FOLLOWED_FILES / 2);
  }

  oweAll(): void {
    for (const page of this.#streams.shelf.pages) this.owed.add(page);
  }

  /** Looks over the owed pages, or else the next in turn: one, and more while there is time and few have woken. */
  sweep(budgetMs: number): void {
    const { arrivals, shelf } = this.#streams;
    const endAt = performance.now() + budgetMs;
    const isOwed = this.owed.size > 0;
    let left = isOwed ? this.owed.size : shelf.pages.size;
    while (left-- > 0) {
      const [page = this.#nextInTurn()] = this.owed;
      this.#lookOver(page);
      this.owed.delete(page);
      if (performance.now() >= endAt || arrivals.size >= FOLLOWED_FILES / 2) break;
    }
  }

  #nextInTurn(): Page {
    const next = this.#round?.next();
    if (next && !next.done) return next.value;
    this.#round = this.#streams.shelf.pages.values();
    return this.#round.next().value;
  }

  #shelve(file: Candidate, atEnd: boolean): void {
    const { path, size } = file;
    const bookmark: Bookmark = atEnd
      ? { ...bookmarkAtStart(path, file), offset: size, line: undefined, skipped: size }
      : unreadBookmark(file);
    bookmark.folder = this.#folders.linkedFolderOf(path);
    this.owed.add(this.#streams.shelf.put({ bookmark, size }));
  }

  /** Whether the file is a shelved one whose folder has a new path. Waking them all would take too much memory. */
  #followsMove(file: FoundFile): boolean {
    const { shelf } = this.#streams;
    const entry = shelf.withId(file.id);
    if (!entry || !isUnchanged(entry, file)) return false;
    const { path, home, born } = entry.bookmark;
    if (home !== undefined || born !== file.born || dirname(path) === dirname(file.path)) return false;
    if (this.#folders.selection.has(path) && this.#folders.find(path, false)) return false;
    shelf.take(path);
    this.owed.add(shelf.put({ ...entry, bookmark: { ...entry.bookmark, path: file.path, parked: undefined } }));
    return true;
  }

  #lookOver(page: Page): void {
    const { shelf } = this.#streams;
    const { selection, beat } = this.#folders;
    for (const entry of shelf.entriesOf(page)) {
      beat?.();
      const { bookmark } = entry;
      const { path, parked } = bookmark;
      const replace = (changes: Partial<Bookmark>) => shelf.put({ ...entry, bookmark: { ...bookmark, ...changes } });
      if (!selection.covers(bookmark)) {
        if (!parked) replace({ parked: true });
        continue;
      }
      const file = this.#unchangedFile(entry);
      if (!file || this.#hasWork(entry)) this.#streams.wake(path);
      else if (lacksPrints(bookmark)) replace(bookmarkAt(path, file, file.size, beat));
      // A disk that is mounted anew can give all its files new ids.
      else if (file.id !== bookmark.id || parked) replace({ id: file.id, born: file.born, parked: undefined });
    }
  }

  #unchangedFile(entry: Entry): FoundFile | undefined {
    try {
      const file = fileAt(entry.bookmark.path);
      return file && isUnchanged(entry, file) ? file : undefined;
    } catch {
      // Its stream meets the same error, and reports it.
      return undefined;
    }
  }
}
