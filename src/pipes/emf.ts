import { decimal, group, list, text } from "../contracts/options.js";
import { meantUnit } from "./emf-units.js";
import { definePipe } from "./pipe.js";

const metric = group({
  Name: text({ doc: "The metric, and the field that holds its value.", required: true, example: "time-taken" }),
  Unit: text({ doc: "A CloudWatch unit.", default: "None", example: "Milliseconds" }),
  Value: decimal({ doc: "The value for a record that has no such field.", default: 1 }),
})({ doc: "One metric." });

const MetricDefinition = group({
  Namespace: text({ doc: "The metrics' namespace.", required: true, example: "Shop" }),
  Metrics: list(metric)({ doc: "The metrics that CloudWatch takes from each record.", required: true }),
  Dimensions: list(list(text({ doc: "A field." }))({ doc: "One set of dimensions." }))({
    doc: "Lists of field names. Each list gives every metric once more.",
  }),
})({ doc: "What CloudWatch is to measure.", required: true });

/** CloudWatch takes no metrics from a record that is past one of these. */
const MAX_METRICS = 100;
const MAX_DIMENSIONS = 30;

export const emfPipe = definePipe({
  type: "EMFPipe",
  summary: "Turns each record's fields into a CloudWatch Embedded Metric Format object.",
  options: { MetricDefinition },
  check({ MetricDefinition: { Metrics, Dimensions = [] } }, findings) {
    const key = "MetricDefinition";
    if (Metrics.length === 0) findings.error(key, "Metrics is empty", 'add one, such as { "Name": "Hits" }');
    if (Metrics.length > MAX_METRICS) {
      findings.warn(key, `CloudWatch reads at most ${MAX_METRICS} metrics from a record`, "use a second pipe");
    }
    if (Dimensions.some((names) => new Set(names).size > MAX_DIMENSIONS)) {
      findings.warn(key, `CloudWatch allows at most ${MAX_DIMENSIONS} dimensions in a list`, "shorten the list");
    }
    for (const { Name, Unit } of Metrics) {
      const meant = meantUnit(Unit);
      if (meant !== Unit) {
        const fix = meant ? `write "${meant}"` : 'use one such as "Milliseconds", "Bytes" or "Count/Second"';
        findings.warn(key, `"${Unit}" is not a CloudWatch unit, so ${Name} is sent as "${meant ?? "None"}"`, fix);
      }
      if (Dimensions.flat().includes(Name)) {
        findings.warn(key, `${Name} is a metric, so it cannot be a dimension too`, "remove it from one of the two");
      }
    }
  },
  async createStage(options, parser, context) {
    const { EmfRecords } = await import("./emf-records.js");
    return { records: new EmfRecords(parser, options.MetricDefinition, context), indivisible: true };
  },
});
