import { pause } from "../../base/abortable-pause.js";
import { componentKey } from "../../contracts/names.js";
import type { SourceContext } from "../../contracts/source.js";
import type { ActorStatus } from "../../contracts/status.js";
import { periodsOf, runSampling } from "../../records/metrics/sampling.js";
import { samplesSince, type Totals } from "./differences.js";

/** The bookmark of each period, under its seconds. */
interface Reported {
  at: number;
  totals: Totals;
}

/** A source that first runs later than this was added by a reload. */
const START_UP_MS = 60_000;
const DRAIN_POLL_MS = 50;

export async function runSelfMetrics(interval: number, ownType: string, context: SourceContext): Promise<void> {
  const periods = periodsOf(context, interval);
  const saved = context.bookmarks as ReadonlyMap<string, Reported>;
  const latest = [...saved.values()].sort((a, b) => b.at - a.at)[0];
  const fallback = latest?.totals ?? (await startingTotals(ownType, context));
  const last = new Map(periods.map((seconds) => [seconds, saved.get(`${seconds}`)?.totals ?? fallback]));
  // A period that came back later would otherwise repeat all that was counted in its absence.
  const unused = [...saved.keys()].filter((key) => !last.has(Number(key))).map((key) => [key, null]);

  if (context.drain) await othersDrained(ownType, context);
  await runSampling(context, interval, async (seconds) => {
    const status = await context.agentStatus();
    const { samples, totals } = samplesSince(last.get(seconds)!, status, ownType);
    last.set(seconds, totals);
    const reported: Reported = { at: status.now, totals };
    return { samples, checkpoint: { ...Object.fromEntries(unused), [seconds]: reported } };
  });
}

/** Counts run from the agent's start; but a source added later must not report days of work as one period's. */
async function startingTotals(ownType: string, context: SourceContext): Promise<Totals> {
  const status = await context.agentStatus();
  return status.now - status.startedAt > START_UP_MS ? samplesSince({}, status, ownType).totals : {};
}

/** Holds a drain's only sample back until it can tell of the whole drain. */
async function othersDrained(ownType: string, { agentStatus, signal }: SourceContext): Promise<void> {
  // A status is not one instant: a batch may pass from a ring not yet looked at to one already seen empty.
  for (let quietPolls = 0; quietPolls < 2 && !signal.aborted; await pause(DRAIN_POLL_MS, signal)) {
    quietPolls = isBusy((await agentStatus()).actors, ownType) ? 0 : quietPolls + 1;
  }
}

/** The drain waits for all of this anyway. A sink that this source feeds is left out, as it is flushed only after us. */
function isBusy(actors: readonly ActorStatus[], ownType: string): boolean {
  const own = new Set(actors.filter(({ type }) => type === ownType).map(({ config, id }) => componentKey(config, id)));
  const pipes = actors.filter(({ config, source }) => source && own.has(componentKey(config, source)));
  const fed = new Set(pipes.map(({ config, sink }) => componentKey(config, sink!)));
  return actors.some(({ config, id, kind, type, state, drained, sink = id, ringFill, queue }) => {
    if (state === "failed" || type === ownType) return false;
    if (kind === "source") return !drained;
    return !fed.has(componentKey(config, sink)) && (ringFill > 0 || (queue?.batches ?? 0) > 0);
  });
}
