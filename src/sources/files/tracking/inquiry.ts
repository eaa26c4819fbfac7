import { basename, dirname, join } from "node:path";
import { changedOf, type Times } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { unreadBookmark } from "./crowd.js";
import { type Candidate, type Folders, type FoundFile, targetOf } from "./folders.js";
import { type Likeness, Log, markOf } from "./generations.js";
import { unclearLoss, unreadableLoss, unreadLoss } from "./losses.js";
import {
  areAlike,
  isArchiveFolderName,
  isNameless,
  isPacked,
  mayBeRelated,
  stemOf,
  unpacked,
  wordsInName,
} from "./names.js";
import { findStreams, type Scene } from "./search.js";
import type { Stream } from "./stream.js";
import type { Streams } from "./streams.js";
import { Survey } from "./survey.js";

/** An archive that stops short and was written this lately is waited for. */
const STILL_PACKING_MS = 15_000;
const MAX_NAMELESS = 1000;
/** A log that was written this shortly before it was copied may have been written just after, too. */
const BUSY_MS = 2000;

const wasBusy = ({ bookmark }: Stream, copy: FoundFile) => (copy.born || copy.modified) - bookmark.modified < BUSY_MS;

/** A later generation that the source cannot take. */
export interface Untaken {
  file: FoundFile;
  loss: string;
  /** Its time is that of its making, and says nothing of the text in it. */
  isUndated: boolean;
}

/** One scan's search for the missing streams, and for the generations that were never seen. */
export class Inquiry {
  readonly survey: Survey;
  /** By home: the logs of which a file may have to be read that cannot be read yet. */
  readonly unsettled = new Set<string>();
  /** By home. */
  readonly untaken = new Map<string, Untaken[]>();
  /** What is lost although the stream was found. */
  readonly losses: string[] = [];
  /** The home of a log that was copied and truncated as its writer was at work. */
  copiedWhileBusy: string | undefined;
  readonly #streams: Streams;
  readonly #folders: Folders;
  readonly #scene: Scene;
  /** The ids of the selected files that no stream follows. A link's target is not a second file. */
  readonly #unknownIds: Set<string>;
  readonly #asked = new Set<string>();
  readonly #unselected = new Map<string, Candidate | undefined>();

  constructor(streams: Streams, folders: Folders, unknown: Candidate[], headerLines: number) {
    this.#streams = streams;
    this.#folders = folders;
    this.survey = new Survey(folders);
    this.#unknownIds = new Set(unknown.map(({ id }) => id));
    const { all } = streams;
    const isProven = (stream: Stream) => !stream.isUntouched || stream.bookmark.home || !streams.isPlaced(stream);
    const homes = new Map(all.map(({ home }) => [home, false]));
    for (const stream of all) if (isProven(stream)) homes.set(stream.home, true);
    this.#scene = { survey: this.survey, homes, headerLines, rotatesInPlace: folders.selection.rotatesInPlace };
  }

  /** The logs with these homes, as they are now. */
  logs(homes: Iterable<string>, newSince?: Times): Log[] {
    const groups = new Map([...homes].map((home) => [home, [] as Stream[]]));
    for (const stream of this.#streams.all) {
      if (!stream.bookmark.parked) groups.get(stream.home)?.push(stream);
    }
    return [...groups].map(([home, streams]) => new Log(home, streams, newSince));
  }

