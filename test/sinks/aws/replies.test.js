import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { replyError, serviceError } from "#src/sinks/aws/errors.js";
import { ReplyParser } from "#src/sinks/aws/http/reply-parser.js";
import { openSink, useAws } from "./harness.js";

test("errors are classed by service, code and status", () => {
  const classes = {
    throttled: [
      "kinesis ProvisionedThroughputExceededException",
      "kinesis KMSThrottlingException",
      "kinesis LimitExceededException",
      "firehose ServiceUnavailableException 500",
      "logs ThrottlingException",
      "monitoring Throttling",
      "logs  429",
    ],
    retry: [
      "kinesis InternalFailureException 500",
      "logs ServiceUnavailableException 503",
      "logs OperationAbortedException",
      "monitoring InternalServiceFault 500",
      "kinesis RequestTimeout",
      "kinesis NeverHeardOf 500",
      "kinesis  502",
    ],
    fix: [
      "kinesis ResourceNotFoundException",
      "kinesis KMSDisabledException",
      "firehose InvalidKMSResourceException",
      "firehose InvalidSourceException",
      "logs LimitExceededException",
      "logs AccessDeniedException",
      "kinesis ExpiredTokenException",
      "kinesis NeverHeardOf",
      "kinesis  307",
      "kinesis  400",
      "kinesis  407",
    ],
    never: [
      "kinesis InvalidArgumentException",
      "firehose ValidationException",
      "logs InvalidParameterException",
      "monitoring InvalidParameterValue",
      "monitoring MissingRequiredParameterException",
      "kinesis  413",
    ],
  };
  for (const [kind, rows] of Object.entries(classes)) {
    for (const row of rows) {
      const [service, code, status = 400] = row.split(" ");
      assert.equal(serviceError(service, "place", Number(status), code).kind, kind, row);
    }
  }
});

test("a complaint about the resource is not held against the records", () => {
  for (const detail of [
    "1 validation error detected: Value 'a b' at 'streamName' failed to satisfy constraint",
    "This operation is not permitted on KinesisStreamAsSource delivery stream type.",
  ]) {
    assert.equal(serviceError("firehose", "place", 400, "InvalidArgumentException", detail).kind, "fix");
  }
});

test("a value that the service quotes neither reaches the message nor sways its class", () => {
  const detail = "Value 'secret namespace' at 'records.1.member.partitionKey' failed.";
  const { kind, message } = serviceError("kinesis", "place", 400, "ValidationException", detail);
  assert.equal(kind, "never");
  assert.equal(message, "place: ValidationException: Value at 'records.1.member.partitionKey' failed");
});

test("the code is found in the body or a header, without its prefix or suffix", () => {
  const codeOf = (body, headers = {}) =>
    replyError("logs", "place", { status: 400, body: Buffer.from(body), header: (name) => headers[name] }).code;
  assert.equal(codeOf('{"__type":"com.amazonaws.logs#ThrottlingException"}'), "ThrottlingException");
  assert.equal(
    codeOf("null", { "x-amzn-errortype": "AccessDeniedException:http://internal/#x" }),
    "AccessDeniedException",
  );
  assert.equal(codeOf("", { "x-amzn-query-error": "MissingParameter;Sender" }), "MissingParameter");
  assert.equal(codeOf("<html>"), undefined);
});

test("a missing stream is named with its region, the cause and the fix", async (t) => {
  await useAws(t, { streams: [] });
  await assert.rejects((await openSink(t)).send(), {
    kind: "fix",
    message:
      'Kinesis stream "web" in us-east-1: ResourceNotFoundException: Stream web under account 000000000000 not found. Fix: create it, or correct its name or the Region',
  });
});

