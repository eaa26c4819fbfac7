// What a source's saved bookmarks say, for those who do not run the source.
import { type Bookmark, matches, STARTED } from "../bookmark.js";
import { withLog } from "../content/content.js";
import type { TailerOptions } from "../options.js";
import { Problems } from "../problems.js";
import { Folders, type FoundFile } from "./folders.js";
import { Selection } from "./selection.js";
import { isPageKey, unpackPage } from "./shelf.js";

export interface Position {
  file: FoundFile;
  /** Undefined when none fits the file. */
  bookmark: Bookmark | undefined;
  /** False for a rotated file that is followed under a name outside the filters. */
  selected: boolean;
}

/** Every file's bookmark, the shelved ones too. */
export function* savedBookmarks(bookmarks: ReadonlyMap<string, unknown>): Iterable<Bookmark> {
  for (const [key, value] of bookmarks) {
    if (isPageKey(key)) for (const { bookmark } of unpackPage(value as string)) yield bookmark;
    else if (key !== STARTED && value) yield value as Bookmark;
  }
}

/** Tells saved bookmarks apart. Those on the shelf have no key, and are new objects each time. */
export const nameOf = ({ id, path, offset, head }: Bookmark): string => `${id} ${offset} ${head} ${path}`;

function fits(file: FoundFile, bookmark: Bookmark): boolean {
  const isUnchanged = file.id === bookmark.id && file.modified === bookmark.modified && file.size === bookmark.offset;
  try {
    return isUnchanged || withLog(file.path, (content) => matches(content, bookmark));
  } catch {
    return file.id === bookmark.id && file.born === bookmark.born;
  }
}

/** Each selected file, and each rotated one that is still followed, with its bookmark. */
export function* positionsOf(
  options: TailerOptions,
  bookmarks: ReadonlyMap<string, unknown>,
  problems = new Problems(),
): Iterable<Position> {
  const selection = new Selection(options);
  const folders = new Folders(selection, problems);
  const [byId, byPath] = [new Map<string, Bookmark>(), new Map<string, Bookmark>()];
  for (const bookmark of savedBookmarks(bookmarks)) {
    if (bookmark.lost === undefined || !byId.has(bookmark.id)) byId.set(bookmark.id, bookmark);
    if (bookmark.lost === undefined) byPath.set(bookmark.path, bookmark);
  }
  function positionAt(path: string, selected: boolean): Position[] {
    const file = folders.find(path, selected);
    if (!file) return [];
    const bookmark = [byId.get(file.id), byPath.get(path)].find((each) => each && fits(file, each));
    return selected || bookmark ? [{ file, bookmark, selected }] : [];
  }
  for (const { files } of folders.list()) for (const path of files) yield* positionAt(path, true);
  for (const { path, home } of byPath.values()) {
    if (home !== undefined && selection.has(home) && !selection.has(path)) yield* positionAt(path, false);
  }
}
