import assert from "node:assert/strict";
import http from "node:http";
import { test } from "node:test";
import { KinesisClient, PutRecordsCommand } from "@aws-sdk/client-kinesis";
import { resolveEndpoint } from "#src/sinks/aws/endpoint.js";
import { environmentProxy } from "#src/sinks/aws/http/proxy.js";
import { sdkClientConfig, sdkError } from "#src/sinks/aws/sdk.js";
import { FIREHOSE, KINESIS, LOGS } from "#src/sinks/aws/services.js";
import { loopbackCertificate } from "../../support/aws/certificate.js";
import { startAws } from "../../support/aws/endpoint.js";
import { startProxy } from "../../support/aws/proxy.js";
import { listen } from "../../support/aws/server.js";
import { contextOf } from "../../support/records.js";
import { fileWith, numbered, openSink, useAws, useEnv, using } from "./harness.js";

const hostOf = ({ url }) => new URL(url).host;

test("many requests share a few connections, and those open at once keep their own bodies", async (t) => {
  const aws = await useAws(t, { tls: true });
  const sink = await openSink(t, { CABundle: aws.caFile });
  const expected = [];
  for (let round = 1; round <= 4; round++) {
    aws.fault = () => aws.until(() => aws.requests.length === round * 16);
    const requests = numbered(16, round).map((prefix) => numbered(100, prefix));
    await Promise.all(requests.map((lines) => sink.send(lines)));
    expected.push(...requests.flat());
  }
  assert.deepEqual(aws.lines().sort(), expected.sort());
  assert.deepEqual([aws.connections, aws.mostOpen], [16, 16]);
});

for (const tls of [false, true]) {
  test(`a connection that the server closed while idle is no failure, ${tls ? "with" : "without"} TLS`, async (t) => {
    const aws = await useAws(t, { tls });
    const sink = await openSink(t, { CABundle: aws.caFile });
    for (const line of numbered(3)) {
      assert.deepEqual(await sink.send([line]), []);
      aws.dropConnections();
    }
    assert.deepEqual(aws.lines(), numbered(3));
  });
}

test("resets, an outage and a closed port are passing faults", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t);
  for (const reset of ["before", "after"]) {
    aws.fault = () => ({ reset });
    await assert.rejects(sink.send([reset]), { kind: "retry" });
  }
  aws.fault = undefined;
  aws.outage = true;
  await assert.rejects(sink.send(), { kind: "retry" });
  aws.outage = false;
  await sink.send(["back"]);
  assert.deepEqual(aws.lines(), ["after", "back"]);
  await aws.close();
  await assert.rejects(sink.send(), { kind: "retry", message: /ECONNREFUSED/ });
});

test("the deadline ends a request that is never answered, and its connection is not used again", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t);
  const deadline = new AbortController();
  aws.fault = () => {
    deadline.abort();
    return { stall: "before" };
  };
  await assert.rejects(sink.send(["lost"], deadline), { kind: "retry", message: /no answer in time/ });
  aws.fault = undefined;
  await sink.send(["next"]);
  assert.deepEqual([aws.lines(), aws.connections], [["next"], 2]);
});

test("a refusal that comes before the request is all written does not spoil the next request", async (t) => {
  useEnv();
  const lengths = [];
  const server = http.createServer((request, response) => {
    lengths.push(Number(request.headers["content-length"]) > 1e6);
    request.pause();
    response.writeHead(lengths.length === 1 ? 413 : 503).end();
  });
  const { port } = await using(t, listen(server));
  const sink = await openSink(t, { ServiceURL: `http://127.0.0.1:${port}`, MaxRecordSizeInKiB: 10_240 });
  await assert.rejects(sink.send([Buffer.alloc(sink.maxBytes)]), { kind: "never" });
  await assert.rejects(sink.send(), { message: /HTTP 503/ });
  assert.deepEqual(lengths, [true, false]);
});

test("a redirect is not followed", async (t) => {
  const elsewhere = await using(t, startAws());
  const aws = await useAws(t);
  aws.fault = () => ({ status: 307, headers: { location: elsewhere.url } });
  await assert.rejects((await openSink(t)).send(), { kind: "fix", message: /HTTP 307.*not followed/ });
  assert.equal(elsewhere.connections, 0);
});

test("a private authority is trusted only once it is named", async (t) => {
  const aws = await useAws(t, { tls: true });
  const otherCa = fileWith(loopbackCertificate().ca);
  for (const CABundle of [undefined, otherCa]) {
    await assert.rejects((await openSink(t, { CABundle })).send(), {
      kind: "fix",
      message: /certificate.*Fix: .*CABundle/,
    });
  }
  await assert.rejects((await openSink(t, { CABundle: fileWith("text") })).send(), { kind: "fix", message: /no PEM/ });
  assert.equal(aws.requests.length, 0);
  for (const variable of ["AWS_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"]) {
    useEnv({ AWS_ENDPOINT_URL: aws.url, [variable]: aws.caFile });
    await (await openSink(t, { CABundle: otherCa })).send([variable]);
  }
  assert.deepEqual(aws.lines(), ["AWS_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"]);
});

test("ProxyHost tunnels TLS over one connection, and wins over the environment", async (t) => {
  const [proxy, unused] = [await using(t, startProxy()), await using(t, startProxy())];
  const aws = await useAws(t, { tls: true }, { HTTPS_PROXY: unused.url, NO_PROXY: "*" });
  const sink = await openSink(t, { ProxyHost: "127.0.0.1", ProxyPort: proxy.port, CABundle: aws.caFile });
  await sink.send(numbered(500));
  await sink.send(numbered(500));
  assert.deepEqual([proxy.seen, unused.seen, aws.received], [[`CONNECT ${hostOf(aws)}`], [], 1000]);
});

