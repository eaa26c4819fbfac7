import { randomInt } from "node:crypto";
import type { PutRecordsInput } from "@aws-sdk/client-kinesis";
import type { SinkContext } from "../../contracts/sink.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { awsDestination } from "../aws/destination.js";
import { type EntryApi, entryDestination } from "../aws/entries/destination.js";
import type { Packing } from "../aws/entries/encoder.js";
import { gzipEntry } from "../aws/entries/gzip.js";
import { AGGREGATE_BYTES, checkStreamName } from "../aws/entries/options.js";
import type { PlainEntry } from "../aws/entries/plain.js";
import { KINESIS } from "../aws/services.js";
import { aggregate } from "./kpl.js";
import { type KinesisOptions, MAX_NAME_LENGTH } from "./options.js";
import { hotKeyExplainer, partitionKeys } from "./partition-keys.js";

const PUT_RECORDS: EntryApi = {
  service: KINESIS,
  operation: "PutRecords",
  results: "Records",
  failedCount: "FailedRecordCount",
  receipt: "SequenceNumber",
};

export async function createKinesis(options: KinesisOptions, context: SinkContext) {
  const name = checkStreamName(await expandGlobals(options.StreamName, context), MAX_NAME_LENGTH);
  const packing: Packing = {
    open: '{"Records":[',
    close: `],"StreamName":"${name}"}`,
    keys: options.PartitionKey ? partitionKeys : "random",
    joinBytes: options.Aggregation === "none" ? undefined : AGGREGATE_BYTES,
    repack: chooseRepack(options),
  };
  const inputOf = (entries: PlainEntry[]): PutRecordsInput => ({
    StreamName: name,
    Records: entries.map(({ data, key }) => ({ Data: data, PartitionKey: key })),
  });
  const stream = { api: PUT_RECORDS, resource: `Kinesis stream "${name}"`, packing, inputOf, options };
  return awsDestination(KINESIS, options, context, (client) => ({
    ...entryDestination(client, stream),
    explainHotLabel: options.PartitionKey ? hotKeyExplainer(options.PartitionKey) : undefined,
  }));
}

function chooseRepack({ Aggregation, Compression }: KinesisOptions): Packing["repack"] {
  const gzip = Compression === "gzip" ? gzipEntry : undefined;
  if (Aggregation !== "kpl") return gzip;
  return (entry) => {
    // Compressed one by one, so that a consumer sees the same records whether or not they were aggregated.
    const records = entry.lines().map((data) => gzip?.({ data, key: "" }).data ?? data);
    // A lone record goes as it is: it may be too large to wrap, and consumers take both forms.
    if (records.length === 1) return { data: records[0]!, key: entry.key };
    const key = entry.key || String(randomInt(2 ** 32));
    return { data: aggregate(key, records), key };
  };
}
