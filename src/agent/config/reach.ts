// Whether a file source would read a file, under any of its names. Neither need exist yet.
import { type Dirent, opendirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { onWindows } from "../../base/on-windows.js";
import type { TailerOptions } from "../../sources/files/options.js";
import { Selection } from "../../sources/files/tracking/selection.js";

/** The search for links holds up every load, so it looks at no more names than this. */
const MAX_NAMES = 50_000;
const MAX_LINKS_IN_A_ROW = 40;

function unlessFailing<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Where a path leads, also through a link whose target is still to be made. */
function realPath(path: string, links = 0): string {
  const real = unlessFailing(() => realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  const inRealFolder = join(realPath(dirname(path), links), basename(path));
  const target = links < MAX_LINKS_IN_A_ROW ? unlessFailing(() => readlinkSync(inRealFolder)) : undefined;
  return target === undefined ? inRealFolder : realPath(resolve(dirname(inRealFolder), target), links + 1);
}

/** A config for Windows is often checked elsewhere. */
const isForeign = (path: string) => !onWindows && !isAbsolute(path);
const local = (path: string) => (isForeign(path) ? join("/", path.replaceAll("\\", "/").toLowerCase()) : path);

const statOf = (path: string) => unlessFailing(() => statSync(path, { bigint: true, throwIfNoEntry: false }));

function entriesOf(folder: string, most: number): Dirent[] {
  const entries: Dirent[] = [];
  unlessFailing(() => {
    const listing = opendirSync(folder, { bufferSize: 1024 });
    try {
      for (let entry = listing.readSync(); entry && entries.length < most; entry = listing.readSync())
        entries.push(entry);
    } finally {
      listing.closeSync();
    }
  });
  return entries;
}

const selectionOf = (options: TailerOptions) =>
  new Selection({ ...options, Directory: local(options.Directory) }, onWindows || isForeign(options.Directory));

/** Without a look at the disk. */
export const selectsByName = (options: TailerOptions, file: string) => selectionOf(options).has(local(file));

export class Reach {
  readonly #selection: Selection;
  /** The source's folder and the links in it, each with where it leads. */
  readonly #ways: [seen: string, real: string][];
  readonly #files: string[] = [];

  constructor(options: TailerOptions) {
    const root = local(options.Directory);
    this.#selection = selectionOf(options);
    this.#ways = [[root, realPath(root)]];
    this.#search(root);
  }

  has(written: string): boolean {
    const path = local(written);
    const real = realPath(path);
    const names = this.#ways.flatMap(([seen, target]) => {
      const below = relative(target, real);
      return isAbsolute(below) || below.split(sep)[0] === ".." ? [] : join(seen, below);
    });
    return [path, ...names, ...this.#hardLinksOf(path)].some((name) => this.#selection.has(name));
  }

  #hardLinksOf(path: string): string[] {
    const own = statOf(path);
    if (!own?.isFile() || own.nlink < 2n) return [];
    return this.#files.filter((file) => {
      const other = statOf(file);
      return other?.ino === own.ino && other.dev === own.dev;
    });
  }

  #search(root: string): void {
    const folders = [root];
    const visited = new Set<string>();
    let left = MAX_NAMES;
    for (const folder of folders) {
      if (left <= 0) return;
      const real = realPath(folder);
      if (visited.has(real)) continue;
      visited.add(real);
      for (const entry of entriesOf(folder, left)) {
        left--;
        const path = join(folder, entry.name);
        const isLink = entry.isSymbolicLink();
        if (isLink) this.#ways.push([path, realPath(path)]);
        if (entry.isFile()) this.#files.push(path);
        else if ((isLink ? statOf(path) : entry)?.isDirectory() && this.#selection.leadsToFiles(path))
          folders.push(path);
      }
    }
  }
}
