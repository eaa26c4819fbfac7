import { existsSync } from "node:fs";
import { callAgent } from "../agent/control/client.js";
import { holderFilesIn } from "../agent/store/lock.js";
import { folderIn } from "../agent/store/state-dir.js";
import { waitUntil } from "../base/bounded-waits.js";
import { CommandError } from "./exit.js";
import type { AgentFlags } from "./flags.js";
import { agentOf } from "./running-agent.js";
import { print } from "./terminal.js";

const ANSWER_WITHIN_MS = 15_000;
/** The agent stops answering just before it closes its store. */
const UNLOCK_WITHIN_MS = 10_000;

/** Returns once the state directory is free, so that a script can start another agent. */
export async function stopAgent(flags: AgentFlags): Promise<void> {
  const stateDir = await agentOf(flags);
  let holders: string[] | undefined;
  let pid = 0;
  try {
    for await (const answer of callAgent(stateDir, "stop", null, ANSWER_WITHIN_MS, "first")) {
      holders = holderFilesIn(folderIn(stateDir, "run"));
      pid = answer;
    }
  } catch (error) {
    if (!holders) throw error;
  }
  if (!(await waitUntil(() => !holders?.some(existsSync), UNLOCK_WITHIN_MS))) {
    throw new CommandError(
      `the agent (process ${pid}) did not finish its stop. Fix: see its log; the next start repeats what was not saved`,
    );
  }
  await print(`Stopped the agent (process ${pid}).\n`);
}
