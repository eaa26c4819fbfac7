import type { LoadedConfig } from "../../agent/config/loaded.js";
import { holdKeyOf, isHoldKey } from "../../agent/identity/known.js";
import { ownersOf } from "../../agent/identity/names.js";
import { resolve } from "../../agent/identity/resolve.js";
import { readIdentities } from "../../agent/store/identities-file.js";
import { keysWithRecords } from "../../agent/store/sink-state.js";
import type { Diagnosis } from "../../contracts/diagnosis.js";
import { describeOrphan } from "../../contracts/status-view.js";

/** The stored records that nothing would own, were the agent started with these configs. Takes no lock. */
export function findOrphans(stateDir: string, configs: readonly LoadedConfig[]): Diagnosis[] {
  let stored: string[];
  let identities: ReturnType<typeof resolve>["identities"];
  try {
    stored = keysWithRecords(stateDir);
    identities = resolve(readIdentities(stateDir), configs).identities;
  } catch {
    // The check of the directory itself says why it cannot be read.
    return [];
  }
  const present = new Set(identities.links.filter(({ absent }) => !absent).map(({ name }) => name));
  const bequeathed = identities.links.filter(({ heirs }) => heirs?.some((heir) => present.has(heir)));
  return [...ownersOf(identities, stored)].flatMap(([key, { name, configured }]) => {
    if (configured || bequeathed.some((link) => holdKeyOf(link.name) === key)) return [];
    const message = describeOrphan({ kind: isHoldKey(key) ? "pipe" : "sink", name, queued: 0, setAside: 0 });
    return { outcome: "warning", message };
  });
}
