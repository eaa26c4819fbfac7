import { countOf, formatBytes, formatCount, formatDuration, formatRate } from "../base/units.js";
import type { ActorStatus, AgentStatus, Dated } from "../contracts/status.js";
import { nameOf, noticesOf, ratesOf, troubleOf, troublesOf } from "../contracts/status-view.js";
import { printable, table } from "./terminal.js";

function queueCell({ queue }: ActorStatus): string {
  if (!queue) return "-";
  return queue.batches === 0 ? "0" : `${formatCount(queue.records)} (${formatBytes(queue.bytes)})`;
}

const dated = ({ at, message }: Dated, now: number) => `${formatDuration(now - at)} ago: ${message}`;

/** What has gone wrong before, though it may be over. */
function historyOf(actor: ActorStatus, now: number): string[] {
  const { lastError, lastWarning, lastLoss, lastCause, dropped, losses, warnings } = actor;
  const notes: string[] = [];
  if (dropped > 0) notes.push(`dropped ${countOf(dropped, "record")} that could not wait`);
  if (lastLoss && !actor.problem?.includes(lastLoss.message))
    notes.push(`lost records ${countOf(losses, "time")}; ${dated(lastLoss, now)}`);
  if (warnings > 0 && lastWarning) notes.push(`${countOf(warnings, "warning")}; ${dated(lastWarning, now)}`);
  if (lastCause && actor.state !== "restarting") notes.push(`last restart: ${lastCause}`);
  if (lastError && !troubleOf(actor)) notes.push(dated(lastError, now));
  return notes.map((note) => `${actor.kind} ${nameOf(actor)}: ${note}`);
}

function stepsTable({ actors }: AgentStatus): string[] {
  const rows = actors.flatMap((actor) =>
    (actor.steps ?? []).map(({ type, discarded, changed, setAside }, index) => [
      ...[nameOf(actor), `Steps[${index}]`, type],
      ...[discarded, changed, setAside].map(formatCount),
    ]),
  );
  return rows.length > 0
    ? ["", ...table([["PIPE", "STEP", "TYPE", "DISCARDED", "CHANGED", "SET ASIDE"], ...rows], 3)]
    : [];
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
  const lastLoss = status.state?.lastLoss;
  const uptime = formatDuration(status.now - status.startedAt);
  return [
    `Tailrace ${status.version}, process ${status.pid}, up ${uptime}, ${formatBytes(status.residentBytes)} resident: ${status.healthy ? "healthy" : "NOT HEALTHY"}`,
    "",
    ...(rows.length > 0
      ? table([[...head, "LAG", "RING", "QUEUED", "RESTARTS"], ...rows], 3)
      : ["Nothing is running."]),
    ...stepsTable(status),
    ...section("Problems", troublesOf(status)),
    ...section("Notices", noticesOf(status)),
    ...section("Earlier", [
      ...(lastLoss && !status.problems.includes(lastLoss.message) ? [dated(lastLoss, status.now)] : []),
      ...status.actors.flatMap((actor) => historyOf(actor, status.now)),
    ]),
  ];
}
