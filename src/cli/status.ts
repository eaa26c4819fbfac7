import { pause } from "../base/abortable-pause.js";
import { messageOf } from "../base/errors.js";
import { printable } from "../base/printable.js";
import type { AgentStatus } from "../contracts/status.js";
import type { AgentFlags } from "./flags.js";
import { askStatus } from "./running-agent.js";
import { statusReport } from "./status-report.js";
import { print, printJson, wrap } from "./terminal.js";

const WATCH_INTERVAL_MS = 1000;
const USUAL_COLUMNS = 80;
const [CURSOR_HOME, CLEAR_LINE, CLEAR_BELOW] = ["\x1b[H", "\x1b[K", "\x1b[J"];

/** Draws over the last frame on a terminal, where a frame that scrolled would be torn, and after it anywhere else. */
function draw(lines: readonly string[]): Promise<void> {
  if (!process.stdout.isTTY) return print(`${lines.join("\n")}\n\n`);
  const room = (process.stdout.rows || Infinity) - 1;
  const shown = lines.length > room ? [...lines.slice(0, room - 1), 'More: run "tailrace status"'] : lines;
  return print(`${CURSOR_HOME}${shown.map((line) => `${CLEAR_LINE}${line}\n`).join("")}${CLEAR_BELOW}`);
}

export async function showStatus(flags: AgentFlags, json: boolean): Promise<void> {
  const status = await askStatus(flags);
  const width = process.stdout.columns || Infinity;
  await (json ? printJson(status, 2) : print(`${statusReport(status, width).join("\n")}\n`));
}

/** Runs until interrupted. On a terminal it waits for an agent that goes away; elsewhere that is a failure. */
export async function watchStatus(flags: AgentFlags, json: boolean): Promise<never> {
  let earlier: AgentStatus | undefined;
  for (;;) {
    const width = process.stdout.columns || USUAL_COLUMNS;
    try {
      const status = await askStatus(flags);
      await (json ? printJson(status) : draw(statusReport(status, width, earlier ?? status)));
      earlier = status;
    } catch (error) {
      if (!earlier || json || !process.stdout.isTTY) throw error;
      await draw(wrap(`Waiting: ${printable(messageOf(error))}`, width));
    }
    await pause(WATCH_INTERVAL_MS);
  }
}
