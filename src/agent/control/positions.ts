// A source's bookmarks, for commands. They work with the agent running or stopped.
import { randomUUID } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { resolve as absolute, join } from "node:path";
import { logTo } from "../../base/log/log.js";
import { defaultConfigFile } from "../../base/paths.js";
import type { Checkpoint, Legacy } from "../../contracts/source.js";
import { sources } from "../../sources/index.js";
import type { LoadedConfig } from "../config/loaded.js";
import { forerunnersOf } from "../identity/legacies.js";
import { sameId } from "../identity/names.js";
import { resolve } from "../identity/resolve.js";
import { readIdentities } from "../store/identities-file.js";
import { folderIn } from "../store/state-dir.js";
import { callStore, requireState } from "./store-client.js";

const quiet = { log: logTo(() => {}) };

/** The config that was named; else the one that the agent last ran with; else the usual one. */
export const configFileOf = (stateDir: string, named: string | undefined): string =>
  named ?? (readIdentities(stateDir)?.file || defaultConfigFile());

/** As the agent would match it, were it started with these configs. */
function knownSource(stateDir: string, configs: readonly LoadedConfig[], config: string, id: string) {
  const { identities } = resolve(readIdentities(stateDir), configs);
  const { name } = identities.sources.find((source) => !source.absent && sameId(source, { config, id }))!;
  return { name, forerunners: forerunnersOf(name, identities, configs) };
}

async function load(stateDir: string, name: string): Promise<Map<string, unknown>> {
  const bookmarks = new Map<string, unknown>();
  for await (const some of callStore(stateDir, "bookmarks", name, quiet))
    for (const pair of some) bookmarks.set(...pair);
  return bookmarks;
}

/** Every sink is safely past these. `config` is the name of the one in `configs` that has the source. */
export async function savedBookmarks(
  stateDir: string,
  configs: readonly LoadedConfig[],
  config: string,
  sourceId: string,
): Promise<ReadonlyMap<string, unknown>> {
  const { name, forerunners } = knownSource(stateDir, configs, config, sourceId);
  const own = await load(stateDir, name);
  if (own.size > 0 || forerunners.length === 0) return own;
  const legacies: Legacy[] = [];
  for (const { name, options } of forerunners) legacies.push({ bookmarks: await load(stateDir, name), options });
  const loaded = configs.find(({ name }) => name === config)!;
  const { type, options } = [...loaded.sources, ...loaded.idleSources].find(({ id }) => id === sourceId)!;
  return new Map(Object.entries((await sources.get(type).positions?.inherit?.(options, legacies, () => {})) ?? {}));
}

export async function replaceBookmarks(
  stateDir: string,
  configs: readonly LoadedConfig[],
  config: string,
  sourceId: string,
  bookmarks: Checkpoint,
): Promise<void> {
  requireState(stateDir);
  const { name } = knownSource(stateDir, configs, config, sourceId);
  const file = join(folderIn(absolute(stateDir), "run"), `rewind-${randomUUID()}.json`);
  // The folder is closed to others, and the agent may be another user than this command's.
  writeFileSync(file, JSON.stringify(bookmarks), { mode: 0o644 });
  try {
    for await (const _ of callStore(stateDir, "rewind", { name, file }, quiet));
  } finally {
    rmSync(file, { force: true });
  }
}
