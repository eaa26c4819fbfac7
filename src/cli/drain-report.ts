// How a drain ends: why it failed, if it did, and its counts.
import { describeProblem, errorsIn, type LoadedConfig } from "../agent/config/loaded.js";
import type { Totals } from "../agent/supervisor/totals.js";
import { countOf, formatCount } from "../base/units.js";
import type { AgentStatus } from "../contracts/status.js";
import { describeOrphan, nameOf, troublesOf } from "../contracts/status-view.js";

export interface DrainEnd {
  finished: boolean;
  /** Just before the stop. */
  status: AgentStatus;
  totals: Totals;
  configs: readonly LoadedConfig[];
}

function strictFailures({ status, totals, configs }: DrainEnd): string[] {
  const sources = status.actors.filter(({ kind, notice }) => kind === "source" && notice);
  return [
    ...configs.flatMap(({ problems }) => problems.map(describeProblem)),
    ...sources.map((source) => `source ${nameOf(source)}: ${source.notice}`),
    ...status.orphans.filter(({ queued }) => queued > 0).map(describeOrphan),
    ...(status.state.lastDamage ? [status.state.lastDamage.message] : []),
    ...(totals.warnings > 0
      ? [`there ${totals.warnings === 1 ? "was" : "were"} ${countOf(totals.warnings, "warning")}`]
      : []),
    ...(totals.setAside > 0 ? [`it set aside ${countOf(totals.setAside, "record")}`] : []),
  ].map((failure) => `--strict: ${failure}`);
}

export function drainFailures(end: DrainEnd, strict: boolean): string[] {
  const { finished, status, totals, configs } = end;
  // Health forgets a loss after a while, and knows only of errors that keep a component from running.
  const hasLost = totals.losses + totals.dropped > 0;
  const errors = configs.flatMap(errorsIn);
  return [
    ...(finished ? [] : ["it was stopped before the end"]),
    ...(status.healthy
      ? [...(hasLost ? ["records were lost, as logged above"] : []), ...errors.map(describeProblem)]
      : troublesOf(status)),
    ...(strict ? strictFailures(end) : []),
  ];
}

export function countsLine(
  { read, delivered, filtered, queued, setAside, dropped, losses, warnings }: Totals,
  failed: boolean,
): string {
  const records = Object.entries({ read, delivered, filtered, queued, "set aside": setAside, dropped });
  const counts = [
    ...records.map(([what, count]) => `${formatCount(count)} ${what}`),
    `${formatCount(losses)} ${losses === 1 ? "loss" : "losses"}`,
    countOf(warnings, "warning"),
  ];
  return `${failed ? "drain failed" : "drained"}: ${counts.join(", ")}`;
}
