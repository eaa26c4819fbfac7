import { statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { isOpenedAs } from "../bookmark.js";
import { type Content, withLog } from "../content/content.js";
import { isAbsence } from "../problems.js";
import { entriesOf, type Folders, type FoundFile, isFolder } from "./folders.js";
import { isArchiveFolderName, isDatePart } from "./names.js";

/** Of a folder's subfolders, only so many are looked into: those that changed last. */
const MAX_SUBFOLDERS = 256;
/** How far a wide search goes from a log's folder. Each level up takes one from the levels down. */
const WIDE = { levelsUp: 2, levelsDown: 3, folders: 400, entries: 50_000 };
/** Below those levels it goes on only into folders named as dates: so many levels, and the latest few on each. */
const DATED = { levels: 3, folders: 3 };
/** Up to this size, a folder is listed again to see whether it has changed. Its time alone is too coarse. */
const RELISTED_ENTRIES = 2000;

interface Listing {
  /** The names of the files that the filters leave out, each between two NULs: one text is quick to search. */
  names: string;
  subfolders: string[];
  entries: number;
  modified: number | undefined;
  failure?: unknown;
}

function timeOf(path: string): number | undefined {
  try {
    return statSync(path).mtimeMs;
  } catch {
    return undefined;
  }
}

/** One look at where rotation may have put some streams. Rotation can be going on meanwhile, and this notices. */
export class Survey {
  /** The files that failed to open, and why. */
  readonly unopened = new Map<string, unknown>();
  /** Archives whose text was seen to stop short, as it does while they are being written. */
  readonly unfinished = new Set<string>();
  readonly #folders: Folders;
  readonly #listings = new Map<string, Listing>();
  readonly #wide = new Map<string, string[]>();
  readonly #near = new Set<string>();
  #sawMove = false;

  constructor(folders: Folders) {
    this.#folders = folders;
  }

  /** The folder and those directly below it. */
  near(folder: string): string[] {
    this.#near.add(folder);
    return [folder, ...this.#list(folder).subfolders];
  }

  /** The folders further down, beside it and above it, the closest first, as far as a fixed effort reaches. */
  wide(folder: string): string[] {
    const known = this.#wide.get(folder);
    if (known) return known;
    const found = new Set<string>();
    let entries = -this.#list(folder).entries;
    // Never from a root, which holds the system's own folders and other people's shares.
    for (let top = folder, up = 0; up <= WIDE.levelsUp && top !== dirname(top); top = dirname(top), up++) {
      const queue: [string, number][] = [[top, WIDE.levelsDown - up]];
      for (const [each, levels] of queue) {
        if (found.has(each) || found.size >= WIDE.folders || entries >= WIDE.entries) continue;
        found.add(each);
        const listing = this.#list(each);
        entries += listing.entries;
        for (const subfolder of this.#toDescend(listing.subfolders, levels)) queue.push([subfolder, levels - 1]);
      }
    }
    this.#wide.set(folder, [...found]);
    return [...found];
  }

  /** The paths of the folder's unselected files whose names hold `part`. */
  pathsIn(folder: string, part = ""): string[] {
    const { names } = this.#list(folder);
    const paths: string[] = [];
    this.#folders.beat?.();
    for (let at = names.indexOf(part, 1); at >= 0 && at < names.length; ) {
      const end = names.indexOf("\0", at);
      paths.push(join(folder, names.slice(names.lastIndexOf("\0", at) + 1, end)));
      at = names.indexOf(part, end + 1);
    }
    return paths;
  }

  /** Why the folder cannot be listed, if it has changed since this time. */
  failureIn(folder: string, since: number): unknown {
    const { failure, modified = since } = this.#list(folder);
    return modified >= since ? failure : undefined;
  }

  /** Whether the folder is the home of another log that has this one's name. */
  belongsToNamesake(folder: string, log: string): boolean {
    if (folder === dirname(log) || isArchiveFolderName(relative(dirname(log), folder))) return false;
    return timeOf(join(folder, basename(log))) !== undefined;
  }

  /** Runs `use` on the opened file, if it opens. */
  look<T>(file: FoundFile, use: (content: Content) => T): T | undefined {
    this.#folders.beat?.();
    try {
      return withLog(file.path, (content) => {
        const isSame = isOpenedAs(content.stats(), file.id);
        this.#sawMove ||= !isSame;
        const result = isSame ? use(content) : undefined;
        if (content.archive?.ending?.kind === "unfinished") this.unfinished.add(file.path);
        return result;
      });
    } catch (error) {
      if (isAbsence(error)) this.#sawMove = true;
      else this.unopened.set(file.path, error);
      return undefined;
    }
  }

  /** Whether what was not found is really not there. */
  wasSteady(): boolean {
    const isUnchanged = (folder: string) => {
      const { names, entries, modified } = this.#list(folder);
      return timeOf(folder) === modified && (entries > RELISTED_ENTRIES || this.#read(folder).names === names);
    };
    return !this.#sawMove && [...this.#near].every((folder) => this.near(folder).every(isUnchanged));
  }

  #list(folder: string): Listing {
    const listing = this.#listings.get(folder) ?? this.#read(folder);
    this.#listings.set(folder, listing);
    return listing;
  }

  #read(folder: string): Listing {
    const listing: Listing = { names: "", subfolders: [], entries: 0, modified: timeOf(folder) };
    const isSelected = this.#folders.selection.namesIn(folder);
    const names = [""];
    try {
      for (const entry of entriesOf(folder, this.#folders.beat)) {
        listing.entries++;
        const path = entry.isFile() ? undefined : join(folder, entry.name);
        if (path && isFolder(entry, path)) {
          if (!this.#folders.selection.isMovedTo(path)) listing.subfolders.push(path);
        } else if (!isSelected(entry.name)) names.push(entry.name);
      }
    } catch (error) {
      if (!isAbsence(error)) listing.failure = error;
    }
    listing.names = `${names.join("\0")}\0`;
    if (listing.subfolders.length > MAX_SUBFOLDERS) listing.subfolders = this.#lastChanged(listing.subfolders);
    return listing;
  }

  /** The latest dates first, in case the effort runs out. */
  #toDescend(subfolders: string[], levels: number): string[] {
    if (levels > 0) return subfolders.toSorted().reverse();
    const dated = levels > -DATED.levels ? subfolders.filter((path) => isDatePart(basename(path))) : [];
    return this.#lastChanged(dated, DATED.folders);
  }

  #lastChanged(folders: string[], count = MAX_SUBFOLDERS): string[] {
    const timed = folders.map((path) => {
      this.#folders.beat?.();
      return { path, time: timeOf(path) ?? 0 };
    });
    return timed
      .sort((a, b) => b.time - a.time)
      .slice(0, count)
      .map(({ path }) => path);
  }
}
