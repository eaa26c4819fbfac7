import { statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import {
  type Bookmark,
  changedOf,
  endOf,
  type FileFacts,
  isOpenedAs,
  PRINT_BYTES,
  printBefore,
  type Times,
} from "../bookmark.js";
import { type Content, openLog, withLog } from "../content/content.js";
import { Cursor } from "../reading/reader.js";
import { fileAt } from "./folders.js";

/** Each earlier bookmark that is kept lies at least this many times as far back as the one before it. */
const EARLIER_SPACING = 1.5;
const NO_THROW = { throwIfNoEntry: false };

const probe = Buffer.allocUnsafeSlow(PRINT_BYTES);

/** How the search for a stream that has left its path is going. */
export interface Search {
  rounds: number;
  steadyRounds: number;
}

/** One run of content, wherever it is now. */
export class Stream {
  cursor = new Cursor();
  /** Open only while the file is being read or has lately grown. */
  content: Content | undefined;
  /** Where the text ends (see `endOf`), and the file's size and times, at the last `open`. */
  size = 0;
  fileSize = 0;
  modified: number;
  changed: number | undefined;
  /** How many bytes beyond the offset its file held when it was last seen to be the stream. */
  unread: number;
  /** That was taken from the size of a file that would not open, and which may have held a later generation by then. */
  isUnreadGuessed = false;
  /** The size at which a read last found nothing more to send. */
  restsAt = -1;
  /** When draining: the size that the file had when it was first seen. */
  finalSize = -1;
  /** A later bookmark that the content must match for as long as the key is kept. */
  ahead: Bookmark | undefined;
  /** Some past bookmarks, newest first. A copy may have been made before the latest. */
  earlier: Bookmark[] = [];
  /** Present while it is being looked for. */
  search: Search | undefined;
  /** Its bookmark from before a change that may have been a rotation, until that has been looked into. */
  beforeChange: Bookmark | undefined;
  /** How many batches with records it has given in this run. */
  recordBatches = 0;
  /** What the first change notice since the last look told of. */
  noticed: "write" | "rename" | undefined;
  /** It has left its path, and its handle has shown how it ends. */
  isSeenOut = false;
  /** It was woken from the shelf, where nobody was watching it closely. */
  wasShelved = false;
  /** The other selected paths at which its file has been seen. */
  otherNames: Set<string> | undefined;
  /** Its file was seen to hold something else. */
  overwritten = false;
  /** Since when, on the monotonic clock, it has waited as a possible copy of another stream. */
  suspectSince: number | undefined;
  /** That is why its last turn read nothing. */
  isHeldBack = false;
  /** How many tries in a row have failed. */
  failures = 0;
  /** Its writer has lately had the file to itself, and so fails whenever the file is open here. */
  contestedUntil = 0;
  sparedUntil = 0;
  /** The sum of size and offset at the last read. */
  lastRead = 0;
  /** A sum of the file's times and id at the last poll. */
  #look = Number.NaN;

  constructor(
    public key: string,
    public bookmark: Bookmark,
  ) {
    this.modified = bookmark.modified;
    this.changed = bookmark.changed;
    this.unread = bookmark.unread ?? 0;
  }

  /** The path of the file that was written to. */
  get origin(): string {
    const { target, folder, repointed } = this.bookmark;
    return target ?? (repointed ? join(folder!, basename(this.home)) : this.home);
  }

  /** Its file's times when it was last seen at `home`. */
  get atHome(): Times {
    const { modified, changed } = this.bookmark.atHome ?? this.bookmark;
    return { modified, changed };
  }

  /** When it last changed, as far as it has been read. */
  get knownTime(): number {
    return changedOf(this.bookmark);
  }

  /** Nothing of it has been sent. */
  get isUntouched(): boolean {
    return this.bookmark.offset === 0;
  }

  /** How many bytes a read would get on with, now or once it is no longer held back. */
  get readable(): number {
    return this.size === this.restsAt && !this.isHeldBack ? 0 : Math.max(0, this.size - this.bookmark.offset);
  }

  get home(): string {
    return this.bookmark.home ?? this.bookmark.path;
  }

  startSearch(): void {
    this.search = { rounds: 0, steadyRounds: 0 };
  }

  /** Whether a file lies in the folder of the log's name, or of what that name leads to. */
  isBeside(path: string): boolean {
    return [this.home, this.origin].some((own) => dirname(own) === dirname(path));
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
    this.changed = file.changed;
    if (!this.content) {
      // What a file that fails to open is taken to hold.
      this.size = this.fileSize = file.size;
      if (this.restsAt !== file.size && !this.bookmark.seal && !this.bookmark.copy && this.failures > 0) {
        this.unread = Math.max(this.unread, file.size - this.bookmark.offset);
        this.isUnreadGuessed = true;
      }
      this.content = openLog(path);
      if (!isOpenedAs(this.content.stats(), id)) this.close();
    }
    if (this.content) this.measure(this.content, file.size);
    return this.content !== undefined;
  }

  measure(content: Content, fileSize = Number(content.stats().size)): void {
    this.fileSize = fileSize;
    this.size = this.bookmark.copy?.size === fileSize ? 0 : endOf(content, this.bookmark, fileSize);
  }

  /** Call when its open file has been seen to be the stream. */
  confirm(isMissing: boolean): void {
    if (this.size !== this.restsAt) this.unread = this.#isArchiveAtEnd() ? 0 : this.readable;
    this.isUnreadGuessed = false;
    this.noticed = undefined;
    this.isSeenOut = isMissing;
  }

  /** An archive's `size` is beyond the offset until it is sealed, whether or not it has more text. */
  #isArchiveAtEnd(): boolean {
    const { content, readable, bookmark } = this;
    if (!content?.archive || readable !== 1) return false;
    return content.read(probe, 1, bookmark.offset) === 0 && content.archive.ending?.kind === "whole";
  }

  /** Call when a read has found nothing more to send. */
  rest(): void {
    this.restsAt = this.size;
    this.unread = this.cursor.holding ? Math.max(0, this.size - this.bookmark.offset) : 0;
  }

  /** Whether its path still leads to its file. In doubt it does. */
  isInPlace(): boolean {
    try {
      return fileAt(this.bookmark.path)?.id === this.bookmark.id;
    } catch {
      return true;
    }
  }

  /** Whether its file passes a test. One that cannot be read does not. */
  holds(test: (content: Content) => boolean): boolean {
    try {
      return this.content ? test(this.content) : withLog(this.bookmark.path, test);
    } catch {
      return false;
    }
  }

  /** Whether it has been seen to go on beyond the offset, by its handle or in what is held back, as `text` does. */
  goesOnLike(text: Content): boolean {
    const { content, size, bookmark, cursor } = this;
    if (cursor.held) return cursor.held.placeIn(text).equals(cursor.held.bytes);
    const print = content && size > bookmark.offset ? printBefore(content, size) : undefined;
    return print !== undefined && print === printBefore(text, size);
  }

  /** Whether its file holds all the text of another, which is not older. */
  hasCopy({ modified }: FileFacts, copy: Content): boolean {
    const { born } = this.bookmark;
    if (modified < born && this.modified >= born) return false;
    return this.holds((own) => {
      const isSameBefore = (end: number) => printBefore(own, end) === printBefore(copy, end);
      if (!isSameBefore(copy.read(probe, PRINT_BYTES, 0))) return false;
      // An archive knows its length once it has been unpacked to its end, and need not be beyond this file's.
      return copy.read(probe, 1, own.size()) === 0 && copy.size() > 0 && isSameBefore(copy.size());
    });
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
    this.unread = bookmark.unread ?? 0;
    if (bookmark.seal) this.size = bookmark.offset;
    if (this.ahead && bookmark.offset >= this.ahead.offset) this.ahead = undefined;
  }
}
