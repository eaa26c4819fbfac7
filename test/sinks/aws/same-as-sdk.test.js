import assert from "node:assert/strict";
import { test } from "node:test";
import { FirehoseClient, PutRecordBatchCommand } from "@aws-sdk/client-firehose";
import { KinesisClient, PutRecordsCommand } from "@aws-sdk/client-kinesis";
import { partition } from "@aws-sdk/core/client";
import { NodeHttpHandler } from "@smithy/node-http-handler";
import fc from "fast-check";
import { resolveEndpoint } from "#src/sinks/aws/endpoint.js";
import * as services from "#src/sinks/aws/services.js";
import { Signer } from "#src/sinks/aws/signer.js";
import { openSink, useAws, useEnv } from "./harness.js";

const LINES = ["one", 'zwei "ü"', "three 😀"];

for (const [type, Client, commandFor] of [
  [
    "KinesisStream",
    KinesisClient,
    (records) =>
      new PutRecordsCommand({
        StreamName: "web",
        Records: records.map(({ partitionKey }, at) => ({
          Data: Buffer.from(`${LINES[at]}\n`),
          PartitionKey: partitionKey,
        })),
      }),
  ],
  [
    "KinesisFirehose",
    FirehoseClient,
    () =>
      new PutRecordBatchCommand({
        DeliveryStreamName: "web",
        Records: LINES.map((line) => ({ Data: Buffer.from(`${line}\n`) })),
      }),
  ],
]) {
  test(`${type} sends the body, headers and signature that the SDK sends`, async (t) => {
    const aws = await useAws(t, undefined, { AWS_SESSION_TOKEN: "token/+=" });
    aws.keys.get("test-key").token = "token/+=";
    t.mock.timers.enable({ apis: ["Date"], now: Date.now() });
    const seen = [];
    aws.fault = ({ path, headers }, _, body) => {
      const { "user-agent": _agent, connection: _connection, ...rest } = headers;
      seen.push({ path, headers: rest, body: body.toString() });
    };
    const endpoint = `${aws.url}/a b/c`;
    await (await openSink(t, { ServiceURL: endpoint }, { type })).send(LINES);

    const client = new Client({ endpoint, requestHandler: new NodeHttpHandler() });
    t.after(() => client.destroy());
    const dropTelemetry = (next) => (args) => {
      for (const name of ["amz-sdk-invocation-id", "amz-sdk-request", "x-amz-user-agent"])
        delete args.request.headers[name];
      return next(args);
    };
    client.middlewareStack.addRelativeTo(dropTelemetry, { relation: "before", toMiddleware: "httpSigningMiddleware" });
    await client.send(commandFor(aws.records));
    assert.equal(seen.length, 2);
    assert.deepEqual(seen[0], seen[1]);
  });
}

test("signatures equal the SDK's across days, secrets, paths and headers", async () => {
  useEnv();
  const word = fc.stringMatching(/^[\w/+=]{1,40}$/);
  const request = fc.record({
    now: fc.integer({ min: 1.7e12, max: 1.7e12 + 3 * 86_400_000 }),
    credentials: fc.record({
      accessKeyId: fc.constant("key"),
      secretAccessKey: fc.constantFrom("one", "two"),
      sessionToken: fc.option(word, { nil: undefined }),
    }),
    headers: fc.dictionary(fc.constantFrom("x-a", "x-a-b", "x-b", "user-agent", "pragma", "sec-x", "via"), fc.string()),
    body: fc.uint8Array(),
  });
  const check = async (path, requests) => {
    const url = new URL(`https://example.invalid:8443${path}`);
    const ours = new Signer(url, "eu-west-1", "kinesis");
    for (const { now, credentials, headers, body } of requests) {
      const sdk = await new KinesisClient({ region: "eu-west-1", credentials: { ...credentials } }).config.signer();
      const unsigned = {
        method: "POST",
        path: url.pathname,
        headers: { ...headers, host: url.host, "content-length": `${body.length}` },
        body,
      };
      const expected = await sdk.sign(unsigned, { signingDate: new Date(now) });
      // A first call with another body leaves a draft for the second to reuse.
      ours.sign(headers, Buffer.from("another"), credentials, now);
      const lines = ours.sign(headers, body, credentials, now).split("\r\n").slice(0, -1);
      assert.deepEqual(Object.fromEntries(lines.map((line) => /^(.*?): (.*)$/.exec(line).slice(1))), expected.headers);
    }
  };
  const paths = fc.constantFrom("/", "/a/", "/a//b", "/ü (1)*~", "/%2F:@");
  await fc.assert(fc.asyncProperty(paths, fc.array(request, { minLength: 1, maxLength: 5 }), check), {
    seed: 3,
    numRuns: 40,
  });
});

test("endpoints equal the SDK's in every partition, with FIPS and dual-stack", async () => {
  const regions = [
    "us-east-1",
    "ap-southeast-7",
    "il-central-1",
    "cn-north-1",
    "us-gov-west-1",
    "eusc-de-east-1",
    "us-iso-east-1",
  ];
  assert.equal(new Set(regions.map((region) => partition(region).name)).size, 5);
  for (const service of Object.values(services)) {
    const { config } = new (await service.sdk()).Client({ region: "us-east-1" });
    for (const Region of regions) {
      for (const [UseFIPS, UseDualStack] of [
        [false, false],
        [true, false],
        [false, true],
        [true, true],
      ]) {
        useEnv({
          AWS_ENDPOINT_URL: undefined,
          AWS_USE_FIPS_ENDPOINT: `${UseFIPS}`,
          AWS_USE_DUALSTACK_ENDPOINT: `${UseDualStack}`,
        });
        const { url } = config.endpointProvider({ Region, UseFIPS, UseDualStack });
        assert.equal((await resolveEndpoint(service, Region, {})).href, url.href);
      }
    }
  }
});
