import { pause } from "../../base/abortable-pause.js";
import { messageOf } from "../../base/errors.js";
import type { SourceContext } from "../../contracts/source.js";
import type { Sample } from "../../records/metrics/sample.js";
import { periodsOf, runSampling } from "../../records/metrics/sampling.js";
import type { CountersOptions } from "./options.js";
import { CounterQuery } from "./query.js";
import { Turns } from "./turns.js";
import { wishesOf } from "./wishes.js";

/** Over less than this a rate is mostly noise. */
export const SHORTEST_RATE_MS = 1000;

export async function runCounters(
  { Categories, Interval }: CountersOptions,
  context: SourceContext,
  turns = new Turns(context.scratch),
): Promise<void> {
  const { counters, log, reportProblem } = context;
  const wishes = wishesOf(Categories);
  const periods = new Map(
    periodsOf(context, Interval).map((seconds) => {
      const query = new CounterQuery(wishes, turns.handles.reserve("query"), seconds * 1000);
      return [seconds, { query, lastCount: 0, gaps: new Set<string>() }];
    }),
  );

  async function take(seconds: number): Promise<Sample[]> {
    const period = periods.get(seconds)!;
    try {
      const { samples, gaps } = await turns.take(() => period.query.sample());
      for (const gap of new Set(gaps)) if (![...periods.values()].some((each) => each.gaps.has(gap))) log.warn(gap);
      period.gaps = new Set(gaps);
      period.lastCount = samples.length;
      reportProblem(undefined);
      return samples;
    } catch (error) {
      counters.add("readErrors");
      counters.add("dropped", period.lastCount);
      reportProblem(`cannot sample: ${messageOf(error)}`);
      return [];
    }
  }

  // A rate needs two samples, so the first is only its starting point.
  for (const seconds of periods.keys()) await take(seconds);
  if (context.drain) await pause(SHORTEST_RATE_MS, context.signal);
  await runSampling(context, Interval, async (seconds) => ({ samples: await take(seconds) }));
}
