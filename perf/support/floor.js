// What no sender in Node can go below: hash one fixed body and write it to bare TLS sockets, again and again.
import { createHash } from "node:crypto";
import { connect } from "node:tls";
import { LINES } from "./lines.js";

const entry = (number) => ({ Data: btoa(`${LINES.plain(number, 256)}\n`), PartitionKey: "123456" });
const body = Buffer.from(
  JSON.stringify({ StreamName: "bench", Records: Array.from({ length: 500 }, (_, at) => entry(at)) }),
);
const { hostname, port } = new URL(process.env.AWS_ENDPOINT_URL);
let left = Number(process.argv[3]) / 500;

function send(socket) {
  if (left-- <= 0) return;
  const hash = createHash("sha256").update(body).digest("hex");
  const headers = `host: ${hostname}\r\nx-amz-target: Kinesis_20131202.PutRecords\r\nauthorization: AWS4-HMAC-SHA256 ${hash}`;
  socket.cork();
  socket.write(`POST / HTTP/1.1\r\n${headers}\r\ncontent-length: ${body.length}\r\n\r\n`);
  socket.write(body);
  socket.uncork();
}

for (let count = 0; count < 4; count++) {
  const socket = connect({ host: hostname, port }, () => send(socket));
  let last = 0;
  socket.on("data", (chunk) => {
    // Only the end of a reply has these two bytes.
    if (chunk.at(-1) === 0x7d && (chunk.at(-2) ?? last) === 0x5d) send(socket);
    last = chunk.at(-1);
  });
}
