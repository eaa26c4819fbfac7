/**
 * What a metric source publishes. It samples once for each distinct period among its sinks. One sampling is one batch
 * of JSON records, and `meta.detail.sampleSeconds` names the period that it serves, so that each pipe takes only the
 * batches meant for its sink. A very large sampling is cut into several batches, but never within one metric.
 *
 *   {"name":"% Free Space","category":"LogicalDisk","id":"C:","value":37.8,"unit":"Percent","kind":"counter",
 *    "time":"2024-03-05T10:15:30.000Z"}
 *
 * JSON has no NaN or infinity, so such a value is a string.
 */
import type { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { MAX_RECORD_BYTES, type Packed } from "../../transport/batch/layout.js";
import type { Unit } from "./units.js";

export interface Sample {
  name: string;
  category: string;
  /** The source, sink or counter instance, if the metric has several. */
  id?: string | undefined;
  value: number;
  unit: Unit;
  /** A count covers the time since the last sample. Across ids, gauges are averaged and the others summed. */
  kind: "count" | "gauge" | "counter";
}

interface SampleDetail {
  sampleSeconds: number;
}

const ENOUGH_BYTES = 1 << 20;

/** The same for all samples of one metric, whatever their ids. */
const metricOf = ({ category, name }: Sample) => `${category}\n${name}`;

export function groupByMetric<T extends Sample>(samples: Iterable<T>): T[][] {
  const groups = new Map<string, T[]>();
  for (const sample of samples) {
    const group = groups.get(metricOf(sample));
    if (group) group.push(sample);
    else groups.set(metricOf(sample), [sample]);
  }
  return [...groups.values()];
}

/** At least one batch, each with its count of records. */
export function packSamples(samples: readonly Sample[], sampleSeconds: number, readAt: number) {
  const batches: { batch: Packed; count: number }[] = [];
  const time = new Date(readAt).toISOString();
  let builder = new BatchBuilder();
  const close = () => {
    batches.push({ count: builder.count, batch: builder.finish({ readAt, detail: { sampleSeconds } }) });
    builder = new BatchBuilder();
  };
  for (const group of groupByMetric(samples)) {
    if (builder.dataBytes > ENOUGH_BYTES) close();
    for (const { name, category, id, value, unit, kind } of group) {
      // Tens of thousands of ids. Only this cut splits a total, and without it the batch would not fit a ring.
      if (builder.dataBytes > MAX_RECORD_BYTES) close();
      const written = Number.isFinite(value) ? value : String(value);
      builder.add(JSON.stringify({ name, category, id, value: written, unit, kind, time }), { time: readAt });
    }
  }
  close();
  return batches;
}

/** The period that a batch serves, in seconds. */
export const periodOf = (batch: Batch) => (batch.meta.detail as SampleDetail).sampleSeconds;

export function readSample(batch: Batch, index: number): Sample {
  const sample = JSON.parse(batch.text(index)) as Sample;
  return { ...sample, value: Number(sample.value) };
}