  /** Looks for the missing streams among these selected files, and around the folders of these logs. */
  search(selected: Candidate[], logs: Log[]): void {
    const { survey } = this;
    const named = logs.flatMap((log) => this.#namedLike(log, log.folders(survey)));
    this.#pair([...selected, ...this.#filesAt(named)]);
    const left = logs.filter(({ streams }) => streams.some(({ search }) => search));
    if (left.length === 0) return;
    const folders = new Set(left.flatMap((log) => log.folders(survey)));
    this.#pair([...selected, ...this.#filesAt([...folders].flatMap((folder) => survey.pathsIn(folder)))]);
  }

  /** Looks further afield, at files named like these logs only. */
  searchWidely(logs: Log[]): void {
    if (this.#scene.rotatesInPlace) return;
    const paths = logs.flatMap((log) => {
      const folders = log.origins.flatMap((origin) => this.survey.wide(dirname(origin)));
      return this.#namedLike(log, folders).filter((path) => log.origins.some((origin) => mayBeRelated(path, origin)));
    });
    this.#pair(this.#filesAt(paths));
  }

  /** Starts a stream for each generation that came and went unseen. */
  adoptGenerations(log: Log): void {
    const [since] = log.earlier;
    if (!since) return;
    // Until it opens, nothing shows whether the live file has been truncated, and so whose a copy is.
    if (log.live && log.live.failures > 0 && !log.live.isUntouched) return void this.unsettled.add(log.home);
    const relatives = log.relatives(this.survey);
    for (const file of this.#filesAt(relatives.keys())) {
      const likeness = relatives.get(file.path)!;
      if (file.size === 0 || !log.mayBeLater(file, likeness) || !this.#isGeneration(log, file, likeness)) continue;
      if (this.#isClaimedAfterAll(log, file)) continue;
      const atHome = { modified: since.modified, changed: since.changed };
      const bookmark = { ...unreadBookmark(file), home: log.home, atHome, target: targetOf(log.home) };
      this.#streams.adopt({ ...bookmark, cameUnseen: true, leftUnseen: file.modified });
      this.#streams.turnover.account(log.home);
    }
    this.#noteObstacles(log, since, relatives);
  }

  /** Notes in the live stream's bookmark which generations were there before it, so that they are never taken as new. */
  noteForerunners(log: Log): void {
    const { live } = log;
    if (!live || log.knowsForerunners || this.unsettled.has(log.home)) return;
    const paths = this.#namedLike(log, log.folders(this.survey));
    const related = paths.filter((path) => log.origins.some((origin) => mayBeRelated(path, origin)));
    const files = this.#filesAt([...related, ...this.#namelessIn(dirname(live.origin)), ...this.#likeTarget(live)]);
    const forerunners = log.marksOf(files, this.survey);
    if (forerunners.length > 0) this.#streams.update(live, { ...live.bookmark, forerunners });
  }

  /** Packing may have ended since the search, and the archive is then a known generation that has just lost its file. */
  #isClaimedAfterAll(log: Log, file: Candidate): boolean {
    const streams = this.#streams;
    for (const stream of log.streams) {
      if (stream !== log.live && streams.isPlaced(stream) && !stream.isInPlace()) streams.displace(stream);
    }
    this.#pair([file]);
    return streams.placed.has(file.path);
  }

  /** The files with no word in their names, for the first log in the folder that asks. */
  #namelessIn(folder: string): string[] {
    if (this.#asked.has(folder)) return [];
    this.#asked.add(folder);
    const paths = this.survey.pathsIn(folder);
    return paths.length > MAX_NAMELESS ? [] : paths.filter(isNameless);
  }

  /** Where a link may have led before, if rotation points it elsewhere. */
  #likeTarget({ bookmark: { target } }: Stream): string[] {
    if (!target) return [];
    const [folder, name] = [dirname(target), basename(target)];
    if (isArchiveFolderName(basename(folder))) return this.survey.near(dirname(folder)).map((each) => join(each, name));
    const paths = this.survey.pathsIn(folder, wordsInName(name)[0]);
    return paths.length > MAX_NAMELESS ? [] : paths.filter((path) => areAlike(basename(unpacked(path)), name));
  }

  /** The first log in a folder notes its nameless files for all. */
  #isAnyForerunner(content: Content): boolean {
    const mark = markOf(content);
    return [...this.#streams.placed.values()].some(({ bookmark }) => bookmark.forerunners?.includes(mark));
  }

  #namedLike(log: Log, folders: string[]): string[] {
    const stems = new Set(log.origins.map(stemOf));
    return folders.flatMap((folder) => [...stems].flatMap((stem) => this.survey.pathsIn(folder, stem)));
  }

  /** Those that no stream follows, the oldest first. */
  #filesAt(paths: Iterable<string>): Candidate[] {
    const files = [...new Set(paths)].flatMap((path) => {
      if (!this.#unselected.has(path)) {
        const file = this.#folders.find(path, false);
        this.#unselected.set(path, file && { ...file, selected: false });
      }
      const file = this.#unselected.get(path);
      return file && !this.#unknownIds.has(file.id) && !this.#streams.isFollowed(file) ? file : [];
    });
    return files.sort((a, b) => a.modified - b.modified);
  }

