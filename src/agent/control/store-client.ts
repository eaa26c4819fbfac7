import { statSync } from "node:fs";
import { resolve } from "node:path";
import type { Log } from "../../base/log/log.js";
import type { Identities } from "../identity/known.js";
import { readIdentities, writeIdentities } from "../store/identities-file.js";
import { folderIn, readFormat } from "../store/state-dir.js";
import { callAgent, NoAgentError } from "./client.js";
import type { Calls, StoreCalls } from "./protocol.js";
import type { AtRest } from "./store-calls.js";

/** Files that root made in the store would be closed to an agent that runs as another user. */
function becomeOwner(stateDir: string): void {
  const { uid, gid } = statSync(folderIn(stateDir, "run"));
  if (process.getuid?.() !== 0 || uid === 0) return;
  process.setgid?.(gid);
  process.setuid?.(uid);
}

export interface Alone {
  log: Log;
  /** Whose state is whose. Default: as the agent last ran. */
  identities?(): Promise<Identities | undefined>;
}

const NOBODY_TO_STOP: AtRest = { withQueuesAtRest: (_, change) => change(), withSourceAtRest: (_, change) => change() };

export function requireState(stateDir: string): void {
  if (readFormat(stateDir) !== undefined) return;
  throw new Error(`no agent has kept its state in ${resolve(stateDir)}. Fix: give the --state-dir that it uses`);
}

/** Has the running agent make the call; with no agent, opens the store and makes it here. */
export async function* callStore<Name extends keyof StoreCalls>(
  stateDir: string,
  call: Name,
  input: Calls[Name]["input"],
  alone: Alone,
): AsyncGenerator<Calls[Name]["item"]> {
  try {
    return yield* callAgent(stateDir, call, input);
  } catch (error) {
    if (!(error instanceof NoAgentError)) throw error;
  }
  requireState(stateDir);
  const identities = (await alone.identities?.()) ?? readIdentities(stateDir);
  const [{ openStore }, { storeHandlers }] = await Promise.all([
    import("../store/store.js"),
    import("./store-calls.js"),
  ]);
  becomeOwner(stateDir);
  const command = { bookmarks: "files", rewind: "rewind" }[call as string] ?? `queue ${call}`;
  const store = await openStore(stateDir, alone.log, {
    purpose: `"tailrace ${command}"`,
    guest: true,
    keepsFormat: call !== "rewind",
  });
  try {
    // Records are about to be stored under a name that only these identities explain.
    const last = readIdentities(stateDir);
    if (call === "move" && identities && last) await writeIdentities(stateDir, { ...identities, file: last.file });
    yield* storeHandlers(store, NOBODY_TO_STOP, () => identities)[call](input, new AbortController().signal);
  } finally {
    await store.close();
  }
}
