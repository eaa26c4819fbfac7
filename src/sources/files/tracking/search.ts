// Where did a stream go? These functions only look; their caller acts on what they find.
import { basename, dirname } from "node:path";
import { type Bookmark, headsOf, matches, printBefore } from "../bookmark.js";
import type { Content } from "../content/content.js";
import { type Candidate, keepsBirths } from "./folders.js";
import {
  isNameless,
  isPacked,
  isPlainlyRotated,
  mayBeRelated,
  stampsOf,
  stemOf,
  unpacked,
  wordsInName,
} from "./names.js";
import type { Stream } from "./stream.js";
import type { Survey } from "./survey.js";

/** How many streams with the same first bytes a file is compared with, so that the work grows in step with the files. */
const MAX_CLAIMANTS = 256;
/** Less content than this may well be the same in two logs. */
const TELLING_BYTES = 256;

export interface Match {
  file: Candidate;
  /** The bookmark that the file agrees with: the stream's latest, or an earlier one. */
  bookmark: Bookmark;
}

export interface Scene {
  survey: Survey;
  /** The paths that the source's logs are written under. False: nothing was read there, so it may yet be a copy. */
  homes: ReadonlyMap<string, boolean>;
  /** How many lines at the top of a file are the same in all of them. */
  headerLines: number;
  rotatesInPlace: boolean;
}

function addTo<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

const isSameFile = ({ bookmark }: Stream, { id, born }: Candidate) => id === bookmark.id && born === bookmark.born;

/** A copy is made after what it holds was written. A neighbour that merely starts alike was there before. */
function isMadeAfter({ born, path }: Candidate, { modified, changed = modified }: Bookmark): boolean {
  // A file's mode or name can change while it is being packed.
  return !born || born >= (isPacked(path) ? Math.min(changed, modified) : changed);
}

/** What a fingerprint covers is more than the header that every file starts with. */
export const hasReadRecords = ({ head, line = Number.POSITIVE_INFINITY }: Bookmark, headerLines: number) =>
  head !== undefined && line > headerLines;

const headOf = ({ bookmark: { head, glimpse } }: Stream) => head ?? glimpse?.head;

const isOwnArchive = (file: Candidate, { path, home, target }: Bookmark) =>
  isPacked(file.path) && [path, home ? path : target].includes(unpacked(file.path));

/** Whether the file can hold the stream at all, whatever its name and content. */
function isPossible(stream: Stream, file: Candidate): boolean {
  const { id, path, born, modified, lost, parked } = stream.bookmark;
  if (stream.overwritten && isSameFile(stream, file)) return false;
  const isMovedAcross = file.modified === modified && basename(file.path) === basename(path);
  if (parked) return file.selected && (file.id === id || isMovedAcross);
  // What appears after the stream was missed is new, however alike, unless it bears the marks of the old file.
  return lost === undefined || file.born === born || file.modified === modified;
}

function isNamedAfterAnother(file: Candidate, origin: string, { survey, homes }: Scene): boolean {
  const words = wordsInName(file.path);
  if (homes.has(file.path)) return true;
  if (isNameless(file.path)) return false;
  const isItsLog = (path: string) =>
    basename(path).length < basename(file.path).length && wordsInName(path).join() === words.join();
  return [...survey.pathsIn(dirname(origin), words[0]), ...homes.keys()].some(isItsLog);
}

