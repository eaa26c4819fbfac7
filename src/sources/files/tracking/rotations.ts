import { bookmarkAt, changedOf, type FileFacts, hasPrints, printBefore, type Times } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { unreadBookmark } from "./crowd.js";
import { type Candidate, type Folders, type FoundFile, targetOf } from "./folders.js";
import { Gaps } from "./gaps.js";
import type { Log } from "./generations.js";
import { Inquiry, type Untaken } from "./inquiry.js";
import {
  type Circumstances,
  gapLoss,
  isInDoubt,
  lossOf,
  RETIRED_AFTER_MS,
  truncationRisk,
  vanishedLoss,
} from "./losses.js";
import { isPacked, unstampedPaths } from "./names.js";
import { Repointing } from "./repointing.js";
import { hasReadRecords } from "./search.js";
import type { Stream } from "./stream.js";
import type { Streams } from "./streams.js";

/** A stream is given up after this many searches in a row during which nothing moved, or this many in all. */
const STEADY_ROUNDS = 2;
const MAX_ROUNDS = 10;
/** A search that took longer than this is followed by a rest of so many times as long. */
const COSTLY_MS = 100;
const REST_FACTOR = 10;
const MAX_REST_MS = 3000;
const MAX_UNTAKEN = 64;

const cameUnseen = ({ bookmark }: Stream) => bookmark.cameUnseen;

/** A stream that was not found. */
export interface Ending {
  stream: Stream;
  /** Asked once all that can be sent of the stream has been. */
  loss(): string | undefined;
  /** Lines may have been added and deleted, but nothing says so. */
  isInDoubt: boolean;
}

export interface Sighting {
  /** The selected files that no stream follows. */
  unknown: Candidate[];
  isLink(path: string): boolean;
  /** They begin at their ends. */
  atEnds: boolean;
  /** When the source last looked, if a new log could have been rotated since. */
  newSince: Times | undefined;
}

/** Decides at each scan which logs need an inquiry, and when a stream is given up. */
export class Rotations {
  readonly endings: Ending[] = [];
  readonly losses: string[] = [];
  /** The homes of the logs to inquire into. */
  readonly open = new Set<string>();
  /** Of a loss that cannot be seen, and so cannot be counted. */
  notice: string | undefined;
  readonly #streams: Streams;
  readonly #folders: Folders;
  readonly #headerLines: number;
  readonly #mayRest: boolean;
  readonly #gaps: Gaps;
  /** By home, while it is open: the new files that the filters select under the names of its generations. */
  readonly #selectedGenerations = new Map<string, Stream[]>();
  /** The missing streams that a generation which cannot be taken accounts for. */
  readonly #explained = new WeakSet<Stream>();
  #isFirst = true;
  #restsUntil = 0;
  #isPutOff = false;

  constructor(streams: Streams, folders: Folders, headerLines: number, drain: boolean) {
    this.#streams = streams;
    this.#folders = folders;
    this.#headerLines = headerLines;
    // A search that keeps to one folder is cheap, and while it rests a rotated file would be taken for a new one.
    this.#mayRest = !drain && !folders.selection.rotatesInPlace;
    this.#gaps = new Gaps(streams, folders, drain);
  }

  /** The next scan will look for a stream. */
  get isSearching(): boolean {
    return performance.now() >= this.#restsUntil && this.#streams.sought.length > 0;
  }

  /** When a scan is due for the inquiries that a rest has put off, on the monotonic clock. */
  get resumesAt(): number {
    return this.#isPutOff ? this.#restsUntil : Number.POSITIVE_INFINITY;
  }

