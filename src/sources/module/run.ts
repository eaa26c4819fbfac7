import { basename } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { unlessAborted } from "../../base/bounded-waits.js";
import { InputError, messageOf } from "../../base/errors.js";
import { formatBytes } from "../../base/units.js";
import type { ModuleOptions } from "../../contracts/module.js";
import type { SourceBatch } from "../../contracts/module-api.js";
import type { SourceContext } from "../../contracts/source.js";
import { setUpModule } from "../../platform/modules/load.js";
import { describeThrow, sortOf } from "../../platform/modules/thrown.js";
import { batchesOf } from "./batches.js";

/** After the signal to stop: time for a module to yield what it has in hand, and to clean up. */
const PARTING_MS = 500;
const MAX_BOOKMARK_BYTES = 64 << 10;
const SHAPE = "yield { records: [text, ...], bookmark }";

/** The checkpoint's value. It is keyed by the file's name, as another module could take it for a place further on. */
interface Saved {
  bookmark?: unknown;
}

/** The records, and the bookmark as JSON. */
function checked(yielded: unknown, file: string): { records: readonly string[]; bookmark: string | undefined } {
  const { records, bookmark } = (yielded ?? {}) as Partial<SourceBatch>;
  if (!Array.isArray(records))
    throw new InputError(`${file} yielded ${sortOf(yielded)} with no list of records`, SHAPE);
  const odd = records.findIndex((record) => typeof record !== "string");
  if (odd >= 0) {
    throw new InputError(
      `${file} yielded a record that is ${sortOf(records[odd])}`,
      "make it text, as with JSON.stringify",
    );
  }
  try {
    const json = bookmark === undefined ? undefined : JSON.stringify(bookmark);
    if (bookmark !== undefined && json === undefined) throw new Error(`it is ${sortOf(bookmark)}`);
    if (Buffer.byteLength(json ?? "") > MAX_BOOKMARK_BYTES)
      throw new Error(`it has over ${formatBytes(MAX_BOOKMARK_BYTES)}`);
    return { records: [...records], bookmark: json };
  } catch (error) {
    throw new InputError(`${file} yielded a bookmark that cannot be saved: ${messageOf(error)}`, "use a little JSON");
  }
}

async function follow(batches: AsyncIterable<unknown>, file: string, context: SourceContext): Promise<void> {
  const { id, signal, publish, drain } = context;
  const key = basename(file);
  let last: string | undefined;
  for await (const yielded of batches) {
    const { records, bookmark } = checked(yielded, file);
    const moves = bookmark !== undefined && bookmark !== last;
    const checkpoint = moves ? { [key]: { bookmark: JSON.parse(bookmark) } satisfies Saved } : undefined;
    if (records.length === 0 && !moves) await nextTurn();
    else {
      for (const { batch, isLast } of batchesOf(records, `source ${id}`)) {
        if (!(await publish(batch, isLast ? checkpoint : undefined))) return;
      }
    }
    last = bookmark ?? last;
  }
  if (!drain && !signal.aborted) context.reportNotice(`${file} has ended, and is not called again until a restart`);
}

/** Sets the module up, and gives the function that runs it. */
export async function startModule(options: ModuleOptions, context: SourceContext): Promise<() => Promise<void>> {
  const { Path } = options;
  const { bookmarks, signal, drain, log } = context;
  const saved = bookmarks.get(basename(Path)) as Saved | undefined;
  if (!saved && bookmarks.size > 0) log.warn(`it starts without a bookmark, as it has only that of another module`);
  const made = await setUpModule(options, context, { bookmark: saved?.bookmark, signal, drain });
  if (typeof made !== "object" || !made || !(Symbol.asyncIterator in made || Symbol.iterator in made)) {
    const reason = `the default export of ${Path} returned ${sortOf(made)}, which is not an async iterable`;
    throw new InputError(reason, `write "export default async function* (options, context)", and ${SHAPE}`);
  }
  const parted = new AbortController();
  signal.addEventListener("abort", () => setTimeout(() => parted.abort(), PARTING_MS));
  return () =>
    unlessAborted(follow(made as AsyncIterable<unknown>, Path, context), parted.signal).catch((error) => {
      // What waits on the signal rejects.
      if (!signal.aborted) throw error instanceof InputError ? error : new Error(describeThrow(error));
    });
}
