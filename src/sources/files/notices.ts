import { type FSWatcher, realpathSync, statfsSync, watch } from "node:fs";
import { join } from "node:path";
import type { Folder } from "./tracking/folders.js";

const MAX_WATCHERS = 1024;
/** More than this in a second cost more than they save: files that busy are being polled quickly anyway. */
const MAX_NOTICES_PER_SECOND = 500;
const REST_MS = 10_000;
/** On Windows a watch on a folder keeps its parent from being renamed, so one watch on the root covers all. */
const WATCHES_TREE = process.platform !== "linux";
/** ext2-4, XFS, Btrfs, ZFS, tmpfs and overlayfs, as `statfs` names them. Only this machine writes to them. */
const LOCAL_TYPES = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x01021994, 0x794c7630];

interface Watch {
  id: string;
  watcher: FSWatcher;
  isLocal: boolean;
}

/** The system's change notices. They only say where to look first: one that is lost delays a line, no more. */
export class Notices {
  /** Every folder is watched, on a file system that reports every write. */
  dependable = false;
  readonly #watches = new Map<string, Watch>();
  readonly #recursive: boolean;
  readonly #onNotice: (path: string, isRename: boolean) => void;
  #count = 0;
  #countEndsAt = 0;
  #restEndsAt = 0;

  /** A notice with no name comes as a rename of the folder itself. */
  constructor(recursive: boolean, onNotice: (path: string, isRename: boolean) => void) {
    this.#recursive = recursive && WATCHES_TREE;
    this.#onNotice = onNotice;
  }

  /** There were too many, so they are off for a while. Frequent scans should stand in for them. */
  get isResting(): boolean {
    return performance.now() < this.#restEndsAt;
  }

  /** Watches these folders, the root first, and no others. */
  follow(folders: Folder[]): void {
    if (this.isResting) return;
    const wanted = new Map(folders.slice(0, WATCHES_TREE ? 1 : MAX_WATCHERS).map(({ path, id }) => [path, id]));
    for (const [path, { id }] of this.#watches) if (wanted.get(path) !== id) this.#drop(path);
    for (const [path, id] of wanted) if (!this.#watches.has(path)) this.#watch(path, id);
    this.dependable = folders.every(({ path, links }) => links.size === 0 && this.#watches.get(path)?.isLocal);
  }

  close(): void {
    for (const path of this.#watches.keys()) this.#drop(path);
  }

  #watch(folder: string, id: string): void {
    try {
      const isLocal = !WATCHES_TREE && LOCAL_TYPES.includes(statfsSync(folder).type);
      // libuv aborts the process at the first notice from a folder that is spelt with a short name, such as PROGRA~1.
      const longPath = realpathSync.native(folder);
      const watcher = watch(longPath, { persistent: false, recursive: this.#recursive }, (event, name) => {
        this.#onNotice(join(folder, name ?? ""), event === "rename" || !name);
        this.#ration();
      });
      watcher.on("error", () => this.#drop(folder));
      this.#watches.set(folder, { id, watcher, isLocal });
    } catch {
      // The system is out of watches, or the share has none. Polling does without.
    }
  }

  #ration(): void {
    const now = performance.now();
    if (now >= this.#countEndsAt) {
      this.#count = 0;
      this.#countEndsAt = now + 1000;
    }
    if (++this.#count <= MAX_NOTICES_PER_SECOND) return;
    this.#restEndsAt = now + REST_MS;
    this.close();
  }

  #drop(folder: string): void {
    this.#watches.get(folder)?.watcher.close();
    this.#watches.delete(folder);
    this.dependable = false;
  }
}
