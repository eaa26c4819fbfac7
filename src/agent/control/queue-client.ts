import { statSync } from "node:fs";
import { resolve } from "node:path";
import type { Log } from "../../base/log/log.js";
import { folderIn, readFormat } from "../store/state-dir.js";
import { callAgent, NoAgentError } from "./client.js";
import type { Calls, QueueCalls, Selection } from "./protocol.js";

/** Files that root made in the store would be closed to an agent that runs as another user. */
function becomeOwner(stateDir: string): void {
  const { uid, gid } = statSync(folderIn(stateDir, "run"));
  if (process.getuid?.() !== 0 || uid === 0) return;
  process.setgid?.(gid);
  process.setuid?.(uid);
}

/** Has the running agent make the call; with no agent, opens the store and makes it here. */
export async function* callQueue<Name extends keyof QueueCalls>(
  stateDir: string,
  call: Name,
  selection: Selection,
  log: Log,
): AsyncGenerator<Calls[Name]["item"]> {
  try {
    return yield* callAgent(stateDir, call, selection);
  } catch (error) {
    if (!(error instanceof NoAgentError)) throw error;
  }
  if (readFormat(stateDir) === undefined) {
    throw new Error(`no agent has kept its state in ${resolve(stateDir)}. Fix: give the --state-dir that it uses`);
  }
  const [{ openStore }, { queueHandlers }] = await Promise.all([
    import("../store/store.js"),
    import("./queue-calls.js"),
  ]);
  becomeOwner(stateDir);
  const store = await openStore(stateDir, log, { purpose: `"tailrace queue ${call}"`, guest: true });
  try {
    yield* queueHandlers(store, (_sinkKey, change) => change())[call](selection, new AbortController().signal);
  } finally {
    await store.close();
  }
}
