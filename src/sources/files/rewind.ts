import { InputError } from "../../base/errors.js";
import { countOf } from "../../base/units.js";
import { Guard } from "../../contracts/guard.js";
import type { RecordParser } from "../../contracts/parser.js";
import type { Checkpoint, Rewind } from "../../contracts/source.js";
import { createFileParser } from "../../records/parsers/index.js";
import { Batch } from "../../transport/batch/batch.js";
import type { Packed } from "../../transport/batch/layout.js";
import { type Bookmark, bookmarkAt, bookmarkAtStart, newKey, printsAt, STARTED } from "./bookmark.js";
import { withLog } from "./content/content.js";
import type { Dialect } from "./dialect.js";
import type { FileSource } from "./options.js";
import { previewFile } from "./preview.js";
import { Problems } from "./problems.js";
import { Folders, type FoundFile } from "./tracking/folders.js";
import { isGzipName } from "./tracking/names.js";
import { nameOf, positionsOf, savedBookmarks } from "./tracking/positions.js";
import { Selection } from "./tracking/selection.js";
import { Tracker } from "./tracking/tracker.js";

/** Where in a file's text the first record to send again starts. */
interface Start {
  offset: number;
  /** That record has the time of this reading, for want of its own, and so is not before any time. */
  isUntimed?: boolean;
}

/** Undefined when all the records are before `epochMs`. */
function startIn(
  batches: Iterable<Packed>,
  parser: RecordParser,
  epochMs: number,
  beat?: () => void,
): Start | undefined {
  let offset = 0;
  for (const packed of batches) {
    beat?.();
    const batch = Batch.from(packed);
    parser.open(batch);
    for (let index = 0; index < batch.count; index++) {
      const time = !batch.isDone(index) && parser.select(index) ? parser.time().epochMs : Number.NEGATIVE_INFINITY;
      if (time >= epochMs) return { offset, isUntimed: time === batch.meta.readAt };
      offset = Math.floor(batch.positions[index]!);
    }
  }
  return undefined;
}

/** A damaged archive is gone through as far as it can be read. */
function* readable(batches: Iterable<Packed>, { damaged, seal }: Bookmark): Iterable<Packed> {
  try {
    yield* batches;
  } catch (error) {
    if (!(error instanceof InputError && (damaged || seal))) throw error;
  }
}

/** How far into its text the bookmark is. An archive that was passed over was never unpacked, so its end is not known. */
const reachOf = ({ offset, seal, skipped }: Bookmark) =>
  seal !== undefined && offset === 0 && skipped ? Number.POSITIVE_INFINITY : offset;

/** The bookmark of the same file, with its place among the log's generations, at an earlier offset of its text. */
function setBack(file: FoundFile, old: Bookmark, offset: number): Bookmark {
  const { home, atHome, target, forerunners, untaken } = old;
  const start = { ...bookmarkAtStart(file.path, file), home, atHome, target, forerunners, untaken };
  if (offset === 0) return start;
  const wasNeverSent = old.barren || old.offset === 0;
  const skipped = wasNeverSent ? offset : old.skipped && Math.min(old.skipped, offset);
  return { ...start, offset, line: undefined, skipped, ...withLog(file.path, (content) => printsAt(content, offset)) };
}

/** The bookmarks after one scan, which finds the files that were rotated since the source last looked. */
function upToDate(source: FileSource, { current, context: { log } }: Rewind): ReadonlyMap<string, unknown> {
  if (!current.has(STARTED)) return current;
  const folders = new Folders(new Selection(source), new Problems());
  const context = { bookmarks: current, ahead: new Map(), drain: true, guard: new Guard(), log };
  const tracker = new Tracker(source, folders, context);
  for (const stream of [...tracker.streams.placed.values()]) {
    try {
      tracker.verify(stream);
    } catch {
      // A file that cannot be opened keeps its place, and the source reports it.
    }
    stream.close();
  }
  tracker.reconcile(folders.list(), false);
  const changed = new Map([...current, ...tracker.streams.takeChanges()]);
  return new Map([...changed].filter(([, value]) => value !== null));
}

const some = ([first, ...others]: string[]) =>
  others.length > 0 ? `${first} and ${countOf(others.length, "more file")}` : first;

/** See `Positions.rewound`. */
export async function rewound(source: FileSource, rewind?: Rewind, dialect?: Dialect): Promise<Checkpoint> {
  const checkpoint: Record<string, unknown> = { [STARTED]: true };
  if (!rewind) return checkpoint;
  const { sinceMs, context, tell, beat } = rewind;
  const current = upToDate(source, rewind);
  const parser = await (dialect?.parser(context) ?? createFileParser(source.type, source, context));
  const startsAtEnds = !current.has(STARTED) && source.InitialPosition === "Bookmark";

  function startOf({ path, modified }: FoundFile, bookmark: Bookmark): Start | undefined {
    if (reachOf(bookmark) === 0) return undefined;
    // An archive that no filter asks for as one is never read.
    if (bookmark.seal && !bookmark.home && !isGzipName(path)) return undefined;
    if (sinceMs === undefined) return { offset: 0 };
    // A file that was last written before the time is passed over unread.
    if (modified < sinceMs) return undefined;
    const start = startIn(readable(previewFile(source, path, context, dialect), bookmark), parser, sinceMs, beat);
    return start && start.offset < reachOf(bookmark) ? start : undefined;
  }

  const unplaced = new Map(Array.from(savedBookmarks(current), (bookmark) => [nameOf(bookmark), bookmark]));
  const untimed: string[] = [];
  let count = 0;
  for (const { file, bookmark: saved, selected } of positionsOf(source, current)) {
    beat?.();
    const bookmark = saved ?? (startsAtEnds ? bookmarkAt(file.path, file, file.size) : undefined);
    if (!bookmark) continue;
    unplaced.delete(nameOf(bookmark));
    const start = startOf(file, bookmark);
    if (start) count++;
    if (start?.isUntimed) untimed.push(file.path);
    // A selected file needs no bookmark to be read whole. To a rotated one, only its bookmark leads.
    if (selected && (start?.offset ?? reachOf(bookmark)) === 0) continue;
    checkpoint[newKey()] = start ? setBack(file, bookmark, start.offset) : bookmark;
  }
  // The source goes on looking for these, and reports what is lost with them.
  for (const bookmark of unplaced.values()) {
    if (bookmark.lost === undefined && !bookmark.parked) checkpoint[newKey()] = bookmark;
  }

  tell(
    `That is from ${countOf(count, "file")}. Rotated files outside the filters count only if the source has read them.`,
  );
  if (untimed.length > 0) {
    tell(`A record has no time of its own in ${some(untimed)}, so all from there on is sent, also what is older.`);
  }
  const gone = [...unplaced.values()].filter(({ offset, modified }) => offset > 0 && modified >= (sinceMs ?? 0));
  if (gone.length > 0) tell(`Left out, as no longer there or selected: ${some(gone.map(({ path }) => path))}.`);
  return checkpoint;
}