/** Whether another file that holds what `bookmark` has read is a copy of the stream, and no other log that starts alike. */
function isCopy(stream: Stream, bookmark: Bookmark, file: Candidate, scene: Scene): boolean {
  const { origin } = stream;
  const { glimpse } = bookmark;
  const { offset } = glimpse ?? bookmark;
  const folder = dirname(file.path);
  if (file.path === bookmark.path) return false;
  if (bookmark.parked || isOwnArchive(file, bookmark)) return true;
  // All of the file would be sent, so it must not be an older one that starts alike.
  if (glimpse && !bookmark.peeked && !isMadeAfter(file, bookmark)) return false;
  const hasRecords =
    glimpse !== undefined ||
    hasReadRecords(bookmark, scene.headerLines) ||
    scene.survey.look(file, (text) => stream.goesOnLike(text)) === true;
  // Every generation starts so. This one is found among those that were never seen.
  if (!hasRecords && !bookmark.peeked) return false;
  if (!file.selected && scene.survey.belongsToNamesake(folder, origin)) return false;
  const stamps = stampsOf(file.path, origin);
  if (stamps && folder === dirname(origin) && isPlainlyRotated(stamps, origin)) return true;
  const isRelated = [origin, bookmark.path].some((name) => mayBeRelated(file.path, name));
  if (file.selected) {
    const isLog = scene.homes.get(file.path);
    return isRelated || (hasRecords && (isLog === undefined || (!isLog && isMadeAfter(file, bookmark))));
  }
  if (!isMadeAfter(file, bookmark)) return false;
  if (isRelated) return true;
  // Some systems give the time of the last change for that of the birth.
  const isTelling = offset >= TELLING_BYTES || file.id === bookmark.id || isNameless(file.path);
  return hasRecords && isTelling && !isNamedAfterAnother(file, origin, scene);
}

/** With no content to go by: its archive, a copy that was checked against it, or its id under a name like its own. */
function isUnreadStream({ bookmark, origin }: Stream, file: Candidate, scene: Scene): boolean {
  if (file.copyOf === bookmark.path) return true;
  // Where logs come and go all the time, an id that is free is soon another file's.
  if (scene.rotatesInPlace && !isPacked(file.path)) return false;
  if (isPacked(file.path)) return isOwnArchive(file, bookmark) && file.born >= bookmark.born;
  const isAnother = () => file.born !== bookmark.born && [origin, file.path].map(dirname).some(keepsBirths);
  return file.id === bookmark.id && mayBeRelated(file.path, origin) && !isAnother();
}

/** Whether it is an archive of a stream that was not read, under another name: by the handle, or by time and length. */
function isArchiveOfUnread(stream: Stream, file: Candidate, survey: Survey): boolean {
  const { bookmark, origin, unread } = stream;
  if (!isMadeAfter(file, bookmark) || !mayBeRelated(file.path, origin)) return false;
  // The handle shows no record, and a header says nothing of whose a file in another folder is.
  if (stream.content && !bookmark.glimpse && !stream.isBeside(file.path)) return false;
  const hasItsTime = Math.abs(file.modified - stream.modified) < 0.01;
  if (!stream.content && !hasItsTime) return false;
  const hasItsLength = (text: Content) => printBefore(text, unread + 1) === undefined && text.size() === unread;
  return survey.look(file, (text) => (stream.content ? stream.goesOnLike(text) : hasItsLength(text))) === true;
}

