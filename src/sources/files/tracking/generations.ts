// Which files are generations of a log that came and went unseen? No id or content of theirs is known. The evidence is
// when they were made, where the log's known generations went, and what lay there when the source first met the log.
import { basename, dirname, extname, relative } from "node:path";
import { crc32 } from "node:zlib";
import { type Bookmark, changedOf, matches, type Times } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { isWithin } from "../finished/options.js";
import { type FoundFile, targetOf } from "./folders.js";
import * as names from "./names.js";
import type { Stream } from "./stream.js";
import type { Survey } from "./survey.js";

/** File times that are off by more than this are not put down to a step of the clock. */
const MAX_CLOCK_STEP_MS = 7 * 86_400_000;
/** Times this close together can belong to one rotation. */
const SAME_ROTATION_MS = 20;
const MAX_FORERUNNERS = 64;
const MAX_EXAMPLES = 8;
const MAX_DATED_PARENTS = 12;
const markBytes = Buffer.allocUnsafeSlow(16 << 10);

export const markOf = (content: Content) => crc32(markBytes.subarray(0, content.read(markBytes, markBytes.length, 0)));

/** How much a name says: only rotation gives it, a neighbour could have it too, or it has nothing of the log's. */
export type Likeness = "plain" | "doubtful" | "anonymous";

/** The folders of other dates. A date can take several levels, as in `2024/03/05`, but none that leads to the log's `own`. */
function foldersLike(folder: string, own: string[], survey: Survey): string[] {
  const parent = dirname(folder);
  const isPartOfDate = names.isDatePart(basename(parent)) && !own.some((each) => isWithin(parent, each));
  const parents = isPartOfDate ? foldersLike(parent, own, survey).sort().slice(-MAX_DATED_PARENTS) : [];
  return [...new Set([parent, ...parents])].flatMap((each) =>
    survey.near(each).filter((other) => names.areAlike(other, folder)),
  );
}

/** All the streams that were written under one selected path. */
export class Log {
  /** The paths of the files that were written to: the selected one, and where a link in it has led. */
  readonly origins: string[];
  readonly live: Stream | undefined;
  /** The earlier generations' times when last seen at home, the oldest first. Empty: there can be no later ones. */
  readonly earlier: (Times & { born?: number })[];
  /** The live stream as it was before a change that may have been a rotation. */
  readonly #suspect: Bookmark | undefined;
  readonly #targets: string[];
  readonly #forerunners: Set<number>;
  readonly #examples: string[];

