import { matchesWildcards } from "../../base/wildcards.js";
import { compileRegex } from "../../platform/dotnet/regex.js";
import { type CategoryOptions, hasWildcard } from "./options.js";
import { inferMeasure, type Measure, parseUnit } from "./units.js";

/** One item of `Counters`, with the instances that its entry selects. */
export interface Wish {
  /** May have wildcards. */
  counter: string;
  unit: string | undefined;
  rename: string | undefined;
  /** Undefined when the entry has neither instance key. */
  selects: ((instance: string) => boolean) | undefined;
  /** The instances that are named without a wildcard. */
  named: string[];
}

/** Windows ignores the case of category and counter names. */
export const foldName = (name: string): string => name.toLowerCase();

/** By category, under the name first written for it. */
export function wishesOf(entries: readonly CategoryOptions[]): Map<string, Wish[]> {
  const categories = new Map<string, Wish[]>();
  for (const { Category, Counters, Instances = [], InstanceRegex } of entries) {
    const patterns = Instances.flatMap((each) => each.split(";")).filter(Boolean);
    const regex = InstanceRegex === undefined ? undefined : compileRegex(InstanceRegex, { testOnly: true });
    const matches = (instance: string) =>
      patterns.some((pattern) => matchesWildcards(pattern, instance)) || (regex?.test(instance) ?? false);
    const selects = regex || patterns.length > 0 ? matches : undefined;
    const named = patterns.filter((pattern) => !hasWildcard(pattern));
    const wishes = Counters.map(({ Counter: counter, Unit, Rename }): Wish => {
      const [unit, rename] = hasWildcard(counter) ? [] : [Unit, Rename];
      return { counter, unit, rename, selects, named };
    });
    const name = [...categories.keys()].find((known) => foldName(known) === foldName(Category)) ?? Category;
    categories.set(name, [...(categories.get(name) ?? []), ...wishes]);
  }
  return categories;
}

/** How a counter is sent. Among the wishes for it, the first to give a unit or a name decides. */
export function metricFor(counter: string, wishes: readonly Wish[]): Measure & { name: string } {
  const unit = wishes.map((wish) => parseUnit(wish.unit ?? "")).find(Boolean);
  return { name: wishes.find((wish) => wish.rename)?.rename ?? counter, ...(unit ? { unit } : inferMeasure(counter)) };
}
