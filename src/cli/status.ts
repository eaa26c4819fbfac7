import { callAgent } from "../agent/control/client.js";
import { pause } from "../base/abortable-pause.js";
import { messageOf } from "../base/errors.js";
import type { AgentStatus } from "../contracts/status.js";
import { statusReport } from "./status-report.js";
import { print, printable, printJson } from "./terminal.js";

const DEADLINE_MS = 15_000;
const WATCH_INTERVAL_MS = 1000;
const [CURSOR_HOME, CLEAR_LINE, CLEAR_BELOW] = ["\x1b[H", "\x1b[K", "\x1b[J"];

async function askStatus(stateDir: string): Promise<AgentStatus> {
  for await (const status of callAgent(stateDir, "status", null, DEADLINE_MS)) return status;
  throw new Error("the agent sent no status");
}

/** Draws over the last frame on a terminal, and after it anywhere else. */
const draw = (lines: readonly string[]) =>
  process.stdout.isTTY
    ? print(`${CURSOR_HOME}${lines.map((line) => `${CLEAR_LINE}${line}\n`).join("")}${CLEAR_BELOW}`)
    : print(`${lines.join("\n")}\n\n`);

export async function showStatus(stateDir: string, json: boolean): Promise<void> {
  const status = await askStatus(stateDir);
  await (json ? printJson(status, 2) : print(`${statusReport(status).join("\n")}\n`));
}

/** Runs until interrupted. On a terminal it waits for an agent that goes away; elsewhere that is a failure. */
export async function watchStatus(stateDir: string, json: boolean): Promise<never> {
  let earlier: AgentStatus | undefined;
  for (;;) {
    try {
      const status = await askStatus(stateDir);
      await (json ? printJson(status) : draw(statusReport(status, earlier ?? status)));
      earlier = status;
    } catch (error) {
      if (!earlier || json || !process.stdout.isTTY) throw error;
      await draw([`Waiting: ${printable(messageOf(error))}`]);
    }
    await pause(WATCH_INTERVAL_MS);
  }
}
