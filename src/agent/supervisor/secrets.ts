import { sinks } from "../../sinks/index.js";
import type { LoadedConfig } from "../config/loaded.js";
import { updaters } from "../config/update/declaration.js";

/** The values that a config's sinks and updaters declare secret. */
export function secretsOf(config: LoadedConfig): string[] {
  const declared = [
    ...config.sinks.map(({ type, options }) => ({ options, keys: sinks.get(type).options })),
    ...config.plugins.map(({ type, options }) => ({ options, keys: updaters.get(type).options })),
  ];
  return declared.flatMap(({ options, keys }) =>
    Object.entries(keys)
      .filter(([, option]) => option.secret)
      .flatMap(([key]) => (typeof options[key] === "object" ? Object.values(options[key] ?? {}) : options[key]))
      .filter((value) => typeof value === "string"),
  );
}
