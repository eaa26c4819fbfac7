import { defineSink } from "../../contracts/sink.js";
import { recordBytesWithin } from "../aws/entries/options.js";
import { checkAwsOptions } from "../aws/options.js";
import { awsPlace, inRegion } from "../aws/place.js";
import { kinesisOptions, MAX_KEY_LENGTH } from "./options.js";

const RANDOM_KEY_BYTES = 10;

export const kinesisStream = defineSink({
  type: "KinesisStream",
  summary: "Delivers records to a Kinesis data stream, each followed by a newline.",
  options: kinesisOptions,
  check: checkAwsOptions,
  where: (options) => inRegion(`stream ${options.StreamName}`, options),
  destination: (options) => ["kinesis", options.StreamName, awsPlace(options)],
  recordRules({ PartitionKey, MaxRecordSizeInKiB, Compression }) {
    // A UTF-16 unit takes at most three bytes of UTF-8.
    const keyBytes = PartitionKey ? MAX_KEY_LENGTH * 3 : RANDOM_KEY_BYTES;
    return { maxBytes: recordBytesWithin(MaxRecordSizeInKiB * 1024 - keyBytes, Compression), label: PartitionKey };
  },
  create: async (options, context) => (await import("./destination.js")).createKinesis(options, context),
  diagnose: async (options, context) => (await import("./diagnose.js")).diagnoseKinesis(options, context),
  async permissions(options, context) {
    const { awsPermissions } = await import("../aws/diagnose.js");
    return awsPermissions(["kinesis:PutRecords"], `stream/${options.StreamName}`, options, context);
  },
});
