import { callAgent } from "../agent/control/client.js";
import { printable } from "../base/printable.js";
import type { AgentFlags } from "./flags.js";
import { agentOf } from "./running-agent.js";
import { note, print, printJson } from "./terminal.js";

export interface TapFlags extends AgentFlags {
  count?: number;
  json?: boolean;
}

const IDLE_AFTER_MS = 2000;

export async function tapRecords(id: string, flags: TapFlags): Promise<void> {
  const stateDir = await agentOf(flags);
  const waiting = `Waiting for records at ${id}: only new ones are shown. Ctrl+C ends this.`;
  const idle = setTimeout(() => note(waiting), IDLE_AFTER_MS);
  let printed = 0;
  try {
    for await (const record of callAgent(stateDir, "tap", id)) {
      clearTimeout(idle);
      await (flags.json ? printJson(record) : print(`${printable(record)}\n`));
      if (++printed === flags.count) break;
    }
  } finally {
    clearTimeout(idle);
  }
}
