// The other end of a benchmark. It shares the machine with what is measured, so it does as little as it can: it counts
// entries, and decodes one request in fifty.
import { createServer } from "node:https";
import { gunzipSync } from "node:zlib";
import { loopbackCertificate } from "../../test/support/aws/certificate.js";
import { LINES, numberIn } from "./lines.js";
import { STEP_WORKLOADS } from "./step-workloads.js";
import { WORKLOADS } from "./workloads.js";

const CHECK_EVERY = 50;
const KPL_MAGIC = 0xf3899ac2;
const KINESIS_ENTRY = `{"SequenceNumber":"${"4".repeat(56)}","ShardId":"shardId-000000000001"}`;
const FIREHOSE_ENTRY = `{"RecordId":"${"r".repeat(224)}"}`;
const REPLIES = {
  PutRecords: (count) => `{"FailedRecordCount":0,"Records":[${Array(count).fill(KINESIS_ENTRY)}]}`,
  PutRecordBatch: (count) =>
    `{"Encrypted":false,"FailedPutCount":0,"RequestResponses":[${Array(count).fill(FIREHOSE_ENTRY)}]}`,
  PutLogEvents: () => '{"nextSequenceToken":"1"}',
};
const replies = new Map();

let run = {};
let tally;

function isRight(text) {
  const { kind, holds } = WORKLOADS[run.workload] ?? STEP_WORKLOADS[run.workload];
  // Fluent Bit leaves the newline on a lone field.
  return holds(text.replace(/\n$/, ""), LINES[kind](numberIn(text), run.lineBytes));
}

function textsIn(body) {
  const { Records, logEvents } = JSON.parse(body);
  return logEvents?.map(({ message }) => message) ?? Records.map(({ Data }) => Buffer.from(Data, "base64").toString());
}

function occurrences(bytes, text) {
  const mark = Buffer.from(text);
  let count = 0;
  for (let at = bytes.indexOf(mark); at >= 0; at = bytes.indexOf(mark, at + mark.length)) count++;
  return count;
}

/** Aggregated or compressed entries hold many lines each. */
function linesInPacked(body) {
  const blobs = JSON.parse(body).Records.map(({ Data }) => Buffer.from(Data, "base64"));
  const unzipped = blobs.map((blob) =>
    blob.readUInt32BE() !== KPL_MAGIC && blob[0] === 0x1f ? gunzipSync(blob) : blob,
  );
  return unzipped.reduce((sum, blob) => sum + occurrences(blob, "] id"), 0);
}

function take(operation, body) {
  const entries = occurrences(body, operation === "PutLogEvents" ? '"message"' : '"Data"');
  tally.records += run.packed ? linesInPacked(body) : entries;
  tally.entries += entries;
  tally.bytes += body.length;
  if (run.timed) for (const text of textsIn(body)) tally.delays.push(Date.now() - Number(text.slice(0, 13)));
  else if (run.workload && !run.packed && tally.requests % CHECK_EVERY === 0) {
    for (const text of textsIn(body).filter((_, at) => at % 25 === 0)) {
      tally.checked++;
      if (!isRight(text)) tally.wrong ??= text;
    }
  }
  tally.requests++;
  if (tally.records >= run.expected && !tally.complete) {
    tally.complete = true;
    process.send({ complete: true });
  }
  return entries;
}

const { ca, ...identity } = loopbackCertificate();
const server = createServer({ ...identity, ecdhCurve: "X25519", keepAliveTimeout: 60_000 }, (request, response) => {
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => {
    const operation = request.headers["x-amz-target"]?.split(".")[1];
    if (run.down) return void response.writeHead(503).end();
    if (!request.headers.authorization?.startsWith("AWS4-HMAC-SHA256 ")) tally.wrong ??= "an unsigned request";
    const entries = REPLIES[operation] ? take(operation, Buffer.concat(chunks)) : 0;
    const key = `${operation} ${operation === "PutLogEvents" ? 0 : entries}`;
    if (!replies.has(key)) replies.set(key, Buffer.from(REPLIES[operation]?.(entries) ?? "{}"));
    const reply = replies.get(key);
    const headers = {
      "content-type": "application/x-amz-json-1.1",
      "content-length": reply.length,
      "x-amzn-RequestId": "1",
    };
    const answer = () => response.writeHead(200, headers).end(reply);
    if (run.delayMs) setTimeout(answer, run.delayMs);
    else answer();
  });
});

process.on("message", (message) => {
  if (message.run) {
    run = { lineBytes: 256, ...message.run };
    tally = { records: 0, entries: 0, requests: 0, bytes: 0, checked: 0, delays: [] };
  }
  process.send({ tally });
});
process.on("disconnect", () => process.exit());
server.listen(0, "127.0.0.1", () => process.send({ port: server.address().port, ca }));
