// Where did a stream go? These functions only look; the tracker acts on what they find.
import { basename, dirname, parse } from "node:path";
import { type Bookmark, headsOf, matches } from "../bookmark.js";
import type { FoundFile } from "./folders.js";
import type { Stream } from "./stream.js";

export interface Candidate extends FoundFile {
  /** The filters select it. */
  selected: boolean;
}

export interface Match {
  file: Candidate;
  /** The bookmark that the file agrees with: the stream's latest, or an earlier one. */
  bookmark: Bookmark;
}

/** Runs `use` on the opened file, if it opens. */
export type Look = (file: Candidate, use: (fd: number) => void) => void;

function addTo<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

const isSameFile = (bookmark: Bookmark, file: Candidate) => bookmark.id === file.id && bookmark.born === file.born;

/** Whether, apart from its content, the file could be the stream. */
function isPlausible(stream: Stream, file: Candidate): boolean {
  const { bookmark } = stream;
  const sameId = bookmark.id === file.id;
  if (sameId && stream.overwritten) return false;
  // What appears after the stream was missed is new, however alike, unless it bears the marks of the old file.
  if (bookmark.lost !== undefined && file.born !== bookmark.born && file.modified !== bookmark.modified) return false;
  // With no content to go by, a reused id must not draw in a file that the filters leave out.
  if (bookmark.head === undefined) return file.selected ? sameId : isSameFile(bookmark, file);
  return file.selected || sameId || basename(file.path).includes(parse(stream.home).name);
}

/** Pairs streams with files: first by id, then by content at the same path, and last by content anywhere. */
export function findStreams(streams: Stream[], files: Candidate[], look: Look): Map<Stream, Match> {
  const found = new Map<Stream, Match>();
  const taken = new Set<Candidate>();
  const byId = new Map<string, Stream[]>();
  const byPath = new Map<string, Stream[]>();
  const byHead = new Map<number, Stream[]>();
  // The one that has read furthest has the best claim.
  for (const stream of streams.toSorted((a, b) => b.bookmark.offset - a.bookmark.offset)) {
    const { id, path, head } = stream.bookmark;
    addTo(byId, id, stream);
    addTo(byPath, path, stream);
    if (head === undefined) continue;
    const heads = new Set([head, ...stream.earlier.map((bookmark) => bookmark.head!)]);
    for (const each of heads) addTo(byHead, each, stream);
  }

  function pair(file: Candidate, claimants: Stream[] | undefined, bookmarksOf = (each: Stream) => [each.bookmark]) {
    const open = claimants?.filter((stream) => !found.has(stream) && isPlausible(stream, file));
    if (!open?.length || taken.has(file)) return;
    look(file, (fd) => {
      for (const stream of open) {
        const bookmark = bookmarksOf(stream).find((each) => each.offset <= file.size && matches(fd, each));
        if (!bookmark) continue;
        found.set(stream, { file, bookmark });
        taken.add(file);
        return;
      }
    });
  }

  for (const file of files) pair(file, byId.get(file.id));
  for (const file of files) pair(file, byPath.get(file.path));
  const left = streams.filter((stream) => !found.has(stream) && stream.bookmark.head !== undefined);
  const alike = new Map<Candidate, Stream[]>();
  for (const file of files) {
    if (taken.has(file) || file.size === 0 || !left.some((stream) => isPlausible(stream, file))) continue;
    look(
      file,
      (fd) =>
        void alike.set(
          file,
          headsOf(fd).flatMap((head) => byHead.get(head) ?? []),
        ),
    );
    pair(file, alike.get(file));
  }
  // Lines that were read between the copying and the truncation are not in the copy.
  for (const [file, claimants] of alike) pair(file, claimants, (stream) => (stream.overwritten ? stream.earlier : []));
  return found;
}

/** A path with its name's counters and dates blanked out. */
const shapeOf = (path: string) =>
  `${dirname(path)}/${basename(path).replace(/\d+/g, (digits) => (digits.length > 3 ? "##" : "#"))}`;

function commonPrefix(one: string, other: string): string {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  return one.slice(0, length);
}

/**
 * Logs that were created and rotated away between two looks, each with the path that it was written under. They are
 * named like an older generation (or as its first name plus ".1"), and were written after it.
 */
export function findUnseenGenerations(older: Bookmark[], files: Candidate[]): Map<Candidate, string> {
  const patterns = new Map<string, { prefix: string; home: string; since: number }[]>();
  for (const { path, home = path, modified } of older) {
    const rotated = path === home ? `${home}.1` : path;
    addTo(patterns, shapeOf(rotated), {
      prefix: commonPrefix(basename(home), basename(rotated)),
      home,
      since: modified,
    });
  }
  const unseen = new Map<Candidate, string>();
  for (const file of files) {
    const name = basename(file.path);
    const fit = patterns
      .get(shapeOf(file.path))
      ?.find((each) => name.startsWith(each.prefix) && file.modified >= each.since);
    if (fit) unseen.set(file, fit.home);
  }
  return unseen;
}
