import type { ActorContext } from "../../contracts/declaration.js";
import type { RecordParser } from "../../contracts/parser.js";
import type { Checkpoint, Rewind } from "../../contracts/source.js";
import { createFileParser } from "../../records/parsers/index.js";
import { Batch } from "../../transport/batch/batch.js";
import { newKey, STARTED } from "./bookmark.js";
import type { Dialect } from "./dialect.js";
import { importPositions } from "./import.js";
import type { FileSource } from "./options.js";
import { previewFile } from "./preview.js";
import { positionsOf } from "./tracking/positions.js";

/** Where the records before `epochMs` end. A record without a time has that of this reading, and so is not before it. */
function offsetOf(batches: Iterable<Batch>, parser: RecordParser, epochMs: number): number {
  let offset = 0;
  for (const batch of batches) {
    parser.open(batch);
    for (let index = 0; index < batch.count; index++) {
      if (!batch.isDone(index) && parser.select(index) && parser.time().epochMs >= epochMs) return offset;
      offset = Math.floor(batch.positions[index]!);
    }
  }
  return offset;
}

function* batchesOf(source: FileSource, path: string, context: ActorContext, dialect?: Dialect): Iterable<Batch> {
  for (const packed of previewFile(source, path, context, dialect)) yield Batch.from(packed);
}

/** A file that was last written before the time is passed over unread. */
async function positionsSince(
  source: FileSource,
  sinceMs: number,
  { current, context }: Rewind,
  dialect?: Dialect,
): Promise<Checkpoint> {
  const parser = await (dialect?.parser(context) ?? createFileParser(source.type, source, context));
  const selected = [...positionsOf(source, current)].filter((position) => position.selected);
  const offsets = selected.map(({ file: { path, modified, size }, bookmark }) => {
    const reached = current.has(STARTED) ? (bookmark?.offset ?? 0) : size;
    if (reached === 0 || modified < sinceMs) return { path, offset: reached };
    return { path, offset: Math.min(reached, offsetOf(batchesOf(source, path, context, dialect), parser, sinceMs)) };
  });
  return importPositions(source, offsets);
}

/** See `Positions.rewound`. */
export async function rewound(source: FileSource, rewind?: Rewind, dialect?: Dialect): Promise<Checkpoint> {
  if (!rewind) return { [STARTED]: true };
  const bookmarks =
    rewind.sinceMs === undefined ? { [STARTED]: true } : await positionsSince(source, rewind.sinceMs, rewind, dialect);
  // Rotation has taken these out of the filter, so only their bookmarks lead to what is left in them.
  const rotated = [...positionsOf(source, rewind.current)].filter(({ selected }) => !selected);
  return { ...bookmarks, ...Object.fromEntries(rotated.map(({ bookmark }) => [newKey(), bookmark])) };
}
