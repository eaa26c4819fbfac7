import { type BigIntStats, type Dirent, lstatSync, opendirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../../base/errors.js";
import { onWindows } from "../../../base/on-windows.js";
import { type FileFacts, factsOf } from "../bookmark.js";
import { realOrGiven } from "../finished/options.js";
import { isAbsence, type Problems } from "../problems.js";
import type { Selection } from "./selection.js";

/** The most files that one source selects. Their index must fit its actor's heap. */
export const MAX_FILES = 500_000;
/** A folder's time can be this coarse, so a listing made sooner after a change may miss another. */
const TIME_GRAIN_MS = 2000;
/** Some file systems do not keep a folder's time up to date at all. */
const RELIST_MS = 30_000;
/** A folder with more entries is listed at most as often as these allow, for each entry: after a change, and otherwise. */
const CROWD = 10_000;
const CHANGED_REST_MS = 0.03;
const UNCHANGED_REST_MS = 1;
const MAX_LINK_HOPS = 16;

export interface FoundFile extends FileFacts {
  path: string;
  size: number;
}

export interface Candidate extends FoundFile {
  /** The filters select it. */
  selected: boolean;
  /** The path of the file that it was seen to be a copy of. */
  copyOf?: string | undefined;
}

export interface Folder {
  path: string;
  id: string;
  /** The paths that the filters select, but for those on the shelf. They are not all regular files. */
  files: Set<string>;
  /** Those that are symbolic links, whose targets a watch on this folder does not cover. */
  links: Set<string>;
}

interface Listing extends Folder {
  selects: (name: string) => boolean;
  subfolders: string[];
  /** Its path without links. */
  real: string;
  /** How many files are selected, the shelved ones too. */
  count: number;
  entries: number;
  modified: number;
  /** Epoch milliseconds. */
  listedAt: number;
}

/** The regular file at `path`, following links. */
export function fileAt(path: string): FoundFile | undefined {
  let stats: BigIntStats | undefined;
  try {
    stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (!isAbsence(error)) throw error;
  }
  if (!stats?.isFile()) return undefined;
  const { id, born, modified, changed } = factsOf(stats);
  return { path, size: Number(stats.size), id, born, modified, changed };
}

/**
 * Whether another birth time there means another file. Windows changes it at some renames, and some systems give the time
 * of the last change for it. That shows in the folder, which has changed since it was made.
 */
export function keepsBirths(folder: string): boolean {
  try {
    const { birthtimeMs, ctimeMs } = statSync(folder);
    return !onWindows && birthtimeMs < ctimeMs;
  } catch {
    return false;
  }
}

/** Where a link leads in the end, even if nothing is there. Undefined for what is no link. */
export function targetOf(path: string): string | undefined {
  let target: string | undefined;
  try {
    for (let hops = 0; hops < MAX_LINK_HOPS; hops++) {
      const link = target ?? path;
      if (!lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink()) break;
      target = resolve(realpathSync(dirname(link)), readlinkSync(link));
    }
  } catch {
    // The chain is followed as far as it can be.
  }
  return target;
}

/** A folder's entries, a few at a time, so that a crowded one costs no memory. */
export function* entriesOf(folder: string, beat?: () => void): Iterable<Dirent> {
  const handle = opendirSync(folder, { bufferSize: 512 });
  try {
    for (let entry = handle.readSync(); entry; entry = handle.readSync()) {
      beat?.();
      yield entry;
    }
  } finally {
    handle.closeSync();
  }
}

export function isFolder(entry: Dirent, path: string): boolean {
  try {
    return entry.isDirectory() || (entry.isSymbolicLink() && statSync(path).isDirectory());
  } catch {
    return false;
  }
}

/** Lists a source's folders, and again only those that have changed. */
export class Folders {
  /** More than `MAX_FILES` were selected at the last `list`, which left out the rest. */
  overflows = false;
  /** How many were. */
  selected = 0;
  /** Paths that need not be listed. */
  isShelved: (path: string) => boolean = () => false;
  #listings = new Map<string, Listing>();

  constructor(
    readonly selection: Selection,
    readonly problems: Problems,
    readonly beat?: () => void,
    readonly maxFiles = MAX_FILES,
  ) {}

  /**
   * Those that can be listed now: none when the root cannot. A folder that links lead to again is listed once.
   * `mayLag`: a crowded folder's listing may be some seconds old.
   */
  list(mayLag = false): Folder[] {
    const { root } = this.selection;
    const listings = new Map<string, Listing>();
    const ids = new Set<string>();
    const paths = [root];
    let room = this.maxFiles;
    for (const path of paths) {
      this.beat?.();
      try {
        const stats = statSync(path, { bigint: true });
        const facts = factsOf(stats);
        if (stats.ino !== 0n && ids.has(facts.id)) continue;
        ids.add(facts.id);
        const listing = this.#current(path, facts, mayLag) ?? this.#read(path, facts, room);
        listings.set(path, listing);
        room -= listing.count;
        for (const subfolder of listing.subfolders) paths.push(subfolder);
      } catch (error) {
        if (path === root || !isAbsence(error)) this.problems.note(path, error);
      }
    }
    this.#listings = listings;
    this.selected = this.maxFiles - room;
    this.overflows = room < 0;
    if (this.overflows) this.problems.note(root, this.#refusal(this.selected));
    return [...listings.values()];
  }

  /** Adds a path to its folder's listing, which spares a crowded folder from being listed for it. False: not selected. */
  hint(path: string): boolean {
    const listing = this.#listingOf(dirname(path));
    if (!listing?.selects(basename(path))) return false;
    listing.files.add(path);
    return true;
  }

  /** Where a listed folder really is. */
  realOf(folder: string): string | undefined {
    return this.#listingOf(folder)?.real;
  }

  /** What a file at this selected path has for `Bookmark.folder`. */
  linkedFolderOf(path: string): string | undefined {
    const real = this.realOf(dirname(path));
    return real === dirname(path) ? undefined : real;
  }

  /** Like `fileAt`, for a listed path. A failure is a problem only if the file is `wanted`. */
  find(path: string, wanted = true): FoundFile | undefined {
    this.beat?.();
    try {
      const file = fileAt(path);
      if (file || !path.includes("\ufffd")) return file;
      throw new InputError(`the name of ${path} is not valid UTF-8`, "rename it");
    } catch (error) {
      if (wanted) this.problems.note(path, error);
      return undefined;
    }
  }

  #listingOf(folder: string): Listing | undefined {
    return this.#listings.get(folder) ?? this.#listings.get(join(folder, "/"));
  }

  #refusal(count: number): InputError {
    const [selected, limit] = [count, this.maxFiles].map((each) => each.toLocaleString("en-US"));
    return new InputError(
      `the filters select ${selected} files in ${this.selection.root}, and a source follows at most ${limit}, so it takes on no new file`,
      "move old logs away, or narrow FileNameFilter or ExcludeFilter",
    );
  }

  #current(path: string, { id, modified }: FileFacts, mayLag: boolean): Listing | undefined {
    const listing = this.#listings.get(path);
    if (listing?.id !== id) return undefined;
    const { entries, listedAt } = listing;
    const age = Math.abs(Date.now() - listedAt);
    if (mayLag && entries > CROWD && age < entries * CHANGED_REST_MS) return listing;
    const isSettled = listing.modified === modified && Math.abs(listedAt - modified) >= TIME_GRAIN_MS;
    return isSettled && age < Math.max(RELIST_MS, entries * UNCHANGED_REST_MS) ? listing : undefined;
  }

  #read(folder: string, { id, modified }: FileFacts, room: number): Listing {
    const { selection } = this;
    const selects = selection.namesIn(folder);
    const [files, links, subfolders] = [new Set<string>(), new Set<string>(), [] as string[]];
    const listedAt = Date.now();
    const real = realOrGiven(resolve(folder));
    const prefix = join(folder, "_").slice(0, -1);
    let [count, entries] = [0, 0];
    for (const entry of entriesOf(folder, this.beat)) {
      const path = prefix + entry.name;
      entries++;
      if (isFolder(entry, path)) {
        if (selection.leadsToFiles(path)) subfolders.push(path);
      } else if (selects(entry.name) && ++count <= room) {
        if (!this.isShelved(path)) files.add(path);
        if (entry.isSymbolicLink()) links.add(path);
      }
    }
    // The system's order is that of a hash, and the first of a file's names is the one that is followed.
    const sorted = entries > CROWD ? files : new Set([...files].sort());
    subfolders.sort();
    return { path: folder, real, id, files: sorted, links, selects, subfolders, count, entries, modified, listedAt };
  }
}
