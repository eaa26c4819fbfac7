import { basename, dirname, isAbsolute, relative, sep } from "node:path";
import { matchesWildcards } from "../../../base/wildcards.js";
import type { TailerOptions } from "../options.js";

const ARCHIVE = /\.(zip|gz|bz2|tar|xz|zst|7z)$/i;

export const isArchive = (name: string): boolean => ARCHIVE.test(name);

/** Which files a source reads. */
export class Selection {
  readonly root: string;
  readonly recursive: boolean;
  readonly #ignoreCase: boolean;
  readonly #patterns: string[];
  readonly #folderPrefixes: string[];

  constructor(options: TailerOptions, ignoreCase = process.platform === "win32") {
    this.root = options.Directory;
    this.recursive = options.IncludeSubdirectories;
    this.#ignoreCase = ignoreCase;
    this.#patterns = options.FileNameFilter.split("|").map((each) => (each === "*.*" ? "*" : this.fold(each)));
    this.#folderPrefixes = (options.IncludeDirectoryFilter ?? "")
      .split(";")
      .map((entry) => this.fold(entry.split(/[\\/]/).filter(Boolean).join(sep)))
      .filter(Boolean);
  }

  /** The form in which names and paths are compared. */
  fold(text: string): string {
    return this.#ignoreCase ? text.toLowerCase() : text;
  }

  hasName(name: string): boolean {
    const folded = this.fold(name);
    return !isArchive(name) && this.#patterns.some((pattern) => matchesWildcards(pattern, folded));
  }

  /** Whether the files directly in this folder are read. */
  hasFolder(folder: string): boolean {
    const below = this.fold(relative(this.root, folder));
    if (below !== "" && (!this.recursive || isAbsolute(below) || below.split(sep)[0] === "..")) return false;
    return this.#folderPrefixes.length === 0 || this.#folderPrefixes.some((prefix) => below.startsWith(prefix));
  }

  /** Whether this folder or one below it can have files to read. */
  leadsToFiles(folder: string): boolean {
    const below = this.fold(relative(this.root, folder)) + sep;
    return this.hasFolder(folder) || (this.recursive && this.#folderPrefixes.some((each) => each.startsWith(below)));
  }

  has(path: string): boolean {
    return this.hasName(basename(path)) && this.hasFolder(dirname(path));
  }
}
