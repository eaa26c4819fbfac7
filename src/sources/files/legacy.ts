// A new source may be the rest of one that was split, renamed or pointed elsewhere. The files tell, where the config cannot.
import type { Checkpoint, Legacy } from "../../contracts/source.js";
import { type Bookmark, type FileFacts, STARTED } from "./bookmark.js";
import type { TailerOptions } from "./options.js";
import { Problems } from "./problems.js";
import { Folders } from "./tracking/folders.js";
import { Selection } from "./tracking/selection.js";
import { isPageKey, unpackPage } from "./tracking/shelf.js";

const fileOf = ({ id, born }: FileFacts) => `${id} ${born}`;

function selectedFiles(selection: Selection, beat: () => void): Set<string> {
  const folders = new Folders(selection, new Problems(), beat);
  const found = new Set<string>();
  for (const { files } of folders.list()) {
    for (const path of files) {
      const file = folders.find(path);
      if (file) found.add(fileOf(file));
    }
  }
  return found;
}

/** See `Positions.inherit`. */
export function inherit(
  options: TailerOptions,
  legacies: readonly Legacy<TailerOptions>[],
  beat: () => void,
): Checkpoint {
  const selection = new Selection(options);
  let present: Set<string> | undefined;
  const isOurs = (bookmark: Bookmark) => {
    if (selection.covers(bookmark)) return true;
    present ??= selectedFiles(selection, beat);
    return present.has(fileOf(bookmark));
  };
  const pages = new Map<string, unknown>();
  const files = new Map<string, [key: string, bookmark: Bookmark]>();
  for (const legacy of legacies) {
    const keeps = legacy.options && new Selection(legacy.options);
    const passes = (bookmark: Bookmark) =>
      typeof bookmark?.path === "string" && !keeps?.covers(bookmark) && isOurs(bookmark);
    for (const [key, value] of legacy.bookmarks) {
      beat();
      const bookmark = value as Bookmark;
      if (isPageKey(key)) {
        if (unpackPage(value as string).some((entry) => passes(entry.bookmark))) pages.set(key, value);
      } else if (passes(bookmark)) {
        // Of two positions in one file, the earlier: it may repeat, but cannot skip.
        const run = `${fileOf(bookmark)} ${bookmark.path}`;
        if (bookmark.offset < (files.get(run)?.[1].offset ?? Infinity)) files.set(run, [key, bookmark]);
      }
    }
  }
  return pages.size + files.size === 0 ? {} : { ...Object.fromEntries([...pages, ...files.values()]), [STARTED]: true };
}
