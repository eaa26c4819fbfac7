// The plain way: read lines, make record objects, and call the SDK with a few requests in flight.
import { createReadStream } from "node:fs";
import { KinesisClient, PutRecordsCommand } from "@aws-sdk/client-kinesis";
import { NodeHttpHandler } from "@smithy/node-http-handler";

const client = new KinesisClient({ requestHandler: new NodeHttpHandler() });
const open = new Set();
let records = [];
let rest = "";

async function send() {
  const request = client
    .send(new PutRecordsCommand({ StreamName: "bench", Records: records }))
    .then(() => open.delete(request));
  open.add(request);
  records = [];
  if (open.size >= 4) await Promise.race(open);
}

for await (const chunk of createReadStream(process.argv[2], { encoding: "utf8", highWaterMark: 1 << 18 })) {
  const lines = (rest + chunk).split("\n");
  rest = lines.pop();
  for (const line of lines) {
    records.push({ Data: Buffer.from(`${line}\n`), PartitionKey: String(Math.random() * 1e6) });
    if (records.length === 500) await send();
  }
}
if (records.length > 0) await send();
// Stays to be measured.
setInterval(() => {}, 1000);
