import { isDeepStrictEqual } from "node:util";
import type { ConfiguredPlugin, LoadedConfig } from "../config/loaded.js";
import type { Logger } from "../log/logger.js";
import { runPlugin } from "../plugins/run.js";

/** The configs' plugins. They handle no records, so they run on the supervisor's thread and are not actors. */
export class Plugins {
  readonly #running = new Map<string, { plugins: ConfiguredPlugin[]; stop: AbortController }>();

  constructor(readonly logger: Logger) {}

  changeTo(configs: readonly LoadedConfig[]): void {
    for (const [file, { plugins, stop }] of this.#running) {
      if (isDeepStrictEqual(plugins, configs.find((config) => config.file === file)?.plugins)) continue;
      stop.abort();
      this.#running.delete(file);
    }
    for (const config of configs.filter(({ file }) => !this.#running.has(file))) {
      const stop = new AbortController();
      this.#running.set(config.file, { plugins: config.plugins, stop });
      for (const plugin of config.plugins) {
        const log = this.logger.for({ actor: plugin.id, kind: "plugin", config: config.name });
        void runPlugin(plugin, { config, log, signal: stop.signal });
      }
    }
  }
}
