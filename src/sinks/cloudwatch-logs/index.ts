import { defineSink } from "../../contracts/sink.js";
import { checkAwsOptions } from "../aws/options.js";
import { awsPlace, inRegion } from "../aws/place.js";
import { variesByRecord } from "../templates.js";
import { EVENT_OVERHEAD, MAX_EVENTS, MAX_REQUEST_BYTES } from "./limits.js";
import { logsOptions } from "./options.js";

const logsSink = (type: string, summary: string, headers: Record<string, string>) =>
  defineSink({
    type,
    summary,
    options: logsOptions,
    check(options, findings) {
      checkAwsOptions(options, findings);
      if (options.KmsKeyId && options.FailoverEnabled) {
        const reason = "a key belongs to one region, so the group cannot be created in another";
        findings.warn("KmsKeyId", reason, "create it in each region, with a key of that region");
      }
      if (options.LogGroupClass === "INFREQUENT_ACCESS" && type === "CloudWatchLogsEMF") {
        findings.warn("LogGroupClass", "CloudWatch extracts no metrics from a group of that class", "remove it");
      }
      if (options.BufferSize > MAX_EVENTS) {
        findings.warn("BufferSize", `a request holds at most ${MAX_EVENTS} events`, "lower it, or remove it");
      }
    },
    where: (options) => inRegion(`log group ${options.LogGroup}, stream ${options.LogStream}`, options),
    destination: (options) => ["logs", options.LogGroup, options.LogStream, awsPlace(options)],
    recordRules: ({ LogStream }) => ({
      maxBytes: MAX_REQUEST_BYTES - EVENT_OVERHEAD,
      needsTime: true,
      label: variesByRecord(LogStream) ? LogStream : undefined,
    }),
    create: async (options, context) => (await import("./destination.js")).logsDestination(options, headers, context),
    diagnose: async (options, context) => (await import("./diagnose.js")).diagnoseLogs(options, context),
    permissions: async (options, context) => (await import("./diagnose.js")).logsPermissions(options, context),
  });

export const cloudWatchLogs = logsSink("CloudWatchLogs", "Delivers records to CloudWatch Logs, at least once.", {});

export const cloudWatchLogsEmf = logsSink(
  "CloudWatchLogsEMF",
  "The same for records in the embedded metric format, such as `EMFPipe` makes.",
  { "x-amzn-logs-format": "Structured" },
);
