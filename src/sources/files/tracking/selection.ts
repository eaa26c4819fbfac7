// No glob library, as each changes what some existing filter selects. picomatch takes parentheses and quotes for syntax,
// and backtracks on many stars. minimatch, with all else escaped, lets `?` match a code point and not a UTF-16 unit.

import { basename, dirname, isAbsolute, relative, sep } from "node:path";
import { onWindows } from "../../../base/on-windows.js";
import { matchesWildcards } from "../../../base/wildcards.js";
import { isWithin, movedTo } from "../finished/options.js";
import type { TailerOptions } from "../options.js";
import { isGzipName } from "./names.js";

const ARCHIVE = /\.(zip|gz|bz2|tar|xz|zst|7z)$/i;
const ANY_DEPTH = "**";

/** One alternative of a filter: patterns for the folders below `Directory`, and one for the file's name. */
interface Glob {
  folders: string[];
  name: string;
}

const globOf = (folders: string[], name: string): Glob => ({ folders, name: name === "*.*" ? "*" : name });

function parseFilter(filter: string): Glob[] {
  return filter.split("|").flatMap((pattern) => {
    const folders = pattern.split(/[\\/]/).filter((part) => part !== "" && part !== ".");
    if (folders.length < 2) return globOf([], folders[0] ?? "");
    const glob = globOf(folders, folders.at(-1) === ANY_DEPTH ? "*" : folders.pop()!);
    // Off Windows, a backslash can also be part of a name.
    return pattern.includes("/") ? glob : [glob, globOf([], pattern)];
  });
}

/** The indexes in `patterns` at which matching can stand after these folders. `patterns.length` means a full match. */
function follow(patterns: string[], folders: string[]): number[] {
  const skipping = (at: number): number[] => (patterns[at] === ANY_DEPTH ? [at, ...skipping(at + 1)] : [at]);
  const step = (at: number, folder: string) => {
    if (patterns[at] === ANY_DEPTH) return skipping(at);
    return at < patterns.length && matchesWildcards(patterns[at]!, folder) ? skipping(at + 1) : [];
  };
  return folders.reduce((places, folder) => [...new Set(places.flatMap((at) => step(at, folder)))], skipping(0));
}

const namesFor = (globs: Glob[], below: string[]) =>
  globs.filter(({ folders }) => follow(folders, below).includes(folders.length)).map(({ name }) => name);

const anywhereBelow = ({ folders, name }: Glob): Glob => ({ folders: [...folders, ANY_DEPTH], name });

/** As in `.gitignore`, a pattern also leaves out the folders that it matches, and only those if it ends in a slash. */
function parseExclusions(filter: string): Glob[] {
  return filter.split("|").flatMap((pattern) =>
    parseFilter(pattern).flatMap((given) => {
      const glob = given.folders.length === 0 ? anywhereBelow(given) : given;
      const tree = anywhereBelow({ folders: [...glob.folders, glob.name], name: "*" });
      return /[\\/]$/.test(pattern) ? [tree] : [glob, tree];
    }),
  );
}

/** Which files a source reads. */
export class Selection {
  readonly root: string;
  /** Some files below the root's own may be read. */
  readonly recursive: boolean;
  readonly rotatesInPlace: boolean;
  readonly #ignoreCase: boolean;
  readonly #movedTo: string | undefined;
  readonly #included: Glob[];
  readonly #excluded: Glob[];
  readonly #folderPrefixes: string[];
  /** Paths are asked about a folder at a time. */
  #last: { folder: string; selects: (name: string) => boolean } | undefined;

  constructor(options: TailerOptions, ignoreCase = onWindows) {
    this.root = options.Directory;
    this.rotatesInPlace = options.rotatesInPlace ?? false;
    this.#ignoreCase = ignoreCase;
    const { AfterDelivery, MoveTo } = options;
    const moved = movedTo(options) ?? (AfterDelivery === "move" && MoveTo);
    this.#movedTo = moved && !isWithin(moved, this.root) ? moved : undefined;
    const included = parseFilter(this.fold(options.FileNameFilter));
    this.#included = options.IncludeSubdirectories ? included.map(anywhereBelow) : included;
    this.#excluded = options.ExcludeFilter ? parseExclusions(this.fold(options.ExcludeFilter)) : [];
    this.recursive = this.#included.some(({ folders }) => folders.length > 0);
    this.#folderPrefixes = (options.IncludeDirectoryFilter ?? "")
      .split(";")
      .map((entry) => this.fold(entry.split(/[\\/]/).filter(Boolean).join(sep)))
      .filter(Boolean);
  }

  /** The form in which names and paths are compared. */
  fold(text: string): string {
    return this.#ignoreCase ? text.toLowerCase() : text;
  }

  /** The test for the names of the files directly in this folder. */
  namesIn(folder: string): (name: string) => boolean {
    const below = this.#below(folder);
    if (!below || !this.#hasPrefix(below.join(sep))) return () => false;
    const included = namesFor(this.#included, below);
    const archives = included.filter(isGzipName);
    const excluded = namesFor(this.#excluded, below);
    return (name) => {
      const folded = this.fold(name);
      const matches = (pattern: string) => matchesWildcards(pattern, folded);
      // A container runtime compresses its logs unasked, so their archives need not be asked for either.
      const isAsLog = !ARCHIVE.test(name) || (this.rotatesInPlace && isGzipName(name));
      return (isAsLog ? included : archives).some(matches) && !excluded.some(matches);
    };
  }

  has(path: string): boolean {
    const folder = dirname(path);
    if (this.#last?.folder !== folder) this.#last = { folder, selects: this.namesIn(folder) };
    return this.#last.selects(basename(path));
  }

  /** Whether it selects a file where it is, or where it was before its rotation. */
  covers({ path, home }: { path: string; home?: string | undefined }): boolean {
    return this.has(path) || (home !== undefined && this.has(home));
  }

  /** Whether this folder or one below it can have files to read. */
  leadsToFiles(folder: string): boolean {
    const below = this.#below(folder);
    if (!below) return false;
    const path = below.join(sep);
    const isOnTheWay = path === "" || this.#folderPrefixes.some((prefix) => prefix.startsWith(path + sep));
    const wholeTrees = this.#excluded.filter(({ folders }) => folders.at(-1) === ANY_DEPTH);
    return (
      (isOnTheWay || this.#hasPrefix(path)) &&
      this.#included.some(({ folders }) => follow(folders, below).length > 0) &&
      !namesFor(wholeTrees, below).includes("*")
    );
  }

  /** Whether `AfterDelivery` puts files there, which are never read again. */
  isMovedTo(folder: string): boolean {
    return this.#movedTo !== undefined && isWithin(this.#movedTo, folder);
  }

  #hasPrefix(path: string): boolean {
    return this.#folderPrefixes.length === 0 || this.#folderPrefixes.some((prefix) => path.startsWith(prefix));
  }

  /** The names of the folders from the root down to this one; undefined when it lies elsewhere. */
  #below(folder: string): string[] | undefined {
    const path = this.fold(relative(this.root, folder));
    const names = path.split(sep).filter(Boolean);
    return isAbsolute(path) || names[0] === ".." || this.isMovedTo(folder) ? undefined : names;
  }
}
