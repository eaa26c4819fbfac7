import { statSync } from "node:fs";
import { type Bookmark, endOf, factsOf } from "../bookmark.js";
import { type Content, openLog } from "../content/content.js";
import { Cursor } from "../reading/reader.js";
import { fileAt } from "./folders.js";

/** Each earlier bookmark that is kept lies at least this many times as far back as the one before it. */
const EARLIER_SPACING = 1.5;
const NO_THROW = { throwIfNoEntry: false };

/** One run of content, wherever it is now. */
export class Stream {
  cursor = new Cursor();
  /** Open only while the file is being read or has lately grown. */
  content: Content | undefined;
  /** Where the text ends (see `endOf`), and the file's size and time, at the last `open`. */
  size = 0;
  fileSize = 0;
  modified = 0;
  /** When draining: the size that the file had when it was first seen. */
  finalSize = -1;
  /** A later bookmark that the content must match for as long as the key is kept. */
  ahead: Bookmark | undefined;
  /** Some past bookmarks, newest first. A copy may have been made before the latest. */
  earlier: Bookmark[] = [];
  /** While it has no path: how many more scans will look for it. */
  searches = 0;
  /** While unread: a scan has been asked to look for a copy of it. */
  searchedBeside = false;
  /** Its file was seen to hold something else. */
  overwritten = false;
  /** Since when, on the monotonic clock, it has waited as a possible copy of another stream. */
  suspectSince: number | undefined;
  /** How many tries in a row have failed. */
  failures = 0;
  /** The sum of size and offset at the last read. */
  lastRead = 0;
  /** A sum of the file's times and id at the last poll. */
  #look = Number.NaN;

  constructor(
    public key: string,
    public bookmark: Bookmark,
  ) {}

  get home(): string {
    return this.bookmark.home ?? this.bookmark.path;
  }

  /** The cheapest test of whether anything may have happened to the file since the last one. */
  poll(): boolean {
    const last = this.#look;
    try {
      const stats = this.bookmark.lost && this.content ? this.content.stats() : statSync(this.bookmark.path, NO_THROW);
      if (!stats) this.#look = Number.NaN;
      else this.#look = Number(stats.mtimeMs) + Number(stats.ctimeMs) + (Number(stats.ino) % 2 ** 32);
      return this.#look !== last || Number(stats?.size) !== this.fileSize;
    } catch {
      return true;
    }
  }

  /** Whether its open file has changed size since the last look. The handle may be the only way left to read it. */
  isBehind(): boolean {
    try {
      return this.content !== undefined && Number(this.content.stats().size) !== this.fileSize;
    } catch {
      return false;
    }
  }

  /** Opens the file at its path. False: that is no longer this stream's file; a handle that was open stays so. */
  open(): boolean {
    const { path, id } = this.bookmark;
    const file = fileAt(path);
    if (file?.id !== id) return false;
    this.modified = file.modified;
    if (!this.content) {
      // What a file that fails to open is taken to hold.
      this.size = this.fileSize = file.size;
      this.content = openLog(path);
      if (factsOf(this.content.stats()).id !== id) this.close();
    }
    if (this.content) this.measure(this.content, file.size);
    return this.content !== undefined;
  }

  measure(content: Content, fileSize = Number(content.stats().size)): void {
    this.fileSize = fileSize;
    this.size = endOf(content, this.bookmark, fileSize);
  }

  /** Frees what only a busy file needs. */
  cool(): void {
    this.close();
    this.earlier.splice(2);
  }

  close(): void {
    const { content } = this;
    this.content = undefined;
    if (content !== undefined) content.close();
  }

  advance(bookmark: Bookmark): void {
    let reach = 1;
    this.earlier = [this.bookmark, ...this.earlier].filter(({ offset }) => {
      if (offset === 0 || bookmark.offset - offset < reach) return false;
      reach = (bookmark.offset - offset) * EARLIER_SPACING;
      return true;
    });
    this.bookmark = bookmark;
    if (bookmark.seal) this.size = bookmark.offset;
    if (this.ahead && bookmark.offset >= this.ahead.offset) this.ahead = undefined;
  }
}
