import { sinks } from "../../sinks/index.js";
import type { LoadedConfig } from "../config/loaded.js";
import { updaters } from "../config/update/declaration.js";

const SECRET_NAME = /secret|token|passw|credential|authorization|key$/i;

/** A module declares nothing, so the names in its `Options` must tell. */
function secretsIn(value: unknown, inOptions = false, isSecret = false): string[] {
  if (typeof value === "string") return isSecret ? [value] : [];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([name, each]) =>
    secretsIn(each, inOptions || name === "Options", isSecret || (inOptions && SECRET_NAME.test(name))),
  );
}

/** The values that a config's sinks and updaters declare secret, and those that its modules seem to be given. */
export function secretsOf(config: LoadedConfig): string[] {
  const declared = [
    ...config.sinks.map(({ type, options }) => ({ options, keys: sinks.get(type).options })),
    ...config.plugins.map(({ type, options }) => ({ options, keys: updaters.get(type).options })),
  ];
  const withModules = [...config.sources, ...config.pipes, ...config.sinks].filter(({ modules }) => modules);
  const ofDeclared = declared.flatMap(({ options, keys }) =>
    Object.entries(keys)
      .filter(([, option]) => option.secret)
      .flatMap(([key]) => (typeof options[key] === "object" ? Object.values(options[key] ?? {}) : options[key]))
      .filter((value) => typeof value === "string"),
  );
  return [...ofDeclared, ...withModules.flatMap(({ options }) => secretsIn(options))];
}
