import { resolve } from "node:path";
import type { Checkpoint } from "../../contracts/source.js";
import { bookmarkAt, newKey, STARTED } from "./bookmark.js";
import type { TailerOptions } from "./options.js";
import { Problems } from "./problems.js";
import { Folders } from "./tracking/folders.js";
import { Selection } from "./tracking/selection.js";

/**
 * Bookmarks from which the source resumes at these byte offsets, and reads every other file from its start. A position
 * in a file that is missing, not selected or shorter than the offset is left out.
 */
export async function importPositions(
  options: TailerOptions,
  positions: readonly { path: string; offset: number }[],
): Promise<Checkpoint> {
  const selection = new Selection(options);
  const comparable = (path: string) => selection.fold(resolve(path));
  const offsets = new Map(positions.map(({ path, offset }) => [comparable(path), offset]));
  const folders = new Folders(selection, new Problems());
  const checkpoint: Record<string, unknown> = { [STARTED]: true };
  for (const path of folders.list().flatMap(({ files }) => [...files])) {
    const offset = offsets.get(comparable(path));
    const file = offset ? folders.find(path) : undefined;
    if (offset && file && offset <= file.size) checkpoint[newKey()] = bookmarkAt(path, file, offset);
  }
  return checkpoint;
}
