import { printable } from "../base/printable.js";
import { countOf, formatBytes, formatCount, formatDuration, formatRate } from "../base/units.js";
import type { ActorStatus, AgentStatus, Dated } from "../contracts/status.js";
import {
  FIGURES,
  healthOf,
  nameOf,
  noticesOf,
  ratesOf,
  stateOf,
  troubleOf,
  troublesOf,
} from "../contracts/status-view.js";
import { fittedTable, wrap } from "./terminal.js";

/** The columns that give way in a narrow terminal, first to last. "Earlier" has what is amiss in them. */
const DISPENSABLE = ["RECEIVED", "FILTERED", "RESTARTS", "SET ASIDE", "BUFFER", "LAG"];

const dated = ({ at, message }: Dated, now: number) => `${formatDuration(now - at)} ago: ${message}`;
const about = (actor: ActorStatus, note: string) => `${actor.kind} ${nameOf(actor)}: ${note}`;

/** What has gone wrong before, though it may be over. */
function historyOf(actor: ActorStatus, now: number): string[] {
  const { lastError, lastWarning, lastLoss, lastSetAside, lastCause, dropped, losses, warnings } = actor;
  const notes: string[] = [];
  if (dropped > 0) notes.push(`dropped ${countOf(dropped, "record")} that could not wait`);
  if (lastLoss && !actor.problem?.includes(lastLoss.message))
    notes.push(`lost records ${countOf(losses, "time")}; ${dated(lastLoss, now)}`);
  if (lastSetAside) notes.push(`set aside ${countOf(actor.setAside, "record")}; ${dated(lastSetAside, now)}`);
  if (warnings > 0 && lastWarning) notes.push(`${countOf(warnings, "warning")}; ${dated(lastWarning, now)}`);
  if (lastCause && actor.state !== "restarting")
    notes.push(`${countOf(actor.restarts, "restart")}; last: ${lastCause}`);
  if (lastError && !troubleOf(actor)) notes.push(dated(lastError, now));
  return notes.map((note) => about(actor, note));
}

function actorRows(status: AgentStatus, earlier: AgentStatus | undefined): string[][] {
  const rateCells = (actor: ActorStatus) => {
    const rates = ratesOf(actor, status, earlier);
    return rates ? [formatRate(rates.received), formatRate(rates.sent)] : ["-", "-"];
  };
  const figureNames = Object.keys(FIGURES).map((name) => name.toUpperCase());
  return [
    ["ID", "KIND", "STATE", ...(earlier ? ["IN", "OUT"] : []), ...figureNames],
    ...status.actors.map((actor) => [
      ...[nameOf(actor), actor.kind, stateOf(actor)],
      ...(earlier ? rateCells(actor) : []),
      ...Object.values(FIGURES).map((read) => read(actor)),
    ]),
  ];
}

function stepsTable({ actors }: AgentStatus, width: number): string[] {
  const rows = actors.flatMap((actor) =>
    (actor.steps ?? []).map(({ type, discarded, changed, setAside }, index) => [
      ...[nameOf(actor), `Steps[${index}]`, type],
      ...[discarded, changed, setAside].map(formatCount),
    ]),
  );
  return rows.length > 0
    ? ["", ...fittedTable([["PIPE", "STEP", "TYPE", "DISCARDED", "CHANGED", "SET ASIDE"], ...rows], 3, width)]
    : [];
}

/** The lines of `tailrace status`, none wider than `width`. With an earlier reading, they include rates. */
export function statusReport(status: AgentStatus, width: number, earlier?: AgentStatus): string[] {
  const { version, pid, now, actors, problems } = status;
  const section = (title: string, lines: readonly string[]) =>
    lines.length === 0 ? [] : ["", title, ...lines.flatMap((line) => wrap(printable(line), width, "  "))];
  const lastLoss = status.state?.lastLoss;
  const figures = `up ${formatDuration(now - status.startedAt)}, ${formatBytes(status.residentBytes)} resident`;
  const health = status.healthy ? healthOf(status) : healthOf(status).toUpperCase();
  return [
    ...wrap(`Tailrace ${version}, process ${pid}, ${figures}: ${health}`, width),
    "",
    ...(actors.length > 0 ? fittedTable(actorRows(status, earlier), 3, width, DISPENSABLE) : ["Nothing is running."]),
    ...stepsTable(status, width),
    ...section("Problems", troublesOf(status)),
    ...section("Notices", noticesOf(status)),
    ...section("Earlier", [
      ...(lastLoss && !problems.includes(lastLoss.message) ? [dated(lastLoss, now)] : []),
      ...actors.flatMap((actor) => historyOf(actor, now)),
    ]),
    ...section(
      "Where",
      actors.flatMap((actor) => (actor.where ? about(actor, actor.where) : [])),
    ),
  ];
}
