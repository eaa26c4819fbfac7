// When a stream is not found again, have lines been lost? A log that was read to its end may be deleted in peace.
import { countOf, formatBytes } from "../../../base/units.js";
import type { Stream } from "./stream.js";

/** A log that was this much older than the source's newest had been finished with. */
export const RETIRED_AFTER_MS = 86_400_000;

const FIX =
  "Fix: keep rotated logs, plain or as .gz, in their folder or one directly below it, for longer than the agent is stopped or behind";

export interface Circumstances {
  /** New content has come under the log's name, so its writer went on after the source's last look. */
  isReplaced: boolean;
  /** A later generation has come and gone unseen, so the source was not watching closely. */
  isOvertaken: boolean;
  /** It was no longer the file that its writer wrote to. */
  isRetired: boolean;
}

const nameOf = ({ bookmark: { path, home } }: Stream) => (home ? `${home} (last seen as ${path})` : path);

export const unreadLoss = (stream: Stream, bytes: number): string =>
  `${nameOf(stream)} was ${stream.overwritten ? "truncated" : "removed"} with ${formatBytes(bytes)} unread, which cannot be found. ${FIX}`;

export const vanishedLoss = (home: string, count: number): string =>
  `${home} was rotated while the agent was held up, and ${countOf(count, "generation")} of it cannot be found. ${FIX}`;

export const gapLoss = (home: string, [path, ...others]: string[]): string =>
  `${home} was rotated while the agent was stopped or held up, and ${countOf(others.length + 1, "generation")} of it cannot be found: there is no ${path}. ${FIX}`;

export const unreadableLoss = (home: string, path: string, kind: string): string =>
  `${home} was rotated into ${path} before all of it was read, and that is ${kind}, which cannot be read. Fix: have rotation compress with gzip`;

export const unclearLoss = (home: string, path: string): string =>
  `${path} may hold unread lines of ${home}, but was left out: it could as well be another log's. Fix: have rotation keep the log's name in that of its old files`;

export const truncationRisk = (home: string): string =>
  `${home} is copied and truncated while it is being written, which destroys any line written between the two steps. Fix: have rotation rename it, and its writer reopen it`;

/** Whether only the source's absence keeps it from knowing that it has read all of the stream. */
export const isInDoubt = ({ bookmark }: Stream, { isRetired, isOvertaken }: Circumstances): boolean =>
  (isOvertaken || !bookmark.seenLeaving) &&
  !bookmark.seenDeleted &&
  !bookmark.finished &&
  bookmark.lost === undefined &&
  !isRetired &&
  !bookmark.parked &&
  !bookmark.seal &&
  !bookmark.copy;

/** What to report, if anything. */
export function lossOf(stream: Stream, circumstances: Circumstances): string | undefined {
  const { unread, overwritten, bookmark } = stream;
  if (unread > 0) return unreadLoss(stream, unread);
  // Its handle showed where it ended.
  if (stream.isSeenOut || bookmark.lost !== undefined) return undefined;
  // `AfterDelivery` removed it.
  if (bookmark.finished) return undefined;
  // A truncation raises a notice of a write too.
  if (stream.noticed === "write" && !overwritten && !circumstances.isRetired) {
    return `${nameOf(stream)} was written to and removed before that could be read. ${FIX}`;
  }
  if (!circumstances.isReplaced || !isInDoubt(stream, circumstances)) return undefined;
  return `${nameOf(stream)} was replaced while the agent was stopped or held up, and its old content cannot be found. Any lines after its first ${formatBytes(bookmark.offset)} are lost. ${FIX}`;
}
