// A plain file beside the bookmarks: commands read it without the lock, and it outlives damage to them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Log } from "../../base/log/log.js";
import type { Identities } from "../identity/known.js";
import { ifPresent, moveAside, replaceFile } from "./disk.js";

export const IDENTITIES_FILE = "identities.json";

function isWhole({ sources, sinks, links }: Identities): boolean {
  const named = [...sources, ...sinks, ...links].every(({ name, config, id }) =>
    [name, config, id].every((text) => typeof text === "string"),
  );
  return named && sources.every((each) => each.sinks.length >= 0) && links.every(({ refs }) => refs.length === 2);
}

/** Undefined when there are none. With a `log`, a damaged file is reported and moved aside. */
export function readIdentities(stateDir: string, log?: Log): Identities | undefined {
  const file = join(stateDir, IDENTITIES_FILE);
  const text = ifPresent(() => readFileSync(file, "utf8"));
  if (text === undefined) return undefined;
  try {
    const identities = JSON.parse(text) as Identities;
    if (isWhole(identities)) return identities;
  } catch {
    // Reported below, as one that parses but is not whole.
  }
  log?.error(`${file} is damaged. Moved it to ${moveAside(file)}; components are matched to their state by id`);
  return undefined;
}

export const writeIdentities = (stateDir: string, identities: Identities) =>
  replaceFile(join(stateDir, IDENTITIES_FILE), JSON.stringify(identities, null, 1));
