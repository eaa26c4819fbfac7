// The last checks before a file is deleted or moved, and the act itself.
import { type BigIntStats, lstatSync, realpathSync, unlinkSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { InputError } from "../../../base/errors.js";
import { type Bookmark, factsOf, matches } from "../bookmark.js";
import { type Content, openLog } from "../content/content.js";
import { duplicate } from "./move.js";
import { type FinishOptions, isWithin } from "./options.js";

const chunk = Buffer.allocUnsafeSlow(1 << 20);

/** Differs whenever the file has been written to or replaced. */
export function stampOf(stats: BigIntStats): string {
  const { id, modified } = factsOf(stats);
  return `${id} ${stats.size} ${modified}`;
}

/** The file's path with no link in it; undefined if it is a link, or lies outside `Directory`. */
export function pathInside(root: string, path: string): string | undefined {
  const real = join(realpathSync.native(dirname(path)), basename(path));
  return isWithin(realpathSync.native(root), real) && lstatSync(real).isFile() ? real : undefined;
}

/** The fingerprint would miss a change in the middle, so every byte is compared with what was read. */
async function holdsWhatWasRead(content: Content, bookmark: Bookmark): Promise<boolean> {
  const { offset, sum, seal } = bookmark;
  if (seal !== undefined) return content.archive?.seal() === seal;
  if (!matches(content, bookmark)) return false;
  if (sum === undefined) return offset === 0 || factsOf(content.stats()).modified === bookmark.modified;
  let now = 0;
  for (let at = 0; at < offset; at += chunk.length) {
    const length = content.read(chunk, Math.min(chunk.length, offset - at), at);
    if (length === 0) return false;
    now = crc32(chunk.subarray(0, length), now);
    if (length === chunk.length) await nextTurn();
  }
  return now === sum;
}

/**
 * "changed": the file is not as it was when the bookmark was marked `finished`. "differs": it was not what had been read
 * even then. "raced": it was deleted, and written to in the instant before.
 */
export type Outcome = "removed" | "changed" | "differs" | "raced";

export async function remove(options: FinishOptions, key: string, bookmark: Bookmark): Promise<Outcome> {
  const { AfterDelivery, Directory, MoveTo } = options;
  const path = pathInside(Directory, bookmark.path);
  if (!path) return "changed";
  const content = openLog(path);
  try {
    const stats = content.stats();
    const isSame = (now: BigIntStats) => stampOf(now) === bookmark.finished;
    if (!isSame(stats)) return "changed";
    const named = stampOf(lstatSync(path, { bigint: true }));
    if (!(await holdsWhatWasRead(content, bookmark))) return isSame(content.stats()) ? "differs" : "changed";
    let copy: string | undefined;
    if (AfterDelivery === "move") {
      const wanted = join(MoveTo!, relative(Directory, bookmark.path));
      if (isWithin(Directory, wanted) && !isWithin(Directory, MoveTo!)) {
        throw new InputError(`${wanted} would be read again`, "choose a MoveTo that does not contain Directory");
      }
      copy = await duplicate(path, wanted, stats, key);
      if (realpathSync.native(copy) === path) throw new InputError(`${copy} leads back to it`, "remove that link");
    }
    // Nothing is awaited between the last look and the deletion.
    const isThere =
      pathInside(Directory, bookmark.path) === path && stampOf(lstatSync(path, { bigint: true })) === named;
    if (!isThere || !isSame(content.stats())) return "changed";
    unlinkSync(path);
    return content.stats().size === stats.size ? "removed" : "raced";
  } finally {
    content.close();
  }
}
