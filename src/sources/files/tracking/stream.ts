import { closeSync, fstatSync, statSync } from "node:fs";
import { type Bookmark, factsOf, openLog } from "../bookmark.js";
import { Cursor } from "../reading/reader.js";
import { fileAt } from "./folders.js";

/** Each earlier bookmark that is kept lies at least this many times as far back as the one before it. */
const EARLIER_SPACING = 1.5;
const NO_THROW = { throwIfNoEntry: false };

/** One run of content, wherever it is now. */
export class Stream {
  cursor = new Cursor();
  /** Open only while the file is being read or has lately grown. */
  fd: number | undefined;
  /** The file's size and time at the last `open`. */
  size = 0;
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
      const stats =
        this.bookmark.lost && this.fd !== undefined ? fstatSync(this.fd) : statSync(this.bookmark.path, NO_THROW);
      this.#look = stats ? stats.mtimeMs + stats.ctimeMs + (stats.ino % 2 ** 32) : Number.NaN;
      return this.#look !== last || stats?.size !== this.size;
    } catch {
      return true;
    }
  }

  /** Whether its open file has changed size since the last look. The handle may be the only way left to read it. */
  isBehind(): boolean {
    try {
      return this.fd !== undefined && fstatSync(this.fd).size !== this.size;
    } catch {
      return false;
    }
  }

  /** Opens the file at its path. False: that is no longer this stream's file; a handle that was open stays so. */
  open(): boolean {
    const { path, id } = this.bookmark;
    const file = fileAt(path);
    if (file?.id !== id) return false;
    this.size = file.size;
    this.modified = file.modified;
    if (this.fd !== undefined) return true;
    this.fd = openLog(path);
    if (factsOf(fstatSync(this.fd, { bigint: true })).id === id) return true;
    this.close();
    return false;
  }

  /** Frees what only a busy file needs. */
  cool(): void {
    this.close();
    this.earlier.splice(2);
  }

  close(): void {
    const { fd } = this;
    this.fd = undefined;
    if (fd !== undefined) closeSync(fd);
  }

  advance(bookmark: Bookmark): void {
    let reach = 1;
    this.earlier = [this.bookmark, ...this.earlier].filter(({ offset }) => {
      if (offset === 0 || bookmark.offset - offset < reach) return false;
      reach = (bookmark.offset - offset) * EARLIER_SPACING;
      return true;
    });
    this.bookmark = bookmark;
    if (this.ahead && bookmark.offset >= this.ahead.offset) this.ahead = undefined;
  }
}
