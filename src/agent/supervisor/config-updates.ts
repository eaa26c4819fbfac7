import { isDeepStrictEqual } from "node:util";
import type { Logger } from "../../base/log/logger.js";
import type { ConfiguredUpdater, LoadedConfig } from "../config/loaded.js";
import { updateAtIntervals } from "../config/update/schedule.js";

/** The configs' updaters. They handle no records, so they run on the supervisor's thread and are not actors. */
export class ConfigUpdates {
  readonly #running = new Map<string, { updaters: ConfiguredUpdater[]; stop: AbortController }>();

  constructor(readonly logger: Logger) {}

  changeTo(configs: readonly LoadedConfig[]): void {
    for (const [file, { updaters, stop }] of this.#running) {
      if (isDeepStrictEqual(updaters, configs.find((config) => config.file === file)?.plugins)) continue;
      stop.abort();
      this.#running.delete(file);
    }
    for (const config of configs.filter(({ file }) => !this.#running.has(file))) {
      const stop = new AbortController();
      this.#running.set(config.file, { updaters: config.plugins, stop });
      for (const updater of config.plugins) {
        const log = this.logger.for({ actor: updater.id, kind: "plugin", config: config.name });
        void updateAtIntervals(updater, { config, log, signal: stop.signal });
      }
    }
  }
}
