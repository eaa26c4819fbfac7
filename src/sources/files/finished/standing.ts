// How much of each of a source's files has been shipped, from its saved bookmarks and a look at the files.

import { type Bookmark, STARTED } from "../bookmark.js";
import { type Content, withLog } from "../content/content.js";
import type { TailerOptions } from "../options.js";
import { explainFailure, type Problems } from "../problems.js";
import { LONGEST_WAIT_BYTES } from "../reading/cutter.js";
import { fileEndBeforeZeros } from "../reading/zeros.js";
import { isGzipName } from "../tracking/names.js";
import { nameOf, positionsOf, savedBookmarks } from "../tracking/positions.js";
import { isReadOut, reasonToKeep } from "./eligibility.js";

type FileState =
  "shipped" | "unread" | "waiting" | "skipped" | "damaged" | "copy" | "ignored" | "unreadable" | "gone" | "unknown";

/** Null is what cannot be told. Positions in an archive are those of its text. */
export interface Standing {
  path: string;
  state: FileState;
  /** On disk. */
  size: number | null;
  /** Every sink is safely past this many bytes, and this many lines. */
  position: number;
  lines: number | null;
  unreadBytes: number | null;
  /** The part of the position that was passed over at the first start. */
  skippedBytes: number | null;
  note: string | null;
}

type Verdict = Pick<Standing, "state"> & Partial<Pick<Standing, "unreadBytes" | "note">>;

const skippedOf = ({ skipped, line, offset }: Bookmark) => skipped ?? (line === undefined ? offset : null);

function hasLineEnd(content: Content, from: number, to: number): boolean {
  const bytes = Buffer.allocUnsafe(Math.min(to - from, LONGEST_WAIT_BYTES));
  const text = bytes.subarray(0, content.read(bytes, bytes.length, from));
  return text.length === LONGEST_WAIT_BYTES || text.includes("\n") || text.includes("\r");
}

function judge(path: string, content: Content, bookmark: Bookmark | undefined): Verdict {
  if (content.binary) return { state: "ignored", note: `${content.binary} is never read` };
  if (content.archive && !bookmark?.home && !isGzipName(path)) {
    return { state: "ignored", note: "a gzip archive is read only under a name that ends in .gz" };
  }
  if (bookmark?.copy?.size === Number(content.stats().size)) {
    return { state: "copy", unreadBytes: 0, note: `it only repeats ${bookmark.copy.of}` };
  }
  if (bookmark && isReadOut(content, bookmark)) {
    if (bookmark.damaged) return { state: "damaged", note: "the archive was shipped as far as it can be read" };
    if (!skippedOf(bookmark)) return { state: "shipped", unreadBytes: 0 };
    const part = bookmark.offset > skippedOf(bookmark)! ? "its first part" : "it";
    return {
      state: "skipped",
      unreadBytes: 0,
      note: `InitialPosition passed over ${part}; "tailrace rewind" sends it`,
    };
  }
  if (content.archive) return { state: "unread" };
  const offset = bookmark?.offset ?? 0;
  const end = fileEndBeforeZeros(content, offset, content.size());
  const unreadBytes = end - offset;
  if (!bookmark || hasLineEnd(content, offset, end)) return { state: "unread", unreadBytes };
  return {
    state: "waiting",
    unreadBytes,
    note: "the last line has no line end; CompleteAfterSeconds sends such lines",
  };
}

/** What "shipped" would otherwise hide. */
function noteOnShipped(
  options: TailerOptions,
  bookmark: Bookmark,
  content: Content,
  isSelected: boolean,
): string | null {
  const reason = options.AfterDelivery === "keep" ? undefined : reasonToKeep(options, bookmark, content, isSelected);
  if (reason) return `it stays, as ${reason}`;
  return bookmark.barren ? "no record came of its lines" : null;
}

function standing(path: string, size: number | null, bookmark: Bookmark | undefined, verdict: Verdict): Standing {
  const { state, unreadBytes = null, note = null } = verdict;
  const position = bookmark?.offset ?? 0;
  const lines = bookmark ? (bookmark.line ?? null) : 0;
  return { path, state, size, position, lines, unreadBytes, skippedBytes: bookmark ? skippedOf(bookmark) : 0, note };
}

/** The files that are there, then those that have a bookmark and are gone. Folders that cannot be listed go to `problems`. */
export function* standingsOf(
  options: TailerOptions,
  bookmarks: ReadonlyMap<string, unknown>,
  problems: Problems,
): Iterable<Standing> {
  const { InitialPosition } = options;
  const startsAtEnd = InitialPosition === "Bookmark" && !bookmarks.has(STARTED);
  const found = new Set<string>();
  for (const { file, bookmark, selected } of positionsOf(options, bookmarks, problems)) {
    let verdict: Verdict;
    try {
      verdict = withLog(file.path, (content) => {
        const found = judge(file.path, content, bookmark);
        return found.state === "shipped"
          ? { ...found, note: noteOnShipped(options, bookmark!, content, selected) }
          : found;
      });
    } catch (error) {
      verdict = { state: "unreadable", note: explainFailure(file.path, error).message };
    }
    if (verdict.state === "unread" && InitialPosition === "EOS") {
      verdict = { state: "unknown", note: "InitialPosition EOS keeps no positions" };
    } else if (verdict.state === "unread" && startsAtEnd) {
      verdict.note = "the source has not started yet, and will begin at the end of this file";
    }
    if (bookmark) found.add(nameOf(bookmark));
    yield standing(file.path, file.size, bookmark, verdict);
  }
  for (const bookmark of savedBookmarks(bookmarks)) {
    if (found.has(nameOf(bookmark))) continue;
    const note = bookmark.finished ? "removed by AfterDelivery" : "deleted, replaced, renamed or no longer selected";
    yield standing(bookmark.path, null, bookmark, { state: "gone", unreadBytes: bookmark.unread ?? null, note });
  }
}