  reconcile({ unknown, isLink, atEnds, newSince }: Sighting): void {
    const streams = this.#streams;
    const began = performance.now();
    const mayInquire = began >= this.#restsUntil;
    const repointing = mayInquire ? new Repointing(streams, this.#folders) : undefined;
    for (const { home } of streams.sought) this.open.add(home);
    this.#isPutOff = !mayInquire && (this.open.size > 0 || unknown.length > 0);
    if (unknown.length === 0 && !this.#isFirst && !(mayInquire && this.open.size > 0)) return;
    this.#openFor(unknown, newSince !== undefined);

    const inquiry = new Inquiry(streams, this.#folders, unknown, this.#headerLines);
    const logs = (since?: Times) => inquiry.logs(mayInquire ? this.open : [], since);
    const isSought = ({ streams }: Log) => streams.some(({ search }) => search);
    const hasSought = streams.sought.length > 0;
    inquiry.search([...unknown, ...(hasSought ? this.#untouchedFiles() : [])], logs().filter(isSought));
    for (const file of unknown) {
      const { displacedAt } = streams;
      if (streams.placed.has(file.path) || inquiry.survey.unopened.has(file.path) || streams.isFollowed(file)) continue;
      if (this.#escapedSearch(file, streams.displacedAt !== displacedAt)) continue;
      const bookmark = atEnds ? bookmarkAt(file.path, file, file.size, this.#folders.beat) : unreadBookmark(file);
      const home = [...unstampedPaths(file.path), file.path].find((path) => this.open.has(path));
      if (home && !this.#isFirst) streams.turnover.account(home);
      const stream = streams.adopt({ ...bookmark, target: isLink(file.path) ? targetOf(file.path) : undefined });
      if (home && home !== file.path)
        this.#selectedGenerations.set(home, [...(this.#selectedGenerations.get(home) ?? []), stream]);
    }
    repointing?.adoptUnseen();
    for (const [path, error] of inquiry.survey.unopened) {
      if (unknown.some((file) => file.path === path)) this.#folders.problems.note(path, error);
    }
    if (mayInquire) this.#inquire(inquiry, logs, newSince, began);
    if (inquiry.copiedWhileBusy) this.notice ??= truncationRisk(inquiry.copiedWhileBusy);
  }

  #inquire(inquiry: Inquiry, logs: (since?: Times) => Log[], newSince: Times | undefined, began: number): void {
    const streams = this.#streams;
    const newest = streams.all.reduce((t, each) => Math.max(t, each.knownTime), 0);
    const mayBeLost = (log: Log) => log.streams.some((s) => s.search && this.#mayHaveMore(s, log, newest));
    inquiry.searchWidely(logs().filter(mayBeLost));
    for (const log of logs(newSince)) inquiry.adoptGenerations(log);
    if (this.#isFirst) for (const log of logs()) inquiry.noteForerunners(log);
    const isSteady = inquiry.survey.wasSteady();
    for (const log of logs()) this.#judge(log, inquiry, isSteady, newest);
    this.losses.push(...inquiry.losses);
    this.#isFirst = false;
    const cost = performance.now() - began;
    if (this.#mayRest && cost > COSTLY_MS)
      this.#restsUntil = performance.now() + Math.min(cost * REST_FACTOR, MAX_REST_MS);
  }

  /** A new file under an old log's name shows that there was a rotation, and perhaps more than one. */
  #openFor(unknown: Candidate[], takesNewLogs: boolean): void {
    const paths = new Set(unknown.map(({ path }) => path));
    for (const { home, bookmark } of this.#streams.all) {
      if (!bookmark.parked && (this.#isFirst || paths.has(home))) this.open.add(home);
    }
    if (this.#isFirst || takesNewLogs) for (const path of paths) this.open.add(path);
  }

  /** A sought stream's own file, which moved too late for the search or has gone again. It is no new log. */
  #escapedSearch({ path, id, born }: Candidate, movedLate: boolean): boolean {
    const isOwn = ({ bookmark, overwritten }: Stream) => !overwritten && bookmark.id === id && bookmark.born === born;
    return [...this.#streams.missing].some(isOwn) && (movedLate || !this.#folders.find(path));
  }

  #untouchedFiles(): Candidate[] {
    return [...this.#streams.placed.values()].flatMap(({ isUntouched, fileSize, bookmark }) => {
      const file = isUntouched && fileSize > 0 ? this.#folders.find(bookmark.path) : undefined;
      const selected = bookmark.home === undefined;
      return file?.id === bookmark.id ? { ...file, selected, copyOf: bookmark.copy?.of } : [];
    });
  }

  /** The generations that the open inquiry has found, and that were never seen under the log's name. */
  #unseen({ home, streams }: Log): Stream[] {
    return [...streams.filter(cameUnseen), ...(this.#selectedGenerations.get(home) ?? [])];
  }

  #circumstances(stream: Stream, log: Log, newest: number): Circumstances {
    const { path, home } = stream.bookmark;
    const isRetired =
      home !== undefined ||
      stream.knownTime < newest - RETIRED_AFTER_MS ||
      unstampedPaths(path).some((log) => this.#streams.placed.has(log));
    // A search can outlast the next generation. What comes unseen after that one says nothing of this one's end.
    const successors = log.streams
      .filter((each) => each !== log.live && !cameUnseen(each))
      .map(({ atHome }) => changedOf(atHome))
      .filter((time) => time > changedOf(stream.atHome));
    const isNext = ({ born, modified }: FileFacts) => successors.every((time) => Math.min(born, modified) <= time);
    const unseen = this.#unseen(log);
    const isOvertaken = unseen.some(({ bookmark }) => isNext(bookmark));
    return { isRetired, isOvertaken, isReplaced: log.live !== undefined || unseen.length > 0 };
  }

  #mayHaveMore(stream: Stream, log: Log, newest: number): boolean {
    if (stream.bookmark.lost !== undefined) return false;
    const circumstances = this.#circumstances(stream, log, newest);
    if (stream.unread > 0 || stream.noticed === "write" || isInDoubt(stream, circumstances)) return true;
    return circumstances.isReplaced && !circumstances.isRetired;
  }

  #judge(log: Log, inquiry: Inquiry, isSteady: boolean, newest: number): void {
    const streams = this.#streams;
    const { home, live } = log;
    if (inquiry.unsettled.has(home)) return;
    const sought = log.streams.filter(({ search }) => search);
    let isOver = true;
    for (const { search } of sought) {
      search!.steadyRounds = isSteady ? search!.steadyRounds + 1 : 0;
      if (++search!.rounds < MAX_ROUNDS && search!.steadyRounds < STEADY_ROUNDS) isOver = false;
    }
    if (!isOver) streams.needsScan = true;
    isOver &&= sought.length > 0 || isSteady;
    this.#reportUntaken(log, inquiry, sought, isOver);
    if (!isOver) return;

    this.open.delete(home);
    // A file of which no record was seen has no fingerprint of its own, so it is found as one of the unseen generations.
    let unclaimed = this.#unseen(log).length;
    const vanished = streams.turnover.take(home) - (inquiry.untaken.get(home)?.length ?? 0);
    const last = sought.find(({ bookmark }) => !bookmark.home && bookmark.lost === undefined);
    for (const stream of sought) {
      const circumstances = this.#circumstances(stream, log, newest);
      const { bookmark } = stream;
      const isBlank = !hasReadRecords(bookmark, this.#headerLines) && !bookmark.peeked && bookmark.lost === undefined;
      const isTakenOver = isBlank && this.#isTakenOver(stream, log);
      if (isTakenOver) stream.close();
      const isExplained =
        this.#explained.delete(stream) ||
        isTakenOver ||
        (isBlank && !stream.content && !bookmark.glimpse && unclaimed-- > 0);
      const ownLoss = () => (isExplained || stream.content ? undefined : lossOf(stream, circumstances));
      // Where rotation keeps a generation, it keeps the later ones too.
      const loss = () =>
        ownLoss() ??
        (vanished > 0 && stream === last && !circumstances.isRetired ? vanishedLoss(home, vanished) : undefined);
      const isDoubtful = !isExplained && !circumstances.isReplaced && isInDoubt(stream, circumstances);
      this.endings.push({ stream, loss, isInDoubt: isDoubtful });
    }
    for (const each of log.streams.filter(cameUnseen))
      streams.update(each, { ...each.bookmark, cameUnseen: undefined });
    this.#selectedGenerations.delete(home);
    const gap = this.#gaps.judge(log, inquiry.survey);
    if (gap === "waits") this.open.add(home);
    else if (gap && !(vanished > 0 && last)) this.losses.push(gapLoss(home, gap.paths));
    // Their bookmarks will be dropped.
    const forerunners = sought.find(({ bookmark }) => bookmark.forerunners)?.bookmark.forerunners;
    if (forerunners && live && !live.bookmark.forerunners) streams.update(live, { ...live.bookmark, forerunners });
    const untaken = sought.flatMap(({ bookmark }) => bookmark.untaken ?? []);
    if (live && untaken.length > 0) this.#noteUntaken(live, untaken);
    if (!live?.bookmark.atHome) return;
    live.beforeChange = undefined;
    live.bookmark = { ...live.bookmark, atHome: undefined, modified: live.modified, changed: live.changed };
  }

  /** Whether another stream has the lines of one that has sent none, which must then not be finished by its handle. */
  #isTakenOver({ bookmark, content, size }: Stream, log: Log): boolean {
    const archive = this.#streams.placed.get(`${bookmark.path}.gz`);
    // What `#selectedGenerations` held is gone if the source was restarted during the search.
    const isLater = ({ bookmark: { path, born } }: Stream) =>
      born >= bookmark.born && unstampedPaths(path).includes(bookmark.path);
    if (!content && this.#folders.selection.rotatesInPlace && [...this.#streams.placed.values()].some(isLater))
      return true;
    const { glimpse } = bookmark;
    if (!content && glimpse) {
      const copies = this.#streams.copies
        .withHead(glimpse.head)
        .filter((each) => each.bookmark.born >= changedOf(bookmark));
      const others = [...this.#unseen(log), ...copies, ...(archive ? [archive] : [])];
      return others.some((each) => each.holds((text) => hasPrints(text, glimpse)));
    }
    if (!content) return archive !== undefined && archive.bookmark.born >= bookmark.born;
    const logs = unstampedPaths(bookmark.path);
    const originals = this.#streams.copies
      .startingLike(content)
      .filter((each) => each.bookmark.home && logs.includes(each.home));
    const isSame = (text: Content) => printBefore(text, size) === printBefore(content, size);
    const others = [...(archive ? [archive] : []), ...originals, ...log.streams.filter(cameUnseen)];
    return others.some((each) => each.holds(isSame));
  }

  #noteUntaken(keeper: Stream, marks: string[]): void {
    const untaken = [...new Set([...(keeper.bookmark.untaken ?? []), ...marks])].slice(-MAX_UNTAKEN);
    this.#streams.update(keeper, { ...keeper.bookmark, untaken });
  }

  /**
   * Reports the later generations that cannot be taken. An archive may be that of a missing stream, and so waits until the
   * search `isOver`. Others cannot wait: after one more rotation they would no longer be later than all that is known.
   */
  #reportUntaken(log: Log, inquiry: Inquiry, sought: Stream[], isOver: boolean): void {
    const known = log.streams.filter((each) => !cameUnseen(each) && (each !== log.live || each.bookmark.atHome));
    const times = known.map((each) => (each.search ? each.bookmark : each.atHome));
    // A birth time stands where the clock has gone back since. That of an archive says nothing of its text.
    const isLater = ({ path, modified, born }: FoundFile) =>
      times.every((time) => modified > time.modified || (!isPacked(path) && born > (time.changed ?? born)));
    let undated = sought.length;
    const accounted = log.streams.flatMap(({ bookmark }) => bookmark.untaken ?? []);
    const markOf = ({ file }: Untaken) => `${file.id} ${file.born}`;
    const found = (inquiry.untaken.get(log.home) ?? []).filter(
      ({ file: { path } }) => !this.#streams.placed.has(path) && (isOver || !isPacked(path)),
    );
    const fresh = found.filter((each) => !accounted.includes(markOf(each)));
    if (fresh.length > 0) this.#noteUntaken(log.live ?? log.streams[0]!, fresh.map(markOf));
    for (const { file, loss, isUndated } of fresh) {
      const isSameTime = ({ bookmark: { modified } }: Stream) =>
        Math.abs(file.modified - modified) < 0.01 || file.modified === Math.floor(modified / 1000) * 1000;
      const packed = isUndated ? undefined : sought.find(isSameTime);
      if (packed?.unread === 0) this.#explained.add(packed);
      if (packed || !isLater(file) || (isUndated && undated-- > 0)) continue;
      this.losses.push(loss);
      for (const stream of sought) if (stream.unread === 0) this.#explained.add(stream);
    }
  }
}
