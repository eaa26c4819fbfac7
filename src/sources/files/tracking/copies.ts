import { headsOf, matches, printBefore } from "../bookmark.js";
import { type Content, withLog } from "../content/content.js";
import type { Stream } from "./stream.js";

/** Logs often share their first bytes. Of those that do, only the most recently read are compared with a new file. */
const STREAMS_PER_HEAD = 8;
const WAIT_MS = 2000;
/** The slowest copying that is waited for. */
const BYTES_PER_MS = 5000;

/**
 * Tells when a new file may be the first half of copy-and-truncate. Such a file waits: if its original is truncated it
 * carries on that stream, and if it starts to differ, or nothing happens, it is read as a log of its own.
 */
export class Copies {
  readonly #byHead = new Map<number, Stream[]>();

  add(stream: Stream): void {
    const { head } = stream.bookmark;
    if (head === undefined) return;
    this.#byHead.set(head, [stream, ...(this.#byHead.get(head) ?? []).slice(0, STREAMS_PER_HEAD - 1)]);
  }

  /** Call before the stream's bookmark changes. */
  remove(stream: Stream): void {
    const { head } = stream.bookmark;
    if (head === undefined) return;
    const others = this.#byHead.get(head)?.filter((each) => each !== stream);
    if (others?.length) this.#byHead.set(head, others);
    else this.#byHead.delete(head);
  }

  /** The streams whose files start as this one does. */
  startingLike(content: Content): Stream[] {
    return headsOf(content).flatMap((head) => this.#byHead.get(head) ?? []);
  }

  /**
   * Whether an open stream, of which nothing has been read yet, must wait. `isSearching`: some stream has just left its
   * path, so any unread file may be its copy.
   */
  holdsBack(stream: Stream, content: Content, isSearching: boolean): boolean {
    const now = performance.now();
    const { size } = stream;
    stream.suspectSince ??= now;
    if (now > stream.suspectSince + WAIT_MS + size / BYTES_PER_MS) return false;
    if (isSearching) return true;
    if (content.archive) return false;
    const end = printBefore(content, size);
    return this.startingLike(content).some((other) => other !== stream && mayBeOriginal(other, size, end));
  }
}

function mayBeOriginal({ bookmark }: Stream, size: number, end: number | undefined): boolean {
  try {
    // One that no longer matches has just been truncated, and the next scan will look for its copy.
    return withLog(bookmark.path, (content) => printBefore(content, size) === end || !matches(content, bookmark));
  } catch {
    return false;
  }
}
