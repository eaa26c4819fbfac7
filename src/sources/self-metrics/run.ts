import type { SourceContext } from "../../components/source.js";
import type { ActorStatus } from "../../components/status.js";
import { periodsOf, runSampling } from "../../metrics/sampling.js";
import { pause } from "../../pause.js";
import { samplesSince, type Totals } from "./differences.js";

/** The bookmark of each period, under its seconds. */
interface Reported {
  at: number;
  totals: Totals;
}

/** A source that first runs later than this was added by a reload. */
const START_UP_MS = 60_000;
const DRAIN_POLL_MS = 100;
/** A drain in which nothing has moved for this long is sampled as it stands. */
const DRAIN_PATIENCE_MS = 3000;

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
  const isBusy = ({ kind, state, ringFill, queue }: ActorStatus) =>
    kind === "source" ? state !== "stopped" && state !== "failed" : ringFill > 0 || (queue?.batches ?? 0) > 0;
  let progress = 0;
  for (let movedAt = performance.now(); !signal.aborted && performance.now() - movedAt < DRAIN_PATIENCE_MS; ) {
    const others = (await agentStatus()).actors.filter(({ type }) => type !== ownType);
    if (!others.some(isBusy)) return;
    const moved = others.reduce((sum, { received, sent, bytesRead }) => sum + received + sent + bytesRead, 0);
    if (moved !== progress) movedAt = performance.now();
    progress = moved;
    await pause(DRAIN_POLL_MS, signal);
  }
}
