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
    doc: "The counters to sample. Without any, the category is left out.",
    default: [],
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
  let usable = Categories;
  for (const category of Categories) {
    const { Category, Counters, Instances = [] } = category;
    const leaveOut = (reason: string, fix: string) => {
      usable = usable.filter((each) => each !== category);
      findings.overrule("Categories", usable, `${reason}, so it is left out`, fix);
    };
    if (/[*\\]/.test(Category)) leaveOut(`"${Category}" is not one category`, 'write its name without "*" or "\\"');
    else if (Counters.length === 0) leaveOut(`${Category} has no Counters`, 'list some, or "*" for all');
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
