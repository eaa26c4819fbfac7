import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { factsOf } from "../bookmark.js";
import { type Content, withLog } from "../content/content.js";
import { isAbsence } from "../problems.js";
import type { Candidate, Folders } from "./folders.js";
import { isArchive } from "./selection.js";
import type { Stream } from "./stream.js";

/** The paths of the files in a folder and in those directly below it, whatever their names. */
function pathsNear(folder: string, depth = 1): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (!entry.isDirectory()) return [path];
      return depth > 0 ? pathsNear(path, depth - 1) : [];
    });
  } catch {
    return [];
  }
}

/** One look at where rotation may have put some streams. Rotation can be going on meanwhile, and this notices. */
export class Survey {
  /** Files that failed to open, or were no longer at their path. */
  readonly unopened = new Set<Candidate>();
  readonly #folders: Folders;
  readonly #places: string[];
  readonly #paths: string[];

  constructor(streams: Stream[], folders: Folders) {
    this.#folders = folders;
    this.#places = [...new Set(streams.flatMap((stream) => [dirname(stream.home), dirname(stream.bookmark.path)]))];
    this.#paths = this.#list();
  }

  unselectedPaths(): string[] {
    return this.#paths.filter((path) => {
      this.#folders.beat?.();
      return !isArchive(path) && !this.#folders.selection.has(path);
    });
  }

  /** Runs `use` on the opened file, if it opens. */
  look(file: Candidate, use: (content: Content) => void): void {
    this.#folders.beat?.();
    try {
      withLog(file.path, (content) => {
        if (factsOf(content.stats()).id === file.id) use(content);
        else this.unopened.add(file);
      });
    } catch (error) {
      if (file.selected && !isAbsence(error)) this.#folders.problems.note(file.path, error);
      this.unopened.add(file);
    }
  }

  /** Whether what was not found is really not there. */
  wasSteady(): boolean {
    return this.unopened.size === 0 && this.#list().join("\0") === this.#paths.join("\0");
  }

  #list(): string[] {
    return [...new Set(this.#places.flatMap((folder) => pathsNear(folder)))];
  }
}
