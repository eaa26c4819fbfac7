// What the tests of sinks through the real agent share.
import assert from "node:assert/strict";

export const KINESIS = { SinkType: "KinesisStream", StreamName: "web", BufferInterval: 0.05 };
export const LOGS = { SinkType: "CloudWatchLogs", LogGroup: "web", LogStream: "main", BufferInterval: 0.05 };
export const S3 = { SinkType: "S3", BucketName: "logs", FileName: "app", BufferInterval: 0.05 };

export const page = (status) => ({ status, reply: "<html>Blocked</html>", headers: { "content-type": "text/html" } });

/** Each line once, in any order. */
export function assertArrived(mock, lines) {
  const arrived = mock.lines().sort();
  assert.equal(arrived.length, lines.length);
  assert.ok(lines.toSorted().every((line, at) => line === arrived[at]));
}
