// Rotation can fall inside a line or a stack trace. So a log's files are read in order, and each hands what it leaves
// unfinished to the next.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { factsOf, headLength, PRINT_BYTES, printBefore } from "../../files/bookmark.js";
import { withLog } from "../../files/content/content.js";
import type { Order, Tailing } from "../../files/dialect.js";
import type { OpenLog } from "../../files/reading/open-log.js";
import type { Schedule } from "../../files/schedule.js";
import { type Folders, fileAt } from "../../files/tracking/folders.js";
import type { Stream } from "../../files/tracking/stream.js";
import type { Streams } from "../../files/tracking/streams.js";
import type { LogBookmark } from "./bookmark.js";

/** The kubelet adds the time of the rotation, and Docker a number that grows with age. */
const STAMP = /(?<=\.log)\.(?:(\d{8})-(\d{6})|(\d{1,5}))(?:\.gz)?$/;
/** An earlier file that gets nowhere is no longer waited for after both. Time alone may have gone on a slow sink. */
const STALLED = { ms: 10_000, looks: 100 };

/** A rotated file that so many scans have not taken on is not going to be read. */
const MAX_SCANS = 10;

type Named = Pick<OpenLog, "key" | "bookmark">;

const isRotated = ({ bookmark }: Named) => STAMP.test(bookmark.path);

const logOf = ({ path, home }: LogBookmark) => (home ?? path).replace(STAMP, "");

/** Rises from a log's oldest file to its newest. One that has just left its name comes right before the new one. */
function rankOf({ bookmark, search }: Stream): number {
  const [stamp, day, time, age] = STAMP.exec(bookmark.path) ?? [];
  if (stamp) return age ? -age : Number(day! + time!);
  return search || bookmark.lost ? Number.MAX_VALUE : Number.POSITIVE_INFINITY;
}

const hasBegun = ({ offset, joining, seal }: LogBookmark) => offset > 0 || joining !== undefined || seal !== undefined;

/** With one, a bookmark at offset 0 is not given up for a new one if its file is compressed before it is read. */
function withFingerprint({ bookmark, size }: Stream): LogBookmark | undefined {
  try {
    return withLog(bookmark.path, (content) => {
      const { id } = factsOf(content.stats());
      const peeked = headLength(content.read(Buffer.alloc(PRINT_BYTES), Math.min(size, PRINT_BYTES), 0));
      const isSame = id === bookmark.id && peeked > 0;
      return isSame ? { ...bookmark, peeked, head: printBefore(content, peeked) } : undefined;
    });
  } catch {
    return undefined;
  }
}

export interface Heir {
  stream: Stream;
  bookmark: LogBookmark;
}

export class Generations implements Order {
  readonly #folders: Folders;
  /** How many scans each file has asked for. */
  readonly #scans = new WeakMap<Stream, number>();
  readonly #streams: Streams;
  readonly #schedule: Schedule;
  /** Since when each bookmark has kept a later file waiting. */
  readonly #waits = new WeakMap<LogBookmark, { since: number; looks: number }>();

  constructor({ folders, streams, schedule }: Tailing) {
    this.#folders = folders;
    this.#streams = streams;
    this.#schedule = schedule;
  }

  /** A live file is no copy, so it can be given its fingerprint at once. */
  meet(stream: Stream): void {
    if (!isRotated(stream) && !stream.content?.archive) this.#mark(stream);
  }

  mayBeCopy(stream: Stream): boolean {
    return isRotated(stream);
  }

  /** Whether a file that has not been begun has an earlier one that is not finished. */
  mustWait(log: Stream): boolean {
    if (hasBegun(log.bookmark)) return false;
    const needsScan = this.#asksForScan(log);
    const awaited = this.#around(log).earlier.find((each) => this.#isUnfinished(each) && !this.#isStalled(each));
    if (awaited && !this.#schedule.queuedArchives.has(awaited)) this.#schedule.due.add(awaited);
    const waits = awaited !== undefined || needsScan;
    if (waits) this.#mark(log);
    return waits;
  }

  #asksForScan(log: Stream): boolean {
    const scans = this.#scans.get(log) ?? 0;
    const needsScan = scans < MAX_SCANS && this.#findsStrangers(log);
    if (needsScan && !this.#streams.needsScan) this.#scans.set(log, scans + 1);
    this.#streams.needsScan ||= needsScan;
    return needsScan;
  }

  /** Whether the log has rotated files that no stream follows yet: it was rotated after its folder was last listed. */
  #findsStrangers({ bookmark }: Stream): boolean {
    const folder = dirname(bookmark.path);
    try {
      const paths = readdirSync(folder).flatMap((name) => (STAMP.test(name) ? join(folder, name) : []));
      const isFollowed = (path: string) => this.#streams.placed.has(path) || this.#streams.shelf.has(path);
      return paths.filter((path) => !isFollowed(path) && this.#folders.hint(path)).length > 0;
    } catch {
      return false;
    }
  }

  #mark(stream: Stream): void {
    const { bookmark, size } = stream;
    const marked = size > 0 && bookmark.offset === 0 && !bookmark.peeked && withFingerprint(stream);
    if (marked) this.#streams.update(stream, marked);
  }

  #isStalled(stream: Stream): boolean {
    if (this.#schedule.queuedArchives.has(stream)) return false;
    const wait = this.#waits.get(stream.bookmark) ?? { since: performance.now(), looks: 0 };
    this.#waits.set(stream.bookmark, wait);
    return wait.looks++ > STALLED.looks && performance.now() > wait.since + STALLED.ms;
  }

  /** The log's next file, if it has content and waits for this one. "moving": it has to be found again first. */
  heirOf(log: Named, rotated: boolean): Heir | "moving" | undefined {
    if (!rotated && !isRotated(log)) return undefined;
    const stream = this.#around(log).later.find(({ size, bookmark }) => size > 0 && bookmark.lost === undefined);
    if (!stream || stream.failures > 0 || hasBegun(stream.bookmark)) return undefined;
    // A file between the two may not have been met yet.
    if (this.#asksForScan(stream)) return "moving";
    const bookmark = withFingerprint(stream);
    if (bookmark) return { stream, bookmark };
    this.#schedule.due.add(stream);
    return this.#isStalled(stream) ? undefined : "moving";
  }

  #isUnfinished(stream: Stream): boolean {
    const { bookmark, size, search, failures } = stream;
    if (failures > 0 || bookmark.seal) return false;
    if (!this.#streams.isPlaced(stream)) return search !== undefined || (!!stream.content && size > bookmark.offset);
    try {
      // The runtime writes on after the rename, until it is told to open the new file.
      return (
        Math.max(size, bookmark.path.endsWith(".gz") ? 1 : (fileAt(bookmark.path)?.size ?? Infinity)) > bookmark.offset
      );
    } catch {
      return false;
    }
  }

  #around({ key, bookmark }: Named): { earlier: Stream[]; later: Stream[] } {
    const log = logOf(bookmark);
    const files: Stream[] = [];
    for (const streams of [this.#streams.placed.values(), this.#streams.missing]) {
      for (const stream of streams) {
        const isOfLog = stream.home.startsWith(log) && logOf(stream.bookmark) === log;
        if (isOfLog && (!stream.bookmark.copy || stream.key === key)) files.push(stream);
      }
    }
    files.sort((a, b) => (rankOf(a) < rankOf(b) ? -1 : Number(rankOf(a) > rankOf(b))));
    const at = files.findIndex((stream) => stream.key === key);
    return { earlier: files.slice(0, at), later: files.slice(at + 1) };
  }
}
