import { defineSource } from "../../contracts/source.js";
import { samplingOptions } from "../../records/metrics/options.js";

/** The source's type, and the id by which a pipe names it without a declaration. */
export const SELF_METRICS_SOURCE = "_KinesisTapMetricsSource";

export const selfMetrics = defineSource({
  type: SELF_METRICS_SOURCE,
  summary: "The agent's own metrics. Built in: a pipe can name it as its `SourceRef` without a declaration.",
  options: samplingOptions,
  emits: "metrics",
  // Its checkpoints are totals of this process, which the next one starts from zero.
  keepsBookmarks: () => false,
  async run({ Interval }, context) {
    await (await import("./run.js")).runSelfMetrics(Interval, SELF_METRICS_SOURCE, context);
  },
  createParser: async ({ Interval }) => new (await import("../../records/metrics/parser.js")).SampleParser(Interval),
});