/** Pairs streams with files: first by id, then by content at the same path, and last by content anywhere. */
export function findStreams(streams: Stream[], files: Candidate[], scene: Scene): Map<Stream, Match> {
  const { survey } = scene;
  const found = new Map<Stream, Match>();
  const taken = new Set<Candidate>();
  const byId = new Map<string, Stream[]>();
  const byPath = new Map<string, Stream[]>();
  const byTarget = new Map<string, Stream[]>();
  const byHead = new Map<number, Stream[]>();
  // The one that has read furthest has the best claim.
  for (const stream of streams.toSorted((a, b) => b.bookmark.offset - a.bookmark.offset)) {
    const { id, path } = stream.bookmark;
    const head = headOf(stream);
    addTo(byId, id, stream);
    addTo(byPath, path, stream);
    if (stream.origin !== stream.home) addTo(byTarget, stream.origin, stream);
    if (head === undefined) continue;
    for (const each of new Set([head, ...stream.earlier.map((bookmark) => bookmark.head!)]))
      addTo(byHead, each, stream);
  }

  function take(stream: Stream, file: Candidate, bookmark = stream.bookmark): void {
    found.set(stream, { file, bookmark });
    taken.add(file);
  }

  /** `claims` gives the bookmarks by which a stream may claim the file. */
  function pair(file: Candidate, groups: (Stream[] | undefined)[], claims: (stream: Stream) => Bookmark[]): void {
    if (taken.has(file)) return;
    const open = groups
      .flatMap((group) => group?.slice(0, MAX_CLAIMANTS) ?? [])
      .filter((stream) => !found.has(stream) && isPossible(stream, file))
      .filter((stream) => !scene.rotatesInPlace || stream.isBeside(file.path))
      .flatMap((stream) => claims(stream).map((bookmark) => ({ stream, bookmark })));
    if (open.length === 0) return;
    const claim = survey.look(file, (content) => open.find(({ bookmark }) => matches(content, bookmark)));
    if (claim) take(claim.stream, file, claim.bookmark);
    // The file itself is followed even while it cannot be opened. Its content is checked once it can.
    const own =
      survey.unopened.has(file.path) &&
      open.find(({ stream, bookmark }) => isSameFile(stream, file) || bookmark.head === undefined);
    if (own) take(own.stream, file);
  }

  const latestIf = (test: (stream: Stream) => boolean) => (stream: Stream) => (test(stream) ? [stream.bookmark] : []);
  for (const file of files) {
    pair(
      file,
      [byId.get(file.id)],
      latestIf((stream) => isSameFile(stream, file)),
    );
  }
  for (const file of files) {
    pair(
      file,
      [byPath.get(file.path)],
      latestIf(({ bookmark }) => hasReadRecords(bookmark, scene.headerLines) || bookmark.modified === file.modified),
    );
  }

  const left = streams.filter((stream) => !found.has(stream) && headOf(stream) !== undefined);
  const clues = left.map((stream) => ({ stream, stem: stemOf(stream.origin), oldest: stream.earlier.at(-1) }));
  const isWorthOpening = (file: Candidate) =>
    clues.length > MAX_CLAIMANTS ||
    clues.some(
      ({ stream, stem, oldest = stream.bookmark }) =>
        isPossible(stream, file) &&
        (file.selected ||
          isMadeAfter(file, oldest) ||
          isOwnArchive(file, stream.bookmark) ||
          basename(file.path).includes(stem)),
    );
  const alike = new Map<Candidate, (Stream[] | undefined)[]>();
  for (const file of files) {
    if (taken.has(file) || file.size === 0 || !isWorthOpening(file)) continue;
    alike.set(file, survey.look(file, (content) => headsOf(content).map((head) => byHead.get(head))) ?? []);
  }
  const claimsInTurn: ((stream: Stream) => Bookmark[])[] = [
    ({ bookmark }) => (bookmark.head === undefined ? [] : [bookmark]),
    // Lines that were read between the copying and the truncation are not in the copy.
    ({ overwritten, earlier }) => (overwritten ? earlier : []),
    // A file that was only glimpsed may itself be the copy of one that was read.
    ({ bookmark }) => (bookmark.head === undefined ? [bookmark] : []),
  ];
  for (const claims of claimsInTurn) {
    for (const [file, groups] of alike) {
      pair(file, groups, (stream) => claims(stream).filter((bookmark) => isCopy(stream, bookmark, file, scene)));
    }
  }
  for (const file of files) {
    const groups = [
      byId.get(file.id),
      byPath.get(unpacked(file.path)),
      byTarget.get(unpacked(file.path)),
      byPath.get(file.copyOf ?? ""),
    ];
    pair(
      file,
      groups,
      latestIf((stream) => stream.bookmark.head === undefined && isUnreadStream(stream, file, scene)),
    );
  }
  const unread = streams.filter((each) => !found.has(each) && each.bookmark.head === undefined && each.unread > 0);
  for (const file of unread.length > 0 ? files.filter(({ path }) => isPacked(path)) : []) {
    pair(
      file,
      [unread],
      latestIf((stream) => isArchiveOfUnread(stream, file, survey)),
    );
  }
  return found;
}
