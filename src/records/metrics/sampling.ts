import { pause } from "../../base/abortable-pause.js";
import type { Checkpoint, SourceContext } from "../../contracts/source.js";
import { packSamples, type Sample } from "./sample.js";

export interface Sampling {
  samples: readonly Sample[];
  /** Published with the samples. */
  checkpoint?: Checkpoint;
}

type Context = Pick<SourceContext, "consumers" | "drain" | "signal" | "publish" | "tryPublish" | "counters" | "log">;

/** The distinct periods, in seconds, of a source's sinks. `interval` is the source's own, for record sinks. */
export const periodsOf = ({ consumers }: Pick<Context, "consumers">, interval: number) => [
  ...new Set(consumers.map(({ sampleSeconds }) => sampleSeconds ?? interval)),
];

/**
 * The `run` of a metric source. Calls `take` at the end of each period, and once more for every period on a stop. With
 * `drain` it takes only those last samples. Calls never overlap; a rate or a count needs its own state for each period.
 */
export async function runSampling(
  context: Context,
  interval: number,
  take: (seconds: number) => Sampling | Promise<Sampling>,
): Promise<void> {
  const start = performance.now();
  const schedule = periodsOf(context, interval).map((seconds) => ({ seconds, dueAt: start + seconds * 1000 }));

  async function sample(seconds: number): Promise<void> {
    const { samples, checkpoint } = await take(seconds);
    const batches = packSamples(samples, seconds, Date.now());
    for (const [index, { batch, count }] of batches.entries()) {
      const covered = index === batches.length - 1 ? checkpoint : undefined;
      if (context.tryPublish(batch, covered) || (await context.publish(batch, covered))) continue;
      context.counters.add("dropped", count);
      context.log.warn(`${count} samples were dropped at the stop, because a sink was pushing back`);
    }
  }

  while (!context.drain && !context.signal.aborted) {
    const nextAt = Math.min(...schedule.map(({ dueAt }) => dueAt));
    await pause(nextAt - performance.now(), context.signal);
    for (const period of schedule) {
      if (context.signal.aborted || performance.now() < period.dueAt) continue;
      await sample(period.seconds);
      // Periods that were missed, in a stall or a suspended machine, are not made up for.
      const ms = period.seconds * 1000;
      period.dueAt += ms * (1 + Math.floor((performance.now() - period.dueAt) / ms));
    }
  }
  for (const { seconds } of schedule) await sample(seconds);
}
