// Kinesis PutRecords and Firehose PutRecordBatch.
import { hasOnly, isList, matches, Rejection, ruleOf } from "./rules.js";

const must = ruleOf("ValidationException");
const mustParse = ruleOf("SerializationException");
// As long as the services' own, so that replies cost a client what real ones do.
const KINESIS_RECEIPT = JSON.stringify({ SequenceNumber: "4".repeat(56), ShardId: "shardId-000000000000" });
const FIREHOSE_RECEIPT = JSON.stringify({ RecordId: "Ab3+".repeat(56) });

function decode(text) {
  const data = Buffer.from(text ?? "?", "base64");
  mustParse(data.toString("base64") === text, "Data is not base64");
  return data;
}

function mustExist(stream, { streams }) {
  if (streams && !streams.includes(stream)) {
    throw new Rejection("ResourceNotFoundException", `Stream ${stream} under account 000000000000 not found.`);
  }
}

function DescribeStreamSummary({ StreamName }, { settings }) {
  mustExist(StreamName, settings);
  return JSON.stringify({ StreamDescriptionSummary: { StreamName, StreamStatus: "ACTIVE" } });
}

function DescribeDeliveryStream({ DeliveryStreamName }, { settings }) {
  mustExist(DeliveryStreamName, settings);
  const stream = { DeliveryStreamName, DeliveryStreamStatus: "ACTIVE", DeliveryStreamType: "DirectPut" };
  return JSON.stringify({ DeliveryStreamDescription: stream });
}

/** Accepts the entries that the fault does not refuse, and returns how many failed and the list for the reply. */
function answerEach(records, stream, receipt, { settings, refuse, accept }) {
  mustExist(stream, settings);
  const codes = records.map((record, index) => refuse(record, index));
  accept(records.filter((_, index) => !codes[index]));
  const results = codes.map((code) =>
    code ? JSON.stringify({ ErrorCode: code, ErrorMessage: "Injected." }) : receipt,
  );
  return [codes.filter(Boolean).length, results.join()];
}

function PutRecords(input, call) {
  const { StreamName: stream, Records } = input;
  must(hasOnly(input, "StreamName", "Records"), "an unknown member");
  must(matches(stream, /^[\w.-]{1,128}$/), "Value at 'streamName' failed to satisfy constraint");
  must(isList(Records, 1, 500), "Records must have 1 to 500 entries");
  let total = 0;
  const records = Records.map((entry) => {
    const { PartitionKey: partitionKey } = entry;
    must(hasOnly(entry, "Data", "PartitionKey"), "an unknown member in an entry");
    must(
      matches(partitionKey, /^.{1,256}$/s) && partitionKey.isWellFormed(),
      "PartitionKey must have 1 to 256 characters",
    );
    const data = decode(entry.Data);
    const size = data.length + Buffer.byteLength(partitionKey);
    must(size <= (call.settings.maxRecordBytes ?? 1 << 20), "a record is too large");
    total += size;
    return { stream, region: call.region, data, partitionKey };
  });
  must(total <= 10 << 20, "the request is over 10 MiB");
  const [failed, results] = answerEach(records, stream, KINESIS_RECEIPT, call);
  return `{"FailedRecordCount":${failed},"Records":[${results}]}`;
}

function PutRecordBatch(input, call) {
  const { DeliveryStreamName: stream, Records } = input;
  must(hasOnly(input, "DeliveryStreamName", "Records"), "an unknown member");
  must(matches(stream, /^[\w.-]{1,64}$/), "Value at 'deliveryStreamName' failed to satisfy constraint");
  must(isList(Records, 1, 500), "Records must have 1 to 500 entries");
  let total = 0;
  const records = Records.map((entry) => {
    must(hasOnly(entry, "Data"), "an unknown member in an entry");
    const data = decode(entry.Data);
    must(data.length <= 1_024_000, "a record is too large");
    total += data.length;
    return { stream, region: call.region, data };
  });
  must(total <= 4 << 20, "the request is over 4 MiB");
  const [failed, results] = answerEach(records, stream, FIREHOSE_RECEIPT, call);
  return `{"Encrypted":false,"FailedPutCount":${failed},"RequestResponses":[${results}]}`;
}

export const kinesis = {
  name: "kinesis",
  target: "Kinesis_20131202",
  json: "1.1",
  refusal: "ProvisionedThroughputExceededException",
  operations: { DescribeStreamSummary, PutRecords },
};

export const firehose = {
  name: "firehose",
  target: "Firehose_20150804",
  json: "1.1",
  refusal: "ServiceUnavailableException",
  operations: { DescribeDeliveryStream, PutRecordBatch },
};
