import { countOf, formatBytes, formatCount, formatDuration, formatRate } from "../base/units.js";
import type { ActorStatus, AgentStatus } from "../contracts/status.js";
import { nameOf, ratesOf, troubleOf, troublesOf } from "../contracts/status-view.js";
import { printable, table } from "./terminal.js";

function queueCell({ queue }: ActorStatus): string {
  if (!queue) return "-";
  return queue.batches === 0 ? "0" : `${formatCount(queue.records)} (${formatBytes(queue.bytes)})`;
}

/** What has gone wrong before, though it may be over. */
function historyOf(actor: ActorStatus, now: number): string[] {
  const { lastError, lastCause, dropped } = actor;
  const notes: string[] = [];
  if (dropped > 0) notes.push(`dropped ${countOf(dropped, "record")} that could not wait`);
  if (lastCause && actor.state !== "restarting") notes.push(`last restart: ${lastCause}`);
  if (lastError && !troubleOf(actor)) notes.push(`${formatDuration(now - lastError.at)} ago: ${lastError.message}`);
  return notes.map((note) => `${actor.kind} ${nameOf(actor)}: ${note}`);
}

const section = (title: string, lines: readonly string[]) =>
  lines.length === 0 ? [] : ["", title, ...lines.map((line) => `  ${printable(line)}`)];

/** The lines of `tailrace status`. With an earlier reading, they include rates. */
export function statusReport(status: AgentStatus, earlier?: AgentStatus): string[] {
  const rateCells = (actor: ActorStatus) => {
    const rates = ratesOf(actor, status, earlier);
    return rates ? [formatRate(rates.received), formatRate(rates.sent)] : ["-", "-"];
  };
  const rows = status.actors.map((actor) => [
    ...[nameOf(actor), actor.kind, actor.state],
    ...(earlier ? rateCells(actor) : []),
    ...[actor.received, actor.sent, actor.setAside].map(formatCount),
    ...[formatDuration(actor.lagMs), `${Math.round(actor.ringFill * 100)}%`, queueCell(actor), String(actor.restarts)],
  ]);
  const head = ["ID", "KIND", "STATE", ...(earlier ? ["IN", "OUT"] : []), "RECEIVED", "SENT", "SET ASIDE"];
  const uptime = formatDuration(status.now - status.startedAt);
  return [
    `Tailrace ${status.version}, process ${status.pid}, up ${uptime}, ${formatBytes(status.residentBytes)} resident: ${status.healthy ? "healthy" : "NOT HEALTHY"}`,
    "",
    ...(rows.length > 0
      ? table([[...head, "LAG", "RING", "QUEUED", "RESTARTS"], ...rows], 3)
      : ["Nothing is running."]),
    ...section("Problems", troublesOf(status)),
    ...section(
      "Earlier",
      status.actors.flatMap((actor) => historyOf(actor, status.now)),
    ),
  ];
}
