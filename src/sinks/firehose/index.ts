import { defineSink } from "../../contracts/sink.js";
import { recordBytesWithin } from "../aws/entries/options.js";
import { checkAwsOptions } from "../aws/options.js";
import { awsPlace, inRegion } from "../aws/place.js";
import { firehoseOptions } from "./options.js";

const MAX_ENTRY_BYTES = 1_024_000;

export const kinesisFirehose = defineSink({
  type: "KinesisFirehose",
  summary: "Delivers records to a Firehose stream, each followed by a newline.",
  options: firehoseOptions,
  check: checkAwsOptions,
  where: (options) => inRegion(`Firehose stream ${options.StreamName}`, options),
  destination: (options) => ["firehose", options.StreamName, awsPlace(options)],
  recordRules: ({ Compression }) => ({ maxBytes: recordBytesWithin(MAX_ENTRY_BYTES, Compression) }),
  create: async (options, context) => (await import("./destination.js")).createFirehose(options, context),
  diagnose: async (options, context) => (await import("./diagnose.js")).diagnoseFirehose(options, context),
  async permissions(options, context) {
    const { awsPermissions } = await import("../aws/diagnose.js");
    return awsPermissions(["firehose:PutRecordBatch"], `deliverystream/${options.StreamName}`, options, context);
  },
});
