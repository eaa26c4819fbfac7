// What the commands that talk to a running agent share.
import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { callAgent } from "../agent/control/client.js";
import { InputError } from "../base/errors.js";
import type { AgentStatus } from "../contracts/status.js";
import type { AgentFlags } from "./flags.js";

const DEADLINE_MS = 15_000;

function realFile(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return resolve(path);
  }
}

/** The state directory finds the agent. A `--config` that it does not run means that another agent was meant. */
export async function askStatus({ stateDir, config }: AgentFlags): Promise<AgentStatus> {
  for await (const status of callAgent(stateDir, "status", null, DEADLINE_MS)) {
    const files = status.configs.map(({ file }) => file);
    if (config === undefined || files.map(realFile).includes(realFile(config))) return status;
    throw new InputError(
      `the agent with the state directory ${resolve(stateDir)} runs ${files[0]}, not ${resolve(config)}`,
      "give the --state-dir of the agent that you mean, or leave --config out",
    );
  }
  throw new Error("the agent sent no status");
}

/** The state directory of the agent that the flags name. */
export async function agentOf(flags: AgentFlags): Promise<string> {
  if (flags.config !== undefined) await askStatus(flags);
  return flags.stateDir;
}
