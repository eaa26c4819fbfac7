import { isDeepStrictEqual } from "node:util";
import type { Logger } from "../../base/log/logger.js";
import { Counters } from "../../contracts/counters.js";
import type { ActorStatus, ConfigStatus } from "../../contracts/status.js";
import { describeProblem, errorsIn, type LoadedConfig } from "../config/loaded.js";

/** Which version of each config file is in force. A broken edit is reported, and the version before it stays. */
export class Configs {
  /** They are the `wanted` ones, unless a reload is under way or put off. */
  running: LoadedConfig[] = [];
  #files = new Map<string, { good: LoadedConfig; latest: LoadedConfig }>();

  constructor(readonly logger: Logger) {}

  get wanted(): LoadedConfig[] {
    return [...this.#files.values()].map(({ good }) => good);
  }

  /** Takes the files as they now stand. */
  update(loaded: readonly LoadedConfig[]): void {
    const before = this.#files;
    this.#files = new Map();
    for (const latest of loaded) {
      const known = before.get(latest.file);
      const refused = known !== undefined && breaks(known.good, latest);
      this.#files.set(latest.file, { good: refused ? known.good : latest, latest });
      if (isDeepStrictEqual(known?.latest, latest)) continue;

      const log = this.logger.for({ config: latest.name });
      // The warnings of a refused version would describe a graph that never runs.
      for (const problem of refused ? errorsIn(latest) : latest.problems)
        log[problem.severity === "error" ? "error" : "warn"](describeProblem(problem));
      if (refused) log.error(`${latest.file} is broken, so its last good version keeps running`);
    }
  }

  /** Puts the wanted versions in force. Returns whether that changes a configuration that was. */
  enforce(): boolean {
    const wasRunning = this.running;
    this.running = this.wanted;
    return wasRunning.length > 0 && !isDeepStrictEqual(wasRunning, this.running);
  }

  status(problemOfModules?: (config: LoadedConfig) => string | undefined): ConfigStatus[] {
    return [...this.#files.values()].map(({ good, latest }) => {
      const [error] = good !== latest || !latest.readable ? errorsIn(latest) : [];
      const plugins = { started: good.plugins.length, failed: good.brokenUpdaters };
      const problem = error ? describeProblem(error) : problemOfModules?.(good);
      return { name: good.name, file: latest.file, problem: problem && this.logger.redact(problem), plugins };
    });
  }

  get haveOnlySinks(): boolean {
    return this.running.every(({ sources, idleSources }) => sources.length + idleSources.length === 0);
  }

  /** Why a config that is meant to ship something has no pipe that runs. */
  idleness(): string[] {
    const { running } = this;
    const nothingRuns = running.every(({ pipes }) => pipes.length === 0);
    const idle = running.filter(
      ({ pipes, idleSources }, at) => pipes.length === 0 && (idleSources.length > 0 || (nothingRuns && at === 0)),
    );
    return idle.map((config) => {
      const cause = errorsIn(config)[0] ?? config.problems[0];
      const why = cause ? `: ${describeProblem(cause)}` : ". Fix: give it a source, a sink and a pipe between them";
      return `nothing in ${config.file} is running${why}`;
    });
  }

  /** The components that could not be loaded. */
  failedActors(): ActorStatus[] {
    const idle = { state: "failed" as const, restarts: 0, ...new Counters().read(), ringFill: 0, lagMs: 0 };
    return this.running.flatMap(({ name, skipped }) =>
      skipped.map(({ id, kind, type, reason }) => ({ id, config: name, kind, type, ...idle, problem: reason })),
    );
  }
}

/** An edit breaks a config when it brings an error that the running version does not have. */
function breaks(running: LoadedConfig, latest: LoadedConfig): boolean {
  if (!running.readable) return false;
  const known = new Set(errorsIn(running).map(({ message }) => message));
  return !latest.readable || errorsIn(latest).some(({ message }) => !known.has(message));
}
