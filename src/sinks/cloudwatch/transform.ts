import type { Log } from "../../base/log/log.js";
import type { Transform, TransformContext, Transformed } from "../../contracts/transform.js";
import { groupByMetric, periodOf, readSample, type Sample } from "../../records/metrics/sample.js";
import { computerName, expandGlobals, instanceId } from "../../records/templates/variables.js";
import type { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { datumOf, faultOf } from "./datum.js";
import { type Dimension, parseDimensions } from "./dimensions.js";
import { compileFilter } from "./filter.js";
import type { MetricsOptions } from "./options.js";

const ENOUGH_BYTES = 1 << 20;

async function sinkDimensions(written: string | undefined, log: Log): Promise<Dimension[]> {
  if (written === undefined) {
    return [
      { Name: "ComputerName", Value: computerName() },
      { Name: "InstanceID", Value: (await instanceId(log)) ?? "" },
    ];
  }
  const expand = async ({ Name, Value }: Dimension) => {
    const expanded = await expandGlobals(Value, { log });
    if (expanded.trim() === "") log.warn(`the dimension "${Name}" is left out, because its value is empty`);
    return { Name, Value: expanded };
  };
  return Promise.all(parseDimensions(written).map(expand));
}

function totalOf(members: Sample[]): Sample {
  const sum = members.reduce((total, { value }) => total + value, 0);
  const first = members[0]!;
  return { ...first, id: undefined, value: first.kind === "gauge" ? Math.trunc(sum / members.length) : sum };
}

/** Turns the samples of the sink's period into finished datums. */
export async function createDatumTransform(options: MetricsOptions, context: TransformContext): Promise<Transform> {
  const { guard, log } = context;
  const dimensions = await sinkDimensions(options.Dimensions, log);
  const filter = compileFilter(options.MetricsFilter);
  const builder = new BatchBuilder();

  /** For each record, what it yields. A total goes with its last member, so that a resumed batch has it once. */
  function select(input: Batch): Sample[][] {
    const samples = Array.from({ length: input.count }, (_, index) => ({ ...readSample(input, index), index }));
    const selected = samples.map((sample): Sample[] => (filter.passes(sample) ? [sample] : []));
    for (const members of groupByMetric(samples.filter(filter.totals))) {
      selected[members.at(-1)!.index]!.push(totalOf(members));
    }
    return selected;
  }

  function convert(input: Batch, from: number, unit: number, setAside: Transformed["setAside"]) {
    const { readAt: time } = input.meta;
    const selected = select(input);
    let [index, filtered] = [from, 0];
    for (; index < input.count && builder.dataBytes < ENOUGH_BYTES; index++) {
      const safe = guard.enter(unit, index);
      if (selected[index]!.length === 0) filtered++;
      for (const sample of selected[index]!) {
        const datum = datumOf(sample, dimensions, time, options.Interval);
        const reason = safe ? faultOf(sample) : "examining it kept crashing or stalling the agent";
        if (reason) setAside.push({ index, bytes: Buffer.from(datum), reason, time, origin: sample.category });
        else builder.add(datum, { position: input.positions[index]!, time });
      }
    }
    guard.leave();
    return { next: index, filtered };
  }

  return {
    run(input, from, unit) {
      const setAside: Transformed["setAside"] = [];
      const { readAt, origin } = input.meta;
      const isOurs = periodOf(input) === options.Interval;
      const done = isOurs ? convert(input, from, unit, setAside) : { next: input.count, filtered: input.count - from };
      const { count } = builder;
      return { ...done, count, output: builder.finish({ readAt, origin }), setAside };
    },
  };
}
