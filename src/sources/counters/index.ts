import { defineSource } from "../../contracts/source.js";
import { checkCounters, countersOptions } from "./options.js";

export const windowsPerformanceCounterSource = defineSource({
  type: "WindowsPerformanceCounterSource",
  summary: "Samples Windows performance counters, for CloudWatch or, as JSON, for any other sink.",
  options: countersOptions,
  emits: "metrics",
  windowsOnly: true,
  check: checkCounters,
  where: ({ Categories }) => Categories.map(({ Category }) => Category).join(", "),
  keepsBookmarks: () => false,
  run: async (options, context) => (await import("./run.js")).runCounters(options, context),
  createParser: async ({ Interval }) => new (await import("../../records/metrics/parser.js")).SampleParser(Interval),
  interrupt: async (_, { scratch }) => new (await import("./turns.js")).Turns(scratch).interrupt(),
  release: async (_, { scratch }) => new (await import("./turns.js")).Turns(scratch).release(),
  diagnose: async (options) => (await import("./diagnose.js")).diagnose(options),
});
