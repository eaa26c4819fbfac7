import type { Configured } from "../../contracts/declaration.js";
import type { LoadedConfig } from "../config/loaded.js";
import type { Identities } from "./known.js";

export interface Forerunner {
  /** What its bookmarks are stored under. */
  name: string;
  /** Absent unless a config still has it. */
  options?: Configured["options"] | undefined;
}

/**
 * The sources whose bookmarks a new one should look through before it skips what exists: those that fed one of its sinks,
 * and those of which only bookmarks are `stored`, as after an upgrade.
 */
export function forerunnersOf(
  name: string,
  { sources }: Identities,
  configs: readonly LoadedConfig[],
  stored: readonly string[] = [],
): Forerunner[] {
  const optionsOf = ({ config, id, absent }: (typeof sources)[number]) => {
    const { sources = [], idleSources = [] } = (!absent && configs.find(({ name }) => name === config)) || {};
    return [...sources, ...idleSources].find((source) => source.id === id)?.options;
  };
  const own = sources.find((source) => source.name === name);
  if (!own || optionsOf(own)?.InitialPosition !== "Bookmark") return [];
  const kin = sources.filter(
    (other) => other !== own && other.kind === own.kind && other.sinks.some((sink) => own.sinks.includes(sink)),
  );
  const unknown = stored.filter((each) => !each.startsWith("/") && !sources.some(({ name }) => name === each));
  return [
    ...kin.map((other) => ({ name: other.name, options: optionsOf(other) })),
    ...unknown.map((name) => ({ name })),
  ];
}
