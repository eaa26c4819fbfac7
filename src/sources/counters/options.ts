import { InputError } from "../../base/errors.js";
import type { Findings } from "../../contracts/declaration.js";
import { group, list, text, type Values } from "../../contracts/options.js";
import { compileRegex } from "../../platform/dotnet/regex.js";
import { samplingOptions } from "../../records/metrics/options.js";
import { parseUnit } from "./units.js";

export const hasWildcard = (name: string): boolean => /[*?]/.test(name);

const counterOptions = {
  Counter: text({ doc: "The counter's name. `*` and `?` are wildcards.", required: true, example: "% Free Space" }),
  Unit: text({
    doc: "A CloudWatch unit. Without it, the unit follows from the counter's name.",
    example: "Count/Second",
  }),
  Rename: text({ doc: "The metric's name, in place of the counter's." }),
};

const categoryOptions = {
  Category: text({
    doc: "The counter set, by its English name or by the one in the machine's language.",
    required: true,
    example: "LogicalDisk",
    check(name) {
      if (/[*\\]/.test(name))
        throw new InputError(`"${name}" is not one category`, 'write its name without "*" or "\\"');
    },
  }),
  Instances: list(text({ doc: "An instance's name, or several joined by `;`. `*` and `?` are wildcards." }))({
    doc: "The instances to sample, as one text or a list. `*` includes `_Total`.",
    single: true,
  }),
  InstanceRegex: text({
    doc: "A .NET regular expression. Instances that it matches are sampled too.",
    check: (pattern) => void compileRegex(pattern, { testOnly: true }),
  }),
  Counters: list(group(counterOptions)({ doc: "A counter, or just its name.", shorthand: "Counter" }))({
    doc: "The counters to sample.",
    required: true,
    single: true,
  }),
};

export const countersOptions = {
  Categories: list(group(categoryOptions)({ doc: "Counters of one category." }))({
    doc: "What to sample. A category may be listed more than once.",
    required: true,
  }),
  ...samplingOptions,
};

export type CountersOptions = Values<typeof countersOptions>;
export type CategoryOptions = Values<typeof categoryOptions>;

export function checkCounters({ Categories }: CountersOptions, findings: Findings): void {
  const warn = (reason: string, fix: string) => findings.warn("Categories", reason, fix);
  for (const { Category, Counters, Instances = [] } of Categories) {
    const regex = Instances.find((name) => /^\^|\\[dws]/.test(name));
    if (regex)
      warn(`the instance "${regex}" of ${Category} looks like a regular expression`, "move it to InstanceRegex");
    for (const { Counter, Unit, Rename } of Counters) {
      const counter = `"${Counter}" of ${Category}`;
      if (hasWildcard(Counter)) {
        if (Unit ?? Rename) warn(`${counter} has a wildcard, so its Unit and Rename are ignored`, "list each counter");
        continue;
      }
      if (Unit && !parseUnit(Unit)) {
        warn(`"${Unit}" is not a CloudWatch unit, so that of ${counter} is inferred`, 'use one such as "Count/Second"');
      }
      if (Rename) {
        warn(
          `${counter} is sent as "${Rename}", whereas the AWS agent ignores Rename`,
          "point alarms at the new name, or remove Rename",
        );
      }
    }
  }
}
