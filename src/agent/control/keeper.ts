import { existsSync } from "node:fs";
import { join } from "node:path";
import { pause } from "../../base/abortable-pause.js";
import { messageOf } from "../../base/errors.js";
import { untilGrid } from "../../base/grid.js";
import { IDENTITIES_FILE } from "../store/identities-file.js";
import { LockedError } from "../store/lock.js";
import type { OpenStore } from "../store/store.js";
import type { Agent } from "../supervisor/agent.js";
import { controlFile } from "./protocol.js";
import { serveControl } from "./server.js";

/** About as long as a second agent takes to start. */
const LOOK_EVERY_MS = 250;
const LOOKS_AN_AUDIT = 8;
/** Whoever deletes the folder may not have finished. */
const TRIES = 5;

/**
 * Serves the control socket, and makes the state directory again, with its lock and all that is still known, if it is
 * deleted. `giveUp` is called when that fails, as it does when another agent has been quicker.
 */
export async function keepState(
  agent: Agent,
  store: OpenStore,
  stopAgent: () => void,
  giveUp: (reason: string) => void,
) {
  const { stateDir } = store;
  const serve = () => serveControl(stateDir, agent, store, stopAgent);
  const closing = new AbortController();
  let server = await serve();
  let hadIdentities = false;
  let looks = 0;

  async function look(): Promise<void> {
    const hasIdentities = existsSync(join(stateDir, IDENTITIES_FILE));
    if (!store.intact || !existsSync(controlFile(stateDir))) {
      await store.restore();
      await server.close();
      server = await serve();
      await agent.saveAfresh();
    } else if (hadIdentities && !hasIdentities) await agent.saveAfresh();
    hadIdentities = hasIdentities;
    if (++looks % LOOKS_AN_AUDIT === 0) await store.audit();
  }

  async function watch(): Promise<void> {
    for (let failures = 0; !closing.signal.aborted; ) {
      await pause(untilGrid(LOOK_EVERY_MS), closing.signal);
      try {
        await look();
        failures = 0;
      } catch (error) {
        if (++failures < TRIES && !(error instanceof LockedError)) continue;
        return giveUp(
          `the state directory ${stateDir} was deleted or replaced, and cannot be made again: ${messageOf(error)}`,
        );
      }
    }
  }

  const watching = watch();
  return {
    async close() {
      closing.abort();
      await watching;
      await server.close();
    },
  };
}