  /** `newSince`: the log is new, and did not exist at that time. */
  constructor(
    readonly home: string,
    readonly streams: Stream[],
    newSince?: Times,
  ) {
    const bookmarks = streams
      .map(({ bookmark }) => bookmark)
      .sort((a, b) => changedOf(a.atHome ?? a) - changedOf(b.atHome ?? b));
    this.#targets = [...new Set([...bookmarks.map(({ target }) => target), targetOf(home)].flatMap((t) => t ?? []))];
    const repointed = streams.filter(({ bookmark }) => bookmark.repointed).sort((a, b) => a.knownTime - b.knownTime);
    const left = [...new Set(repointed.map(({ origin }) => origin))];
    this.origins = [home, ...left.slice(-MAX_EXAMPLES), ...this.#targets.slice(-MAX_EXAMPLES)];
    this.live = streams.find(({ bookmark, search }) => !bookmark.home && !search && bookmark.lost === undefined);
    this.#forerunners = new Set(bookmarks.flatMap(({ forerunners }) => forerunners ?? []));
    this.#examples = bookmarks
      .filter(({ home, path }) => home !== undefined && !left.includes(path) && !this.#isTarget(names.unpacked(path)))
      .map(({ path }) => path)
      .slice(-MAX_EXAMPLES);
    const past = streams.filter((stream) => stream !== this.live || stream.bookmark.atHome);
    const present = past.filter((stream) => stream.bookmark.lost === undefined || stream.search);
    this.earlier = (present.length > 0 ? present : past)
      .map(({ atHome, bookmark }) => ({ ...atHome, born: bookmark.home && bookmark.seal ? 0 : bookmark.born }))
      .sort((a, b) => changedOf(a) - changedOf(b));
    if (streams.length === 1 && newSince && (this.live?.bookmark.born ?? 0) >= changedOf(newSince)) {
      this.earlier = [newSince];
    }
    this.#suspect = past.length === 1 && past[0] === this.live ? this.live?.beforeChange : undefined;
  }

  /** The streams that rotation may be copying: the live one, and any under a passing name such as `app.log.tmp`. */
  get originals(): Stream[] {
    return this.streams.filter(
      (stream) => stream === this.live || /\.(te?mp|part|partial)$/i.test(stream.bookmark.path),
    );
  }

  get knowsForerunners(): boolean {
    return this.#forerunners.size > 0;
  }

  /** The folders that rotation is known to use, and those directly below them. */
  folders(survey: Survey): string[] {
    const own = this.origins.map((origin) => dirname(origin));
    const used = [...this.#examples, ...this.#targets.slice(1)].map((path) => dirname(path));
    const dated = [...new Set(used)]
      .filter((folder) => /\d/.test(basename(folder)) && (this.#targets.length > 1 || !own.includes(folder)))
      .flatMap((folder) => foldersLike(folder, own, survey));
    return [...new Set([...[...new Set([...own, ...used])].flatMap((folder) => survey.near(folder)), ...dated])];
  }

  /** The unselected paths that are named as the log's generations would be. */
  relatives(survey: Survey): Map<string, Likeness> {
    const found = new Map<string, Likeness>();
    const isAnonymous = (path: string) => this.origins.every((origin) => !names.stampsOf(path, origin));
    const anonymous = this.#examples.filter(isAnonymous);
    for (const folder of this.folders(survey)) {
      for (const origin of this.origins) {
        for (const path of survey.pathsIn(folder, names.stemOf(origin))) {
          const likeness = this.#likeness(path, origin, survey);
          if (likeness && found.get(path) !== "plain") found.set(path, likeness);
        }
      }
      for (const path of this.#targets.length > 1 || anonymous.length > 0 ? survey.pathsIn(folder) : []) {
        if (this.#targets.length > 1 && this.#isTarget(path)) {
          found.set(path, names.isRandomName(path) ? "anonymous" : "plain");
        }
        const isAlike = (example: string) => names.areAlike(names.unpacked(path), names.unpacked(example));
        if (!found.has(path) && anonymous.some(isAlike)) found.set(path, "anonymous");
      }
    }
    return found;
  }

  /** Whether the file's times allow that it was written after one of the earlier generations. */
  mayBeLater(file: FoundFile, likeness: Likeness): boolean {
    const [since] = this.earlier;
    if (!since || file.modified < since.modified - MAX_CLOCK_STEP_MS) return false;
    // Windows gives a file the birth time of the one that had its name just before.
    const isOldNeighbour = file.born > 0 && file.born < changedOf(since) && file.born !== since.born;
    if (likeness !== "plain" && isOldNeighbour) return false;
    // Bookmarks of old have no forerunners by which to know the copy that was made as this generation began.
    if (since.changed === undefined) return file.modified >= since.modified + (this.#suspect ? SAME_ROTATION_MS : 0);
    const hasClockGoneBack = this.live !== undefined && changedOf(this.live.bookmark) < since.changed;
    // An archive often has its text's time only to the second.
    const modified = file.modified % 1000 === 0 ? file.modified + 999 : file.modified;
    return modified >= since.modified || file.born > since.changed || hasClockGoneBack;
  }

  /** Whether the content allows it too. */
  admits(file: FoundFile, content: Content): boolean {
    // The live file goes on as if nothing had happened, so a copy from before a truncation must start as it does.
    if (this.#suspect && !content.binary && !matches(content, this.#suspect)) return false;
    const isNewFile = !content.archive && file.born > changedOf(this.earlier[0]!);
    return isNewFile || !this.knowsForerunners || !this.#forerunners.has(markOf(content));
  }

  /** Whether a generation with no name of its own could also be another log's. */
  hasNeighbours(survey: Survey, find: (path: string) => FoundFile | undefined): boolean {
    if (this.#targets.length > 1 || this.streams.some(({ bookmark }) => bookmark.untaken)) return true;
    const since = changedOf(this.earlier[0]!);
    const own = new Set([...this.origins, ...this.streams.map(({ bookmark }) => bookmark.path)]);
    return survey.pathsIn(dirname(this.origins.at(-1)!)).some((path) => {
      const file = own.has(path) ? undefined : find(path);
      if (!file) return false;
      const isAlike = this.#examples.some((example) => names.areAlike(names.unpacked(path), names.unpacked(example)));
      // One that was there before ours left, and has been rotated since. Or any other file but a bare lock.
      return isAlike ? file.born < since && changedOf(file) > since : file.size > 0 || extname(path) !== "";
    });
  }

  /** The marks of the files that could later be taken for unseen generations, once they are packed or the clock steps. */
  marksOf(files: FoundFile[], survey: Survey): number[] {
    const horizon = (this.live?.bookmark.modified ?? 0) - MAX_CLOCK_STEP_MS;
    return files
      .filter(({ path, size, modified }) => size > 0 && (modified > horizon || !names.isPacked(path)))
      .sort((a, b) => b.modified - a.modified)
      .slice(0, MAX_FORERUNNERS)
      .flatMap((file) => survey.look(file, markOf) ?? []);
  }

  /** Whether the link led there, or is likely to have between its first target and its last. */
  #isTarget(path: string): boolean {
    const targets = this.#targets;
    return targets.includes(path) || (targets.length > 1 && names.liesBetween(path, targets[0]!, targets.at(-1)!));
  }

  #likeness(path: string, origin: string, survey: Survey): Likeness | undefined {
    const stamps = names.stampsOf(path, origin);
    const [folder, own] = [dirname(path), dirname(origin)];
    if (!stamps || this.origins.includes(path)) return undefined;
    const examples = this.#examples.filter((example) => names.stampsOf(example, origin));
    const isUsed = (example: string) =>
      dirname(example) === folder || (dirname(example) !== own && names.areAlike(dirname(example), folder));
    const isOurs = folder === own || examples.some(isUsed) || names.isArchiveFolderName(relative(own, folder));
    if (!isOurs && (examples.length > 0 || survey.belongsToNamesake(folder, origin))) return undefined;
    const isPlain = names.isPlainlyRotated(stamps, origin);
    // Packed in place, with no stamp: `app.log.gz`.
    const isNamedSo =
      examples.length === 0 || stamps.every((stamp) => !stamp)
        ? isPlain || names.isNumberedInside(stamps)
        : examples.some((example) => names.followsExample(stamps, names.stampsOf(example, origin)!, origin));
    if (!isNamedSo) return undefined;
    return isPlain && isOurs ? "plain" : "doubtful";
  }
}
