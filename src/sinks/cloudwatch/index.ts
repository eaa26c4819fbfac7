import { defineSink } from "../../contracts/sink.js";
import { checkAwsOptions } from "../aws/options.js";
import { awsPlace, inRegion } from "../aws/place.js";
import { CLOUDWATCH } from "../aws/services.js";
import { metricsOptions } from "./options.js";

export const cloudWatch = defineSink({
  type: "CloudWatch",
  summary: "Sends performance counters and the agent's own metrics to CloudWatch.",
  options: metricsOptions,
  check(options, findings) {
    checkAwsOptions(options, findings);
    if (options.Namespace.startsWith("AWS/")) {
      findings.warn("Namespace", 'names that begin "AWS/" are kept for AWS itself', "choose another");
    }
    if (/=[^;=]*=/.test(options.Dimensions ?? "")) {
      findings.warn("Dimensions", 'a value ends at a second "="', 'remove it, or put a ";" between the pairs');
    }
  },
  where: (options) => inRegion(`namespace ${options.Namespace}`, options),
  destination: (options) => ["cloudwatch", options.Namespace, awsPlace(options)],
  metrics: {
    sampleSeconds: ({ Interval }) => Interval,
    createTransform: async (options, context) =>
      (await import("./transform.js")).createDatumTransform(options, context),
  },
  create: async (options, context) => (await import("./destination.js")).metricsDestination(options, context),
  diagnose: async (options, context) => (await import("../aws/diagnose.js")).diagnoseAws(CLOUDWATCH, options, context),
  permissions: async () => [{ actions: ["cloudwatch:PutMetricData"], resource: "*" }],
});
