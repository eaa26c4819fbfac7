// Where did a stream go? These functions only look; the tracker acts on what they find.
import { basename, dirname, parse } from "node:path";
import { type Bookmark, headsOf, matches } from "../bookmark.js";
import type { Candidate } from "./folders.js";
import type { Stream } from "./stream.js";
import type { Survey } from "./survey.js";

/** How many streams with the same first bytes a file is compared with, so that the work grows in step with the files. */
const MAX_CLAIMANTS = 256;

export interface Match {
  file: Candidate;
  /** The bookmark that the file agrees with: the stream's latest, or an earlier one. */
  bookmark: Bookmark;
}

function addTo<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

/** Whether, apart from its content, the file could be the stream. */
function isPlausible(stream: Stream, file: Candidate): boolean {
  const { bookmark } = stream;
  const sameId = bookmark.id === file.id;
  if (sameId && stream.overwritten) return false;
  // What appears after the stream was missed is new, however alike, unless it bears the marks of the old file.
  if (bookmark.lost !== undefined && file.born !== bookmark.born && file.modified !== bookmark.modified) return false;
  const isRelated = file.selected || basename(file.path).includes(parse(stream.home).name);
  // With no content to go by, a reused id must not draw in a file that the filters leave out.
  if (bookmark.head === undefined) return sameId && (isRelated || file.born === bookmark.born);
  return sameId || isRelated;
}

/** Pairs streams with files: first by id, then by content at the same path, and last by content anywhere. */
export function findStreams(streams: Stream[], files: Candidate[], survey: Survey): Map<Stream, Match> {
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

  function pair(file: Candidate, groups: (Stream[] | undefined)[], bookmarksOf = (each: Stream) => [each.bookmark]) {
    if (taken.has(file)) return;
    const claimants = groups.flatMap((group) => group?.slice(0, MAX_CLAIMANTS) ?? []);
    const open = claimants.filter((stream) => !found.has(stream) && isPlausible(stream, file));
    if (open.length === 0) return;
    survey.look(file, (content) => {
      for (const stream of open) {
        const bookmark = bookmarksOf(stream).find((each) => matches(content, each));
        if (!bookmark) continue;
        found.set(stream, { file, bookmark });
        taken.add(file);
        return;
      }
    });
  }

  for (const file of files) pair(file, [byId.get(file.id)]);
  for (const file of files) pair(file, [byPath.get(file.path)]);
  const left = streams.filter((stream) => !found.has(stream) && stream.bookmark.head !== undefined);
  const isWorthOpening = (file: Candidate) =>
    left.length > MAX_CLAIMANTS || left.some((each) => isPlausible(each, file));
  const alike = new Map<Candidate, (Stream[] | undefined)[]>();
  for (const file of files) {
    if (taken.has(file) || file.size === 0 || !isWorthOpening(file)) continue;
    survey.look(file, (content) =>
      alike.set(
        file,
        headsOf(content).map((head) => byHead.get(head)),
      ),
    );
    pair(file, alike.get(file) ?? []);
  }
  // Lines that were read between the copying and the truncation are not in the copy.
  for (const [file, groups] of alike) pair(file, groups, (stream) => (stream.overwritten ? stream.earlier : []));
  return found;
}

/** A path with the counters and dates in its name blanked out, after the name's first `kept` characters. */
function shapeOf(path: string, kept: number): string {
  const name = basename(path);
  const rest = name.slice(kept).replace(/\d+/g, (digits) => (digits.length > 3 ? "##" : "#"));
  return `${dirname(path)}/${name.slice(0, kept)}/${rest}`;
}

function commonLength(one: string, other: string): number {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  return length;
}

/**
 * Logs that were created and rotated away between two looks, each with the path that it was written under. They are
 * named like an older generation (or as its first name plus ".1"), and were written after it.
 */
export function findUnseenGenerations(older: Stream[], files: Candidate[]): Map<Candidate, string> {
  const patterns = new Map<string, { home: string; since: number }>();
  const prefixLengths = new Set<number>();
  for (const { path, home = path, modified } of older
    .map((each) => each.bookmark)
    .sort((a, b) => b.modified - a.modified)) {
    const rotated = path === home ? `${home}.1` : path;
    const length = commonLength(basename(home), basename(rotated));
    prefixLengths.add(length);
    patterns.set(shapeOf(rotated, length), { home, since: modified });
  }
  const unseen = new Map<Candidate, string>();
  for (const file of files) {
    for (const length of prefixLengths) {
      const pattern = patterns.get(shapeOf(file.path, length));
      if (pattern && file.modified >= pattern.since) unseen.set(file, pattern.home);
    }
  }
  return unseen;
}