test("a 200 that does not account for every entry is never a success", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t);
  const taken = '{"SequenceNumber":"1","ShardId":"s"}';
  for (const reply of [
    "",
    "{}",
    "<html>Please sign in</html>",
    '{"status":"ok"}',
    `{"FailedRecordCount":0,"Records":[${taken}`,
    `{"FailedRecordCount":0,"Records":[${taken}]}`,
    `{"FailedRecordCount":0,"Records":[${taken},${taken},${taken}]}`,
    `{"FailedRecordCount":1,"Records":[${taken},{}]}`,
    `{"Records":[${taken},"text"]}`,
  ]) {
    aws.fault = () => ({ reply });
    await assert.rejects(sink.send(["a", "b"]), { kind: "retry" }, reply);
  }
});

test("each entry's own code decides, whatever the count says and however the JSON is laid out", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t);
  const Records = [
    { SequenceNumber: "1", ErrorCode: null },
    { SequenceNumber: null, ErrorCode: "InternalFailure" },
  ];
  for (const FailedRecordCount of [undefined, 0, 1]) {
    aws.fault = () => ({ reply: `${JSON.stringify({ FailedRecordCount, Records }, null, 2)}\n` });
    assert.deepEqual(await sink.send(["a", "b"]), [
      { index: 1, kind: "retry", reason: 'Kinesis stream "web": InternalFailure' },
    ]);
  }
});

test("a reply reads the same however it is framed and however its bytes are split", () => {
  const chunk = (part) => `${part.length.toString(16)};x=1\r\n${part}\r\n`;
  const framings = {
    length: (parts) => `Content-Length: ${parts.join("").length}\r\n\r\n${parts.join("")}`,
    chunks: (parts) => `transfer-encoding: chunked\r\n\r\n${parts.map(chunk).join("")}0\r\n\r\n`,
    trailers: (parts) => `Transfer-Encoding:chunked\r\n\r\n${parts.map(chunk).join("")}0\r\nLate: 1\r\n\r\n`,
    close: (parts) => `\r\n${parts.join("")}`,
  };
  const part = fc.string({ unit: fc.constantFrom("a", "0", "\r\n", "\xff"), minLength: 1, maxLength: 30 });
  const parser = new ReplyParser();
  const check = (parts, framing, interim, steps) => {
    const head = `${interim ? "HTTP/1.1 100 Continue\r\n\r\n" : ""}HTTP/1.1 400 Bad\r\nX-Name:  Value \r\n`;
    const wire = Buffer.from(head + framings[framing](parts), "latin1");
    let reply;
    for (let at = 0, turn = 0; at < wire.length; turn++) {
      assert.equal(reply, undefined);
      const piece = wire.subarray(at, at + steps[turn % steps.length]);
      reply = parser.push(piece);
      at += piece.length;
    }
    if (framing === "close") reply = parser.end();
    assert.deepEqual(
      [reply.status, reply.header("x-name"), reply.body.toString("latin1"), parser.reusable],
      [400, "Value", parts.join(""), framing !== "close"],
    );
  };
  const steps = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 });
  fc.assert(fc.property(fc.array(part), fc.constantFrom(...Object.keys(framings)), fc.boolean(), steps, check), {
    seed: 4,
    numRuns: 500,
  });
});

test("a reply that is malformed, cut short or endless is refused", () => {
  const parse = (text) => {
    const parser = new ReplyParser();
    return parser.push(Buffer.from(text)) ?? parser.end();
  };
  const ok = "HTTP/1.1 200 OK\r\n";
  assert.equal(parse(`${ok}Content-Length: 3\r\n\r\n{}`), undefined);
  assert.equal(parse(`${ok}Transfer-Encoding: chunked\r\n\r\n2\r\n{}\r\n`), undefined);
  assert.throws(() => parse("220 mail ready\r\n\r\n"), /not HTTP/);
  assert.throws(() => parse(`${ok}Content-Length: -1\r\n\r\n`), /malformed length/);
  assert.throws(() => parse(`${ok}Transfer-Encoding: chunked\r\n\r\nzz\r\n`), /malformed chunk/);
  assert.throws(() => parse(ok + "x".repeat(70_000)), /over 64 KiB/);
  assert.throws(() => parse(`${ok}\r\n${"x".repeat(4 << 20)}`), /over 4 MiB/);
});
