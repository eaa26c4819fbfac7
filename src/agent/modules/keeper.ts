import { stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { unlessAborted } from "../../base/bounded-waits.js";
import { InputError, messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import type { Code } from "../../platform/modules/code.js";
import { loadConfigs } from "../config/load.js";
import type { LoadedConfig } from "../config/loaded.js";
import type { ModuleFindings } from "../config/report.js";

const POLL_MS = 500;
/** The files may be on a share that hangs. */
const READ_WITHIN_MS = 10_000;

interface Kept {
  /** The last version that loaded. */
  code?: Code | undefined;
  /** Why the version on disk does not. */
  refusal?: InputError | undefined;
  exposure?: InputError | undefined;
  /** Of each of its files, from just before it was read. */
  stamps: Map<string, string>;
}

const keepsRunning = ({ message }: InputError) => `a module's last good version keeps running, as ${message}`;

const stampOf = (path: string) =>
  stat(path).then(({ ino, size, mtimeMs, ctimeMs }) => [ino, size, mtimeMs, ctimeMs].join(), messageOf);

/**
 * Which version of each user's module is in force. None is ever run on this thread. An edit takes the place of a version
 * only once it has loaded in a thread of its own; a first version is only parsed, as there is nothing to fall back on.
 */
export class ModuleKeeper {
  /** Set once there is an agent. */
  log: Log | undefined;
  #kept = new Map<string, Kept>();

  constructor(
    readonly heapLimitMb: number,
    readonly signal?: AbortSignal,
    /** Must lead to another `loadConfigs`, with which the watch goes on. */
    readonly onEdit?: () => void,
  ) {}

  /** The configs, in which a module that has never loaded is an error. Those of `running` are looked at too. */
  async loadConfigs(mainFile: string, running: readonly LoadedConfig[] = []): Promise<LoadedConfig[]> {
    const configs = loadConfigs(mainFile);
    const files = new Set([...configs, ...running].flatMap(({ modules }) => modules));
    const kept = new Map<string, Kept>();
    // One by one, or a module that fills memory could not be told from the others.
    for (const file of files) kept.set(file, await this.#review(file));
    this.#kept = kept;
    if (this.onEdit) void this.#watch(kept);
    const findings: ModuleFindings = new Map(
      [...kept].map(([file, { code, refusal, exposure }]) => [file, { error: code ? undefined : refusal, exposure }]),
    );
    const hasAny = [...findings.values()].some(({ error, exposure }) => error ?? exposure);
    return hasAny ? loadConfigs(mainFile, findings) : configs;
  }

  codeOf(files: readonly string[] = []): Code[] {
    return files.flatMap((file) => this.#kept.get(file)?.code ?? []);
  }

  /** Why one of these modules is not running as it now stands. */
  problemOf(files: readonly string[]): string | undefined {
    const refusal = files.map((file) => this.#kept.get(file)).find((kept) => kept?.code && kept.refusal)?.refusal;
    return refusal && keepsRunning(refusal);
  }

  /** Calls `onEdit` when the files have changed and come to rest. Costs nothing while no config names a module. */
  async #watch(kept: ReadonlyMap<string, Kept>): Promise<void> {
    const known = [...kept.values()].flatMap(({ stamps }) => [...stamps]);
    const asRead = known.map(([, stamp]) => stamp).join();
    for (let seen = asRead; known.length > 0; ) {
      await sleep(POLL_MS, undefined, { ref: false });
      const stamps: string[] = [];
      for (const [path] of known) stamps.push(await stampOf(path));
      if (this.#kept !== kept || this.signal?.aborted) return;
      if (stamps.join() === seen && seen !== asRead) return this.onEdit?.();
      seen = stamps.join();
    }
  }

  async #review(file: string): Promise<Kept> {
    const [{ readCode }, { tryOut }, { exposureOf }] = await Promise.all([
      import("../../platform/modules/code.js"),
      import("./trial.js"),
      import("./writers.js"),
    ]);
    const before = this.#kept.get(file);
    const stamps = new Map<string, string>();
    const inTime = <T>(work: Promise<T>) => unlessAborted(work, AbortSignal.timeout(READ_WITHIN_MS));
    try {
      const code = await inTime(readCode(file, async (path) => void stamps.set(path, await stampOf(path))));
      const isNew = !isDeepStrictEqual(code, before?.code);
      if (isNew) await tryOut(code, before?.code ? "run" : "parse", this.heapLimitMb, this.signal);
      if (isNew && before) this.log?.info(`${file} has changed, and is reloaded`);
      return { code, exposure: await inTime(exposureOf(code)), stamps };
    } catch (error) {
      const refusal =
        error instanceof InputError
          ? error
          : new InputError(`${file} cannot be read: ${messageOf(error)}`, "check its disk");
      const isNews = before?.code && refusal.message !== before.refusal?.message && !this.signal?.aborted;
      if (isNews) this.log?.error(keepsRunning(refusal));
      return { ...before, refusal, stamps };
    }
  }
}
