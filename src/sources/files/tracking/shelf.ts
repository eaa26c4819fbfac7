/**
 * The bookmarks of quiet files, when a source has too many to follow one by one. They are packed into pages:
 *
 *   key    "shelf:" and a random number
 *   value  base64 of the deflated JSON of up to 500 entries
 *
 * In memory a file then costs two numbers in an index, and its share of a page.
 */
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { type Bookmark, newKey } from "../bookmark.js";

const KEY_PREFIX = "shelf:";
const PAGE_ENTRIES = 500;
const MAX_UNPACKED_PAGES = 32;

export interface Entry {
  bookmark: Bookmark;
  /** The file's size on disk when it was put here. */
  size: number;
  /** What is unread is only the start of a record. */
  waits?: true | undefined;
}

export class Page {
  count = 0;
  /** Of the files that have something to read now. */
  dueFiles = 0;
  dueBytes = 0;

  constructor(
    readonly key: string,
    public packed = "",
  ) {}
}

export const isPageKey = (key: string): boolean => key.startsWith(KEY_PREFIX);

export const unpackPage = (packed: string): Entry[] =>
  packed ? JSON.parse(inflateRawSync(Buffer.from(packed, "base64")).toString()) : [];

/** 53 bits, so that a new file is taken for one of 500,000 others once in 10^10 times. */
function hash(text: string): number {
  let [low, high] = [0x811c9dc5, 0x27d4eb2f];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    low = Math.imul(low ^ code, 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ code, 0x85ebca6b);
    high ^= high >>> 13;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

export class Shelf {
  readonly pages = new Set<Page>();
  readonly #byPath = new Map<number, Page>();
  readonly #byId = new Map<number, Page>();
  /** The least recently used first. */
  readonly #unpacked = new Map<Page, Map<string, Entry>>();
  readonly #unsaved = new Set<Page>();
  /** Those whose `packed` is out of date. */
  readonly #edited = new Set<Page>();
  #filling: Page | undefined;

  get size(): number {
    return this.#byPath.size;
  }

  load(key: string, packed: string): void {
    const page = new Page(key, packed);
    this.pages.add(page);
    for (const entry of unpackPage(packed)) {
      // A stop between two checkpoints can leave a file on two pages.
      this.take(entry.bookmark.path);
      this.#index(page, entry, 1);
    }
  }

  has(path: string): boolean {
    return this.size > 0 && this.#byPath.has(hash(path));
  }

  withId(id: string): Entry | undefined {
    const page = this.size > 0 ? this.#byId.get(hash(id)) : undefined;
    return page && this.entriesOf(page).find(({ bookmark }) => bookmark.id === id);
  }

  entriesOf(page: Page): Entry[] {
    return [...this.#open(page).values()];
  }

  /** Gives the page that the entry is on. */
  put(entry: Entry): Page {
    const { path } = entry.bookmark;
    const own = this.#byPath.get(hash(path));
    if (own) this.take(path);
    const page = own ?? this.#pageWithRoom();
    this.#edit(page).set(path, entry);
    this.#index(page, entry, 1);
    return page;
  }

  take(path: string): Entry | undefined {
    const page = this.size > 0 ? this.#byPath.get(hash(path)) : undefined;
    const entry = page && this.#open(page).get(path);
    if (!page || !entry) return undefined;
    this.#edit(page).delete(path);
    this.#index(page, entry, -1);
    return entry;
  }

  /** The pages that have changed since the last call, as bookmarks. */
  *changes(): Iterable<[key: string, packed: string | null]> {
    for (const page of this.#unsaved) {
      this.#unsaved.delete(page);
      this.#pack(page);
      if (page.count === 0) this.pages.delete(page);
      yield [page.key, page.count > 0 ? page.packed : null];
    }
  }

  get hasChanges(): boolean {
    return this.#unsaved.size > 0;
  }

  /** Frees the pages that were unpacked. */
  rest(): void {
    for (const page of this.#unpacked.keys()) this.#pack(page);
    this.#unpacked.clear();
  }

  #pageWithRoom(): Page {
    const hasRoom = (page: Page) => page.count < PAGE_ENTRIES;
    if (this.#filling && this.pages.has(this.#filling) && hasRoom(this.#filling)) return this.#filling;
    this.#filling = [...this.pages].find(({ count }) => count < PAGE_ENTRIES / 2) ?? new Page(KEY_PREFIX + newKey());
    this.pages.add(this.#filling);
    return this.#filling;
  }

  #index(page: Page, { bookmark: { path, id, unread, parked }, waits }: Entry, sign: 1 | -1): void {
    page.count += sign;
    if (unread && !waits && !parked) {
      page.dueFiles += sign;
      page.dueBytes += sign * unread;
    }
    if (sign > 0) {
      this.#byPath.set(hash(path), page);
      this.#byId.set(hash(id), page);
    } else {
      this.#byPath.delete(hash(path));
      if (this.#byId.get(hash(id)) === page) this.#byId.delete(hash(id));
    }
  }

  #edit(page: Page): Map<string, Entry> {
    const entries = this.#open(page);
    this.#unsaved.add(page);
    this.#edited.add(page);
    return entries;
  }

  #open(page: Page): Map<string, Entry> {
    const entries =
      this.#unpacked.get(page) ?? new Map(unpackPage(page.packed).map((entry) => [entry.bookmark.path, entry]));
    this.#unpacked.delete(page);
    this.#unpacked.set(page, entries);
    if (this.#unpacked.size > MAX_UNPACKED_PAGES) {
      const [oldest] = this.#unpacked.keys();
      this.#pack(oldest!);
      this.#unpacked.delete(oldest!);
    }
    return entries;
  }

  #pack(page: Page): void {
    if (!this.#edited.delete(page)) return;
    const json = JSON.stringify([...this.#unpacked.get(page)!.values()]);
    page.packed = deflateRawSync(json, { level: 3 }).toString("base64");
  }
}
