import { headsOf, matches, printBefore } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { hasReadRecords } from "./search.js";
import type { Stream } from "./stream.js";

/** Logs often share their first bytes. Of those that do, only the most recently read are compared with a new file. */
const STREAMS_PER_HEAD = 8;
const WAIT_MS = 2000;
/** The slowest copying that is waited for. */
const BYTES_PER_MS = 5000;
/** A search can rest, or be held up by a folder that cannot be listed. Its outcome is waited for this long. */
const SEARCH_WAIT_MS = 30_000;

/**
 * Tells when a new file may be the first half of copy-and-truncate. Such a file waits: if its original is truncated it
 * carries on that stream, and if it starts to differ, or nothing happens, it is read as a log of its own.
 */
export class Copies {
  readonly #byHead = new Map<number, Stream[]>();
  readonly #headerLines: number;

  constructor(headerLines: number) {
    this.#headerLines = headerLines;
  }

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

  /** The streams that start as this file does: those in place, and those that are being looked for. */
  startingLike(content: Content): Stream[] {
    return headsOf(content).flatMap((head) => this.withHead(head));
  }

  withHead(head: number | undefined): Stream[] {
    return (head !== undefined && this.#byHead.get(head)) || [];
  }

  /**
   * Whether an open stream, of which nothing has been read yet, must wait. `isSearching`: some stream has just left its
   * path, so any unread file may be its copy.
   */
  holdsBack(stream: Stream, content: Content, isSearching: boolean): boolean {
    const { size } = stream;
    stream.suspectSince ??= performance.now();
    const waited = performance.now() - stream.suspectSince;
    const others = content.archive ? [] : this.startingLike(content).filter((other) => other !== stream);
    const isUpToSearch = () =>
      stream.search !== undefined || others.some((other) => this.#hasLostItsText(other, content));
    if (waited < SEARCH_WAIT_MS && isUpToSearch()) return true;
    if (waited > WAIT_MS + size / BYTES_PER_MS) return false;
    if (isSearching) return true;
    const isSameSoFar = (own: Content) => printBefore(own, size) === printBefore(content, size);
    return others.some((other) => !other.search && other.holds(isSameSoFar));
  }

  /** Whether `copy` has what was read of a stream that is being looked for, or will be once its truncation is noticed. */
  #hasLostItsText(stream: Stream, copy: Content): boolean {
    const { bookmark, earlier, search } = stream;
    if (![bookmark, ...earlier].some((each) => hasReadRecords(each, this.#headerLines) && matches(copy, each)))
      return false;
    return search !== undefined || stream.holds((own) => !matches(own, bookmark));
  }
}
