/**
 * A list of the files that hold records, so that their deletion is noticed though no process was there to see it:
 *
 *   inventory.json       exact: the last process closed the store
 *   inventory.open.json  a process has the store, or was killed, so only a folder that is gone proves a loss
 */
import { existsSync, readFileSync, rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { namesIn, renamePatiently, replaceFile } from "./disk.js";
import { DELETION_FIX, segmentsIn } from "./queue.js";
import { PARTS } from "./sink-state.js";
import { folderIn } from "./state-dir.js";

interface Listed {
  /** Below the state directory. */
  files: string[];
  /** Losses that a command came upon, for the next agent to count. */
  untold: string[];
}

function read(file: string): Listed | undefined {
  try {
    const { files, untold } = JSON.parse(readFileSync(file, "utf8")) as Listed;
    return { files: files.map(String), untold: untold.map(String) };
  } catch {
    // It only ever adds a report, so one that is missing or damaged costs no record.
    return undefined;
  }
}

const foldersOf = (files: readonly string[]) => [...new Set(files.map(dirname))];

export class Inventory {
  readonly #closed: string;
  readonly #open: string;
  #saved: string | undefined;

  constructor(readonly stateDir: string) {
    this.#closed = join(stateDir, "inventory.json");
    this.#open = join(stateDir, "inventory.open.json");
  }

  /** Under the lock, before any queue is touched. Returns the losses that no agent has counted. */
  async open(): Promise<string[]> {
    const exact = existsSync(this.#closed);
    // A rename needs no room on the disk.
    if (exact) await renamePatiently(this.#closed, this.#open);
    const { files = [], untold = [] } = read(this.#open) ?? {};
    const paths = files.map((file) => join(this.stateDir, file));
    const gone = foldersOf(paths.filter((path) => !existsSync(exact ? path : dirname(path))));
    return [
      ...untold,
      ...gone.map((folder) => `records in ${folder} were deleted while no agent ran. ${DELETION_FIX}`),
    ];
  }

  /** Writes only when the folders that hold records have changed. A failure is left to the next call. */
  async update(untold: readonly string[], closing = false): Promise<void> {
    try {
      const sinks = folderIn(this.stateDir, "sinks");
      const files = namesIn(sinks)
        .flatMap((name) => PARTS.flatMap((part) => segmentsIn(join(sinks, name, part))))
        .map((file) => relative(this.stateDir, file));
      const gist = JSON.stringify([foldersOf(files), untold]);
      if (gist === this.#saved && !closing) return;
      if (files.length + untold.length === 0) rmSync(this.#open, { force: true });
      else {
        await replaceFile(this.#open, JSON.stringify({ files, untold }));
        if (closing) await renamePatiently(this.#open, this.#closed);
      }
      this.#saved = gist;
    } catch {
      this.#saved = undefined;
    }
  }
}
