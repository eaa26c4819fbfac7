import { type BigIntStats, type Dirent, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../../base/errors.js";
import { type FileFacts, factsOf } from "../bookmark.js";
import { isAbsence, type Problems } from "../problems.js";
import type { Selection } from "./selection.js";

/** A folder's time can be this coarse, so a listing made sooner after a change may miss another. */
const TIME_GRAIN_MS = 2000;
/** Some file systems do not keep a folder's time up to date at all. */
const RELIST_MS = 30_000;

export interface FoundFile extends FileFacts {
  path: string;
  size: number;
}

export interface Candidate extends FoundFile {
  /** The filters select it. */
  selected: boolean;
}

export interface Folder {
  path: string;
  id: string;
  /** The paths that the filters select. They are not all regular files. */
  files: string[];
  /** Some of them are symbolic links, whose targets a watch on this folder does not cover. */
  hasLinks: boolean;
}

interface Listing extends Folder {
  subfolders: string[];
  modified: number;
  /** Epoch milliseconds. */
  goodUntil: number;
}

/** The regular file at `path`, following links. */
export function fileAt(path: string): FoundFile | undefined {
  let stats: BigIntStats | undefined;
  try {
    stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (!isAbsence(error)) throw error;
  }
  return stats?.isFile() ? { path, size: Number(stats.size), ...factsOf(stats) } : undefined;
}

function isFolder(entry: Dirent, path: string): boolean {
  try {
    return entry.isDirectory() || (entry.isSymbolicLink() && statSync(path).isDirectory());
  } catch {
    return false;
  }
}

/** Lists a source's folders, and again only those that have changed. */
export class Folders {
  #listings = new Map<string, Listing>();

  constructor(
    readonly selection: Selection,
    readonly problems: Problems,
    readonly beat?: () => void,
  ) {}

  /** Those that can be listed now: none when the root cannot. A folder that links lead to again is listed once. */
  list(): Folder[] {
    const { root } = this.selection;
    const listings = new Map<string, Listing>();
    const ids = new Set<string>();
    const paths = [root];
    for (const path of paths) {
      this.beat?.();
      try {
        const stats = statSync(path, { bigint: true });
        const facts = factsOf(stats);
        if (stats.ino !== 0n && ids.has(facts.id)) continue;
        ids.add(facts.id);
        const listing = this.#current(path, facts) ?? this.#read(path, facts);
        listings.set(path, listing);
        for (const subfolder of listing.subfolders) paths.push(subfolder);
      } catch (error) {
        if (path === root || !isAbsence(error)) this.problems.note(path, error);
      }
    }
    this.#listings = listings;
    return [...listings.values()];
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

  #current(path: string, { id, modified }: FileFacts): Listing | undefined {
    const listing = this.#listings.get(path);
    return listing?.id === id && listing.modified === modified && Date.now() < listing.goodUntil ? listing : undefined;
  }

  #read(folder: string, { id, modified }: FileFacts): Listing {
    const { selection } = this;
    const now = Date.now();
    const goodUntil = Math.abs(now - modified) < TIME_GRAIN_MS ? 0 : now + RELIST_MS;
    const listing: Listing = { path: folder, id, files: [], hasLinks: false, subfolders: [], modified, goodUntil };
    const hasFiles = selection.hasFolder(folder);
    const prefix = join(folder, "_").slice(0, -1);
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = prefix + entry.name;
      if (isFolder(entry, path)) {
        if (selection.leadsToFiles(path)) listing.subfolders.push(path);
      } else if (hasFiles && selection.hasName(entry.name)) {
        listing.files.push(path);
        listing.hasLinks ||= entry.isSymbolicLink();
      }
    }
    return listing;
  }
}
