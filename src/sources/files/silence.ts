// Why a source that has no fault sends nothing.
import { join } from "node:path";
import { countOf, formatBytes } from "../../base/units.js";
import type { TailerOptions } from "./options.js";
import { entriesOf } from "./tracking/folders.js";
import { Selection } from "./tracking/selection.js";

/** The look below `Directory` ends after so many entries. */
const MAX_ENTRIES = 5000;
const LOOK_BELOW_EVERY_MS = 10_000;

/** A file that would be read with these options. */
function firstFile(options: TailerOptions): string | undefined {
  const selection = new Selection(options);
  const folders = [selection.root];
  let entries = 0;
  for (const folder of folders) {
    const selects = selection.namesIn(folder);
    try {
      for (const entry of entriesOf(folder)) {
        const path = join(folder, entry.name);
        if (++entries > MAX_ENTRIES) return undefined;
        if (entry.isDirectory()) folders.push(path);
        else if (selects(entry.name)) return path;
      }
    } catch {
      // The source does not read this folder, so that is no problem of its own.
    }
  }
  return undefined;
}

/** For a source that selects no file. */
export function explainOwnLog(options: TailerOptions): string | undefined {
  const { excludedBesideOwn } = options;
  const own = excludedBesideOwn && firstFile({ ...options, ExcludeFilter: excludedBesideOwn });
  return (
    own &&
    `${own} is left out as the agent's own log, and there is no other. Fix: to send it, set IncludeOwnLog to true`
  );
}

export function explainEmptySelection(options: TailerOptions): string {
  const own = explainOwnLog(options);
  if (own) return own;
  const { Directory, FileNameFilter, IncludeSubdirectories } = options;
  const what = `no file in ${Directory} matches "${FileNameFilter}"`;
  const below = IncludeSubdirectories ? undefined : firstFile({ ...options, IncludeSubdirectories: true });
  if (below)
    return `${what}, but ${below} would. Fix: set IncludeSubdirectories to true, or make its folder the Directory`;
  return `${what} yet. Fix: if one should, check Directory, IncludeSubdirectories and the filters`;
}

export class Silence {
  readonly #options: TailerOptions;
  readonly #id: string;
  #skipped: string | undefined;
  #empty: { text: string; until: number } | undefined;

  constructor(options: TailerOptions, id: string) {
    this.#options = options;
    this.#id = id;
  }

  reason(hasRead: boolean): string | undefined {
    // A folder that `AfterDelivery` has emptied is as it should be.
    if (hasRead) return undefined;
    return this.#empty?.text ?? this.#skipped;
  }

  noteSelection(isEmpty: boolean): void {
    const now = performance.now();
    if (!isEmpty) this.#empty = undefined;
    else if (now >= (this.#empty?.until ?? 0)) {
      this.#empty = { text: explainEmptySelection(this.#options), until: now + LOOK_BELOW_EVERY_MS };
    }
  }

  noteStartAtEnds({ files, bytes }: { files: number; bytes: number }): void {
    if (files === 0) return;
    const { InitialPosition } = this.#options;
    const fix =
      InitialPosition === "EOS"
        ? 'set InitialPosition to "0"'
        : `run "tailrace rewind ${this.#id}"; InitialPosition "0" has a new source begin at the start`;
    this.#skipped = `began at the end of ${countOf(files, "existing file")}, as InitialPosition "${InitialPosition}" says, and skipped ${formatBytes(bytes)}. Fix: to send that too, ${fix}`;
  }
}