for (const [tls, variable] of [
  [true, "HTTPS_PROXY"],
  [false, "http_proxy"],
]) {
  test(`${variable} is used with its login, and a refused login is a fault to fix`, async (t) => {
    const proxy = await using(t, startProxy({ login: "me:p@ss" }));
    const aws = await useAws(t, { tls }, { [variable]: `me:wrong@${hostOf(proxy)}` });
    const error = await (await openSink(t, { CABundle: aws.caFile })).send().catch((thrown) => thrown);
    assert.deepEqual([error.kind, /HTTP 407/.test(error.message), /wrong/.test(error.message)], ["fix", true, false]);

    process.env[variable] = `http://me:p%40ss@${hostOf(proxy)}`;
    await (await openSink(t, { CABundle: aws.caFile })).send();
    assert.equal(proxy.seen[1], tls ? `CONNECT ${hostOf(aws)}` : `POST ${aws.url}/`);
    assert.equal(aws.received, 1);
  });

  test(`an SDK client gets the same credentials, headers and network, with ${variable}`, async (t) => {
    const proxy = await using(t, startProxy({ login: "me:pass" }));
    const aws = await useAws(t, { tls, streams: ["web"] }, { [variable]: `me:pass@${hostOf(proxy)}` });
    aws.keys.set("own", { secret: "own-secret" });
    const options = { AccessKey: "own", SecretKey: "own-secret", Region: "eu-west-3", CABundle: aws.caFile };
    const config = await sdkClientConfig({ ...options, CustomAWSClientHeaders: { "X-Amz-Team": "web" } }, contextOf());
    const client = config.equip(new KinesisClient(config));
    t.after(() => client.destroy());
    const put = (StreamName) =>
      client.send(new PutRecordsCommand({ StreamName, Records: [{ Data: Buffer.from("x"), PartitionKey: "k" }] }));
    await put("web");
    const [{ accessKey, region, headers }] = aws.requests;
    assert.deepEqual([accessKey, region, headers["x-amz-team"], proxy.seen.length], ["own", "eu-west-3", "web", 1]);
    const { kind, code } = await put("other").catch((error) => sdkError("kinesis", "it", error));
    assert.deepEqual([kind, code], ["fix", "ResourceNotFoundException"]);
  });
}

test("NO_PROXY exempts hosts, domains, addresses and ports", () => {
  const NO_PROXY = "one.invalid, .two.invalid *.three.invalid,four.invalid:8443,127.0.0.1,::1,0.0.2";
  useEnv({ HTTPS_PROXY: "127.0.0.1:1", NO_PROXY });
  const direct = (host) => environmentProxy(new URL(`https://${host}`)) === undefined;
  const exempt = [
    "ONE.invalid",
    "a.one.invalid",
    "two.invalid",
    "a.b.three.invalid",
    "four.invalid:8443",
    "127.0.0.1:5",
    "[::1]",
  ];
  assert.deepEqual(exempt.filter(direct), exempt);
  assert.deepEqual(["someone.invalid", "four.invalid", "127.0.0.2"].filter(direct), []);
});

test("custom headers expand and are signed, and a variable cannot add a header", async (t) => {
  const aws = await useAws(t, undefined, { TEAM: "web  team", BROKEN: "a\r\nx-more: b" });
  await (await openSink(t, { CustomAWSClientHeaders: { "X-Team": "{env:TEAM}", "User-Agent": "mine" } })).send();
  const [{ headers }] = aws.requests;
  assert.deepEqual([headers["x-team"], headers["user-agent"]], ["web  team", "mine"]);
  assert.match(headers.authorization, /;x-team,/);
  await assert.rejects(openSink(t, { CustomAWSClientHeaders: { "X-Team": "{env:BROKEN}" } }), /cannot carry/);
});

for (const hours of [-3, 30]) {
  test(`a clock that is ${hours} hours off is corrected within the request, and reported once`, async (t) => {
    const aws = await useAws(t, { clockOffsetMs: hours * 3_600_000 });
    const sink = await openSink(t);
    await sink.send();
    await sink.send();
    assert.deepEqual(
      aws.requests.map(({ error }) => error),
      ["InvalidSignatureException", undefined, undefined],
    );
    assert.match(sink.logged.join("\n"), /^signing with the service's clock.* s$/);
  });
}

test("endpoints are taken from the key, the variables and the config file, in that order", async () => {
  const AWS_CONFIG_FILE = fileWith(`[default]
endpoint_url = http://profile.invalid
services = mine
[services mine]
cloudwatch_logs =
  endpoint_url = http://section.invalid
`);
  const hosts = (options = {}) =>
    Promise.all(
      [KINESIS, FIREHOSE, LOGS].map(
        async (service) => (await resolveEndpoint(service, "fips-us-east-2", options)).host.split(".")[0],
      ),
    );
  const variables = {
    AWS_CONFIG_FILE,
    AWS_ENDPOINT_URL: "http://all.invalid",
    AWS_ENDPOINT_URL_FIREHOSE: "http://own.invalid",
  };
  useEnv(variables);
  assert.deepEqual(await hosts({ ServiceURL: "http://key.invalid" }), ["key", "key", "key"]);
  assert.deepEqual(await hosts(), ["all", "own", "all"]);
  useEnv({ AWS_CONFIG_FILE, AWS_ENDPOINT_URL: undefined });
  assert.deepEqual(await hosts(), ["profile", "profile", "section"]);
  useEnv({ ...variables, AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "true" });
  assert.deepEqual(await hosts(), ["kinesis-fips", "firehose-fips", "logs-fips"]);
});
