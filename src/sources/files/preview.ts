import { resolve } from "node:path";
import { InputError } from "../../base/errors.js";
import type { ActorContext } from "../../contracts/declaration.js";
import { Guard } from "../../contracts/guard.js";
import type { Packed } from "../../transport/batch/layout.js";
import { bookmarkAtStart, factsOf, newKey } from "./bookmark.js";
import { type Content, openLog } from "./content/content.js";
import type { Dialect } from "./dialect.js";
import type { FileSource } from "./options.js";
import { explainFailure, isAbsence } from "./problems.js";
import { Cursor, Reader } from "./reading/reader.js";

function openOrExplain(path: string): Content {
  try {
    return openLog(path);
  } catch (error) {
    throw isAbsence(error) ? new InputError(`${path} does not exist`, "check the path") : explainFailure(path, error);
  }
}

/** The batches that a drain from the start would publish for this file, whatever the filters say of its name. */
export function* previewFile(
  source: FileSource,
  file: string,
  context: ActorContext,
  dialect?: Dialect,
): Iterable<Packed> {
  const path = resolve(file);
  const content = openOrExplain(path);
  try {
    const stats = content.stats();
    if (!stats.isFile()) throw new InputError(`${path} is not a regular file`, "name a log file");
    if (content.binary) {
      throw new InputError(`${path} is ${content.binary}, which is never read`, "name a text log or a gzip of one");
    }
    const size = content.archive ? Number.POSITIVE_INFINITY : content.size();
    const guard = new Guard();
    const reader = new Reader(source, context, guard, dialect?.open(context, guard).windows);
    const bookmark = bookmarkAtStart(path, factsOf(stats));
    const log = { key: newKey(), content, size, finalSize: size, bookmark, cursor: new Cursor() };
    for (let more = true; more && log.bookmark.offset < size; ) {
      const reading = reader.read(log, false);
      more = reading?.more === true;
      if (reading?.progress) {
        log.bookmark = reading.progress.bookmark;
        yield reading.progress.batch;
      }
      if (reading?.damage) throw reading.damage;
    }
  } finally {
    content.close();
  }
}
