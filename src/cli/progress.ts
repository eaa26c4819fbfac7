import type { LogDestination } from "../base/log/logger.js";
import { standardError } from "../base/log/outlet.js";
import { formatBytes, formatCount, formatRate } from "../base/units.js";
import type { ActorStatus, AgentStatus } from "../contracts/status.js";

const EVERY_MS = 250;
const CLEAR_LINE = "\r\x1b[K";

function describe({ actors, now, startedAt }: AgentStatus): string {
  const sum = (kind: ActorStatus["kind"], of: (actor: ActorStatus) => number) =>
    actors.reduce((total, actor) => total + (actor.kind === kind ? of(actor) : 0), 0);
  const read = sum("source", ({ bytesRead }) => bytesRead);
  const toRead = sum("source", ({ bytesToRead }) => bytesToRead);
  const sent = sum("sink", (sink) => sink.sent);
  const queued = sum("sink", ({ queue }) => queue?.records ?? 0);
  const share = read > 0 ? ` (${Math.floor((100 * read) / (read + toRead))}%)` : "";
  const rate = formatRate((sent * 1000) / Math.max(1, now - startedAt));
  return `read ${formatBytes(read)}${share}, sent ${formatCount(sent)} (${rate}), queued ${formatCount(queued)}`;
}

/** A line of progress at the foot of the terminal, which the log scrolls above. */
export function showProgress() {
  let line = "";
  const draw = (above = "") =>
    standardError.write(`${CLEAR_LINE}${above}${line.slice(0, (process.stderr.columns || 80) - 1)}`);
  return {
    logDestination: {
      write: draw,
      get dropped() {
        return standardError.dropped;
      },
    } satisfies LogDestination,
    follow(status: () => AgentStatus, until: AbortSignal) {
      const timer = setInterval(() => {
        line = describe(status());
        draw();
      }, EVERY_MS);
      until.addEventListener("abort", () => {
        clearInterval(timer);
        line = "";
        draw();
      });
    },
  };
}
