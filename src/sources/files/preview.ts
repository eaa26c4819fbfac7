import { closeSync, fstatSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../../base/errors.js";
import type { ActorContext } from "../../contracts/declaration.js";
import { Guard } from "../../contracts/guard.js";
import type { Packed } from "../../transport/batch/layout.js";
import { bookmarkAtStart, factsOf, newKey, openLog } from "./bookmark.js";
import type { FileSource } from "./options.js";
import { explainFailure, isAbsence } from "./problems.js";
import { Cursor, Reader } from "./reading/reader.js";

function openOrExplain(path: string): number {
  try {
    return openLog(path);
  } catch (error) {
    throw isAbsence(error) ? new InputError(`${path} does not exist`, "check the path") : explainFailure(path, error);
  }
}

/** The batches that a drain from the start would publish for this file, whatever the filters say of its name. */
export function* previewFile(source: FileSource, file: string, context: ActorContext): Iterable<Packed> {
  const path = resolve(file);
  const fd = openOrExplain(path);
  try {
    const stats = fstatSync(fd, { bigint: true });
    if (!stats.isFile()) throw new InputError(`${path} is not a regular file`, "name a log file");
    const size = Number(stats.size);
    const reader = new Reader(source, context, new Guard());
    const bookmark = bookmarkAtStart(path, factsOf(stats));
    const log = { key: newKey(), fd, size, finalSize: size, bookmark, cursor: new Cursor() };
    for (let more = true; more && log.bookmark.offset < size; ) {
      const reading = reader.read(log, false);
      more = reading?.more === true;
      if (!reading?.progress) continue;
      log.bookmark = reading.progress.bookmark;
      yield reading.progress.batch;
    }
  } finally {
    closeSync(fd);
  }
}
