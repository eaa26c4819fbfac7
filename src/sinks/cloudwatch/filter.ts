import { matchesWildcards } from "../../base/wildcards.js";
import type { Sample } from "../../records/metrics/sample.js";

const TOTAL = "._Total";

export interface MetricsFilter {
  /** Whether the sample is sent as it is. */
  passes(sample: Sample): boolean;
  /** Whether it goes into a total across the ids of its metric. */
  totals(sample: Sample): boolean;
}

/** No wildcard matches a dot, so the parts between the dots are matched one by one. */
function anyOf(patterns: string[]): (text: string) => boolean {
  const split = patterns.map((pattern) => pattern.split("."));
  return (text) => {
    const parts = text.split(".");
    return split.some(
      (each) => each.length === parts.length && each.every((part, at) => matchesWildcards(part, parts[at]!)),
    );
  };
}

/** `MetricsFilter`: a list of `name`, `name.id` and `name._Total`. Without one, everything is sent. */
export function compileFilter(text = ""): MetricsFilter {
  const items = text.split(";").flatMap((item) => item.trim() || []);
  const single = anyOf(items.filter((item) => !item.endsWith(TOTAL)));
  const total = anyOf(items.filter((item) => item.endsWith(TOTAL)).map((item) => item.slice(0, -TOTAL.length)));
  return {
    passes: ({ name, id }) => items.length === 0 || single(id ? `${name}.${id}` : name),
    totals: ({ name, id }) => Boolean(id) && total(name),
  };
}
