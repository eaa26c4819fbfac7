// Polls, because change notices miss a folder that is replaced, a swapped link (as in Kubernetes) and network drives.
import { hash } from "node:crypto";
import { statSync } from "node:fs";
import { messageOf } from "../../base/errors.js";
import { decodeConfig } from "./decode.js";
import { extraConfigDir, extraConfigFiles, readConfigBytes } from "./files.js";
import { Report } from "./report.js";
import { parseTree } from "./tree.js";

const POLL_MS = 500;
/** How many more polls must find the same content. A broken or missing file is probably still being saved. */
const POLLS_WHEN_WHOLE = 1;
const POLLS_WHEN_DOUBTFUL = 3;
/** File times can be this coarse, so a second write within it may leave them as they were. */
const TIME_GRAIN_MS = 3000;

interface Version {
  /** Of the content, or else why there is none. */
  digest: string;
  /** Whether it is complete JSON. */
  whole: boolean;
  /** While the file's metadata stays this, it need not be read. */
  stamp?: string | undefined;
}

type Versions = Map<string, Version>;

function isWhole(bytes: Buffer): boolean {
  try {
    parseTree(decodeConfig(bytes).text, new Report(""));
    return true;
  } catch {
    return false;
  }
}

function versionOf(file: string, last: Version | undefined): Version {
  try {
    const stats = statSync(file);
    const stamp = [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
    if (last?.stamp === stamp) return last;
    if (!stats.isFile()) return { digest: "not a file", whole: false };
    const isSettled = Math.abs(Date.now() - stats.ctimeMs) > TIME_GRAIN_MS;
    const bytes = readConfigBytes(file);
    const digest = hash("sha256", bytes);
    return {
      digest,
      whole: digest === last?.digest ? last.whole : isWhole(bytes),
      stamp: isSettled ? stamp : undefined,
    };
  } catch (error) {
    return { digest: messageOf(error), whole: false };
  }
}

const changedBetween = (a: Versions, b: Versions) =>
  [...new Set([...a.keys(), ...b.keys()])].filter((file) => a.get(file)?.digest !== b.get(file)?.digest);

export class ConfigWatcher {
  #seen: Versions = new Map();
  #announced: Versions;
  #quietPolls = 0;

  constructor(readonly mainFile: string) {
    this.#seen = this.#look();
    this.#announced = this.#seen;
  }

  /** True once for each change that has come to rest. */
  poll(): boolean {
    const now = this.#look();
    this.#quietPolls = changedBetween(this.#seen, now).length > 0 ? 0 : this.#quietPolls + 1;
    this.#seen = now;
    const changed = changedBetween(this.#announced, now);
    const needed = changed.every((file) => now.get(file)?.whole) ? POLLS_WHEN_WHOLE : POLLS_WHEN_DOUBTFUL;
    if (changed.length === 0 || this.#quietPolls < needed) return false;
    this.#announced = now;
    return true;
  }

  #look(): Versions {
    const versions: Versions = new Map();
    const add = (file: string) => versions.set(file, versionOf(file, this.#seen.get(file)));
    add(this.mainFile);
    try {
      for (const file of extraConfigFiles(this.mainFile)) add(file);
    } catch {
      add(extraConfigDir(this.mainFile));
    }
    return versions;
  }
}

/**
 * Calls back when the content of the main config or of an extra one differs from what it is now, so call this before
 * loading them. It does not keep the process alive.
 */
export function watchConfigs(mainFile: string, onChange: () => void, signal: AbortSignal): void {
  if (signal.aborted) return;
  const watcher = new ConfigWatcher(mainFile);
  const timer = setInterval(() => watcher.poll() && onChange(), POLL_MS).unref();
  signal.addEventListener("abort", () => clearInterval(timer), { once: true });
}
