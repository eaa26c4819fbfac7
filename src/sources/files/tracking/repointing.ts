// A folder's link can be pointed elsewhere, as `current` is at each release. Its logs then go on where they really are.
import { statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { changedOf, type FileFacts, factsOf } from "../bookmark.js";
import { isAbsence } from "../problems.js";
import { unreadBookmark } from "./crowd.js";
import { entriesOf, type Folders } from "./folders.js";
import { areAlike } from "./names.js";
import type { Stream } from "./stream.js";
import type { Streams } from "./streams.js";

function factsAt(folder: string): FileFacts | undefined {
  try {
    return factsOf(statSync(folder, { bigint: true }));
  } catch {
    return undefined;
  }
}

/** A link that is only removed is no longer to be followed. */
function leadsElsewhere(link: string, folder: string): boolean {
  const [now, before] = [factsAt(link), factsAt(folder)];
  return now !== undefined && before !== undefined && now.id !== before.id;
}

/** The folders that are named like these two and were made between them, as the releases of the time between are. */
function foldersBetween(from: string, to: string): string[] {
  const [old, now] = [from.split(sep), to.split(sep)];
  const at = old.findIndex((name, index) => name !== now[index]);
  if (at < 1 || old.slice(at + 1).join(sep) !== now.slice(at + 1).join(sep)) return [];
  const parent = old.slice(0, at).join(sep) + sep;
  const bornOf = (name: string) => factsAt(parent + name)?.born ?? 0;
  const [first, last] = [bornOf(old[at]!), bornOf(now[at]!)];
  return Array.from(entriesOf(parent), ({ name }) => name)
    .filter((name) => areAlike(name, old[at]!) && name !== now[at] && bornOf(name) >= first && bornOf(name) <= last)
    .map((name) => old.with(at, name).join(sep));
}

/** One search's work on the folders that links have left. */
export class Repointing {
  readonly #streams: Streams;
  readonly #folders: Folders;
  /** By the real path of such a folder: the link's path, and when the source last saw a change there. */
  readonly #left = new Map<string, { link: string; since: number }>();
  readonly #sought: Set<Stream>;
  readonly #walked = new Set<string>();

  /** Marks the streams whose folders were left, so that they are sought there. */
  constructor(streams: Streams, folders: Folders) {
    this.#streams = streams;
    this.#folders = folders;
    const linked = [...streams.missing].filter(({ bookmark, search }) =>
      // One that was given up may have been missed while there was no link at all.
      search ? bookmark.folder : bookmark.folder && !bookmark.repointed && !bookmark.parked,
    );
    const verdicts = new Map<string, boolean>();
    for (const { bookmark, home, atHome } of linked) {
      const [folder, link] = [bookmark.folder!, dirname(home)];
      if (!verdicts.has(link + folder)) verdicts.set(link + folder, leadsElsewhere(link, folder));
      const since = Math.max(changedOf(atHome), this.#left.get(folder)?.since ?? 0);
      if (verdicts.get(link + folder)) this.#left.set(folder, { link, since });
    }
    for (const stream of this.#left.size > 0 ? [...streams.placed.values(), ...linked] : []) {
      const { folder = "", repointed } = stream.bookmark;
      if (repointed || this.#left.get(folder)?.link !== dirname(stream.home)) continue;
      if (streams.isPlaced(stream) && stream.isInPlace()) continue;
      streams.displace(stream);
      streams.update(stream, { ...stream.bookmark, repointed: true });
      if (!stream.search) stream.startSearch();
    }
    this.#sought = new Set(streams.sought);
  }

  /** After the search: starts a stream for each file that the link led to only while the source was not looking. */
  adoptUnseen(): void {
    for (const [folder, { link, since }] of this.#left) {
      try {
        this.#adoptIn(folder, link, 0);
        for (const other of foldersBetween(folder, this.#folders.realOf(link) ?? folder)) {
          if (factsAt(other)) this.#adoptIn(other, link, since);
        }
      } catch (error) {
        if (!isAbsence(error)) this.#folders.problems.note(folder, error);
      }
    }
  }

  #adoptIn(folder: string, link: string, bornSince: number): void {
    const [streams, { selection, beat }] = [this.#streams, this.#folders];
    if (this.#walked.has(folder)) return;
    this.#walked.add(folder);
    for (const entry of entriesOf(folder, beat)) {
      const [path, home] = [join(folder, entry.name), join(link, entry.name)];
      if (entry.isDirectory() && selection.leadsToFiles(home)) this.#adoptIn(path, home, bornSince);
      if (!entry.isFile() || !selection.has(home) || selection.has(path) || streams.shelf.has(home)) continue;
      const file = this.#folders.find(path);
      if (!file || file.born < bornSince || streams.isFollowed(file) || this.#isClaimed(file)) continue;
      const atHome = { modified: file.modified, changed: file.changed };
      streams.adopt({ ...unreadBookmark(file), home, atHome, folder, repointed: true });
    }
  }

  /** By a stream that has not had its search. */
  #isClaimed({ id, born }: FileFacts): boolean {
    return [...this.#streams.missing].some(
      (stream) => stream.bookmark.id === id && stream.bookmark.born === born && !this.#sought.has(stream),
    );
  }
}
