import { meantUnit } from "./emf-units.js";

export interface MetricDefinition {
  Namespace: string;
  Metrics: readonly { Name: string; Unit: string; Value: number }[];
  Dimensions: readonly (readonly string[])[] | undefined;
}

/**
 * The JSON of `CloudWatchMetrics`. One member that it names in vain voids all of a record's metrics, so it leaves out
 * each metric, and each set of dimensions, that needs a member in `unusable`.
 */
export function directiveOf(
  { Namespace, Metrics, Dimensions = [] }: MetricDefinition,
  unusable: { metrics: readonly string[]; dimensions: readonly string[] },
): string {
  const sets = Dimensions.filter((names, place) => place === 0 || names.length > 0)
    .filter((names) => !names.some((name) => unusable.dimensions.includes(name)))
    .map((names) => [...new Set(names)].sort((a, b) => a.localeCompare(b, "en")));
  const metrics = Metrics.filter(({ Name }) => !unusable.metrics.includes(Name));
  return JSON.stringify([
    {
      Namespace,
      Dimensions: sets.length > 0 ? sets : [[]],
      Metrics: metrics.map(({ Name, Unit }) => ({ Name, Unit: meantUnit(Unit) ?? "None" })),
    },
  ]);
}