  #pair(candidates: Candidate[]): void {
    const streams = this.#streams;
    // A file that has been adopted, but not read, may yet turn out to be a copy.
    const files = candidates.filter(({ path }) => streams.placed.get(path)?.isUntouched ?? true);
    if (files.length === 0 || streams.missing.size === 0) return;
    for (const [stream, match] of findStreams([...streams.missing], files, this.#scene)) {
      const { file, bookmark } = match;
      const isShortCopy = stream.overwritten && !stream.isUnreadGuessed && !isPacked(file.path);
      const lacking = Math.min(
        stream.unread,
        stream.bookmark.offset + stream.unread - Math.max(file.size, stream.cursor.held?.end ?? 0),
      );
      if (isShortCopy && lacking > 0) this.losses.push(unreadLoss(stream, lacking));
      // The kubelet's next file can have the id of one that it has compressed, and so look truncated.
      const mayBeRenamed = this.#scene.rotatesInPlace && isPacked(file.path);
      if (!mayBeRenamed && stream.overwritten && wasBusy(stream, file)) this.copiedWhileBusy ??= stream.home;
      streams.move(stream, { file, bookmark });
    }
  }

  #isGeneration(log: Log, file: Candidate, likeness: Likeness): boolean {
    // An archive that is being made of a file that is still there.
    if (isPacked(file.path) && unpacked(file.path) !== log.home) {
      if (this.#folders.find(unpacked(file.path), false)) return false;
    }
    const verdict = this.survey.look(file, (content) => {
      if (!log.admits(file, content)) return false;
      if (likeness === "anonymous" && this.#isAnyForerunner(content)) return false;
      if (content.binary) return unreadableLoss(log.home, file.path, content.binary);
      if (log.originals.some((stream) => stream.hasCopy(file, content))) return false;
      const find = (path: string) => this.#folders.find(path, false);
      const isUnclear = likeness === "anonymous" && log.hasNeighbours(this.survey, find);
      return isUnclear ? unclearLoss(log.home, file.path) : true;
    });
    if (typeof verdict !== "string") return verdict === true;
    const untaken = { file, loss: verdict, isUndated: likeness !== "anonymous" && file.modified >= file.born };
    this.untaken.set(log.home, [...(this.untaken.get(log.home) ?? []), untaken]);
    return false;
  }

  /** What cannot be looked into is tried for as long as it exists, and is a problem meanwhile. */
  #noteObstacles(log: Log, since: Times, relatives: Map<string, Likeness>): void {
    const { survey } = this;
    const { problems } = this.#folders;
    for (const folder of log.folders(survey)) {
      const isOwn = log.origins.some((origin) => dirname(origin) === folder);
      const failure = survey.failureIn(folder, isOwn ? 0 : changedOf(since));
      if (failure) problems.note(folder, failure);
      if (failure) this.unsettled.add(log.home);
    }
    const isSought = log.streams.some(({ search }) => search);
    for (const path of [...survey.unopened.keys(), ...(isSought ? survey.unfinished : [])]) {
      const file = this.#unselected.get(path) ?? this.#folders.find(path, false);
      const isNewAndNameless = isNameless(path) && (file?.born ?? 0) >= changedOf(since);
      const mayBeSought = isNewAndNameless || log.origins.some((origin) => mayBeRelated(path, origin));
      const isOurs = relatives.has(path) || (isSought && mayBeSought);
      if (!file || !isOurs || this.#streams.placed.has(path) || !log.mayBeLater(file, "plain")) continue;
      if (survey.unopened.has(path)) problems.note(path, survey.unopened.get(path));
      else if (Date.now() - (file.changed ?? 0) > STILL_PACKING_MS) continue;
      this.unsettled.add(log.home);
    }
  }
}
