import type { LoadedConfig } from "../config/loaded.js";
import { sinks } from "../sinks/index.js";

/** The values that a config's sinks declare secret. */
export function secretsOf(config: LoadedConfig): string[] {
  return config.sinks.flatMap(({ type, options }) =>
    Object.entries(sinks.get(type).options)
      .filter(([, option]) => option.secret)
      .flatMap(([key]) => (typeof options[key] === "object" ? Object.values(options[key] ?? {}) : options[key]))
      .filter((value) => typeof value === "string"),
  );
}
