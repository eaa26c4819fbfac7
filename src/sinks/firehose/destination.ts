import type { PutRecordBatchInput } from "@aws-sdk/client-firehose";
import type { SinkContext } from "../../contracts/sink.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { awsDestination } from "../aws/destination.js";
import { type EntryApi, entryDestination } from "../aws/entries/destination.js";
import type { Packing } from "../aws/entries/encoder.js";
import { gzipEntry } from "../aws/entries/gzip.js";
import { AGGREGATE_BYTES, checkStreamName } from "../aws/entries/options.js";
import type { PlainEntry } from "../aws/entries/plain.js";
import { FIREHOSE } from "../aws/services.js";
import { type FirehoseOptions, MAX_NAME_LENGTH } from "./options.js";

const COMBINED_BYTES = 5000;

const PUT_RECORD_BATCH: EntryApi = {
  service: FIREHOSE,
  operation: "PutRecordBatch",
  results: "RequestResponses",
  failedCount: "FailedPutCount",
  receipt: "RecordId",
};

export async function createFirehose(options: FirehoseOptions, context: SinkContext) {
  const name = checkStreamName(await expandGlobals(options.StreamName, context), MAX_NAME_LENGTH);
  const gzip = options.Compression === "gzip";
  // The bill is for compressed bytes, so it takes more lines to fill an entry.
  const joinBytes = gzip ? AGGREGATE_BYTES : COMBINED_BYTES;
  const packing: Packing = {
    open: `{"DeliveryStreamName":"${name}","Records":[`,
    close: "]}",
    joinBytes: options.CombineRecords ? joinBytes : undefined,
    repack: gzip ? gzipEntry : undefined,
  };
  const inputOf = (entries: PlainEntry[]): PutRecordBatchInput => ({
    DeliveryStreamName: name,
    Records: entries.map(({ data }) => ({ Data: data })),
  });
  const stream = { api: PUT_RECORD_BATCH, resource: `Firehose stream "${name}"`, packing, inputOf, options };
  return awsDestination(FIREHOSE, options, context, (client) => entryDestination(client, stream));
}
