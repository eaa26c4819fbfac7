// Faults of the machine and the network around an AWS sink, through the real agent.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { rootCertificates } from "node:tls";
import { parseProxyHost } from "#src/sinks/aws/checks.js";
import { Site, tailrace } from "../../support/agent.js";
import { startBucket } from "../../support/aws/bucket.js";
import { startIssuer } from "../../support/aws/issuer.js";
import { startProxy } from "../../support/aws/proxy.js";
import { listen } from "../../support/aws/server.js";
import { tempDir } from "../../support/temp.js";
import { assertArrived, KINESIS, LOGS, page, S3 } from "../scene.js";
import { fileWith, profileWithKey, useAws, using } from "./harness.js";

const HOUR_MS = 3_600_000;
const FAILOVER = {
  ...KINESIS,
  FailoverEnabled: true,
  FailoverStrategy: "PriorityFailover",
  SupportedRegions: ["us-west-2"],
  MaxErrorsCountBeforeFailover: 2,
};

/** Sends one line through `sink`, and returns the log. */
function shipOne(t, env, sink) {
  const site = new Site(t, { env }).flow({ sink });
  site.append(["one"]);
  return site.drained();
}

test("a proxy's page is no upload, even with an ETag", async (t) => {
  const bucket = await using(t, startBucket());
  const withTag = { ...page(200), headers: { "content-type": "text/html", etag: '"page"' } };
  const faults = [page(200), withTag, {}];
  bucket.fault = ({ method }) => method === "PUT" && faults.shift();
  assert.match(await shipOne(t, {}, { ...S3, ServiceURL: bucket.url }), /not the service's/);
  assertArrived(bucket, ["one"]);
});

test("a gateway's JSON is no delivery to CloudWatch Logs", async (t) => {
  const aws = await useAws(t);
  const faults = [{ reply: '{"status":"login required"}', headers: { "content-type": "application/json" } }, page(200)];
  aws.fault = () => faults.shift();
  await shipOne(t, aws.env, LOGS);
  assertArrived(aws, ["one"]);
});

test("S3 goes on with a replaced credentials file", async (t) => {
  const [aws, bucket] = [await useAws(t), await using(t, startBucket())];
  const file = fileWith(profileWithKey(aws, "default", "old"));
  bucket.fault = (_request, _body, key) => {
    writeFileSync(file, profileWithKey(aws, "default", "new"));
    return key === "old" && "ExpiredToken";
  };
  await shipOne(t, { AWS_SHARED_CREDENTIALS_FILE: file }, { ...S3, ServiceURL: bucket.url });
  assertArrived(bucket, ["one"]);
});

test("failover is ignored beside ServiceURL, with a warning", async (t) => {
  const aws = await useAws(t);
  aws.fault = ({ number }) => number <= 3 && { status: 503 };
  const site = new Site(t, aws).flow({ sink: { ...FAILOVER, ServiceURL: aws.url } });
  site.append(["one"]);
  await site.drained();
  assert.deepEqual(new Set(aws.requests.map(({ region }) => region)), new Set(["us-east-1"]));
  const { stdout, stderr } = await tailrace(["validate", "--config", site.configFile]);
  assert.match(stdout + stderr, /FailoverEnabled.*ignored.*ServiceURL/);
});

test("failover returns to the primary when the other region fails too", async (t) => {
  const aws = await useAws(t);
  aws.fault = ({ number, region }) => (number <= 2 || region !== "us-east-1") && { status: 503 };
  await shipOne(t, aws.env, FAILOVER);
  assert.equal(aws.requests.map(({ region }) => region[3]).join(""), "eewwe");
});

test("when the home region's STS is down, the sink moves and assumes its role there", async (t) => {
  const aws = await useAws(t);
  const issuer = await using(t, startIssuer(aws));
  issuer.downIn = "us-east-1";
  await shipOne(t, { ...aws.env, ...issuer.stsEnv }, { ...FAILOVER, RoleARN: "arn:aws:iam::000000000000:role/r" });
  assert.deepEqual(
    aws.requests.map(({ region, accessKey }) => [region, accessKey]),
    [["us-west-2", "issued-1"]],
  );
});

test("an SSO profile is served in its sso_region", async (t) => {
  const aws = await useAws(t);
  const roleCredentials = {
    accessKeyId: "sso",
    secretAccessKey: "s",
    sessionToken: "t",
    expiration: Date.now() + HOUR_MS,
  };
  aws.keys.set("sso", { secret: "s", token: "t" });
  const portal = await using(
    t,
    listen(http.createServer((_, response) => response.end(JSON.stringify({ roleCredentials })))),
  );
  const [home, start] = [tempDir(), "https://portal.example/start"];
  const cache = join(home, ".aws", "sso", "cache");
  mkdirSync(cache, { recursive: true });
  const token = { accessToken: "token", expiresAt: new Date(Date.now() + HOUR_MS) };
  writeFileSync(join(cache, `${createHash("sha1").update(start).digest("hex")}.json`), JSON.stringify(token));
  const doctorWith = async (region) => {
    const settings = `sso_start_url=${start}\nsso_region=${region}\nsso_account_id=000000000000\nsso_role_name=r`;
    const files = { HOME: home, USERPROFILE: home, AWS_CONFIG_FILE: fileWith(`[profile sso]\n${settings}\n`) };
    const env = { ...aws.env, ...files, AWS_ENDPOINT_URL_SSO: `http://127.0.0.1:${portal.port}` };
    const site = new Site(t, { env }).flow({ sink: { ...KINESIS, ProfileName: "sso" } });
    return (await site.command("doctor", "--config", site.configFile)).stdout;
  };
  assert.match(await doctorWith("eu-west-1"), /credentials from the profile "sso"\n/);
  // The call is unsigned and its endpoint is ours, so the region shows only when the SDK objects to it.
  assert.match(await doctorWith("no_region"), /no credentials from the profile "sso".*no_region/);
});

for (const hours of [-3, 3]) {
  test(`with the service's clock ${hours} h from this one, times of reading and of samples are the service's`, async (t) => {
    const aws = await useAws(t, { clockOffsetMs: hours * HOUR_MS });
    const MetricDefinition = { Namespace: "Shop", Metrics: [{ Name: "Hits" }] };
    const site = new Site(t, aws);
    site.configure({
      Sources: [site.source({ RecordParser: "SingleLineJson" })],
      Sinks: [
        { Id: "logs", ...LOGS, SinkType: "CloudWatchLogsEMF", Format: "json" },
        { Id: "metrics", SinkType: "CloudWatch", MetricsFilter: "SinksStarted" },
      ],
      Pipes: [
        { SourceRef: "source", SinkRef: "logs", Type: "EMFPipe", MetricDefinition },
        { SourceRef: "_KinesisTapMetricsSource", SinkRef: "metrics" },
      ],
    });
    site.append(["{}"]);
    await site.drained();
    const times = aws.records.flatMap(({ message, timestamp, Timestamp }) =>
      message ? [timestamp, JSON.parse(message)._aws.Timestamp] : Timestamp * 1000,
    );
    assert.deepEqual(
      times.map((time) => Math.round((time - Date.now()) / HOUR_MS)),
      [hours, hours, hours],
    );
    // The first signature of each sink had to be refused.
    aws.violations.length = 0;
  });
}

test("the instance's region is found although the request for a token is never answered", async (t) => {
  const aws = await useAws(t);
  const answer = ({ url }, response) => url === "/latest/meta-data/placement/region" && response.end("eu-north-1");
  const { port } = await using(t, listen(http.createServer(answer)));
  const metadata = {
    AWS_EC2_METADATA_SERVICE_ENDPOINT: `http://127.0.0.1:${port}`,
    AWS_EC2_METADATA_DISABLED: "False",
  };
  await shipOne(t, { ...aws.env, ...metadata, AWS_REGION: undefined }, KINESIS);
  assert.equal(aws.records[0].region, "eu-north-1");
});

test("an authority that is added to CABundle is trusted without a restart", async (t) => {
  const aws = await useAws(t, { tls: true });
  const CABundle = fileWith(`${rootCertificates[0]}\n`);
  const site = new Site(t, { env: { AWS_ENDPOINT_URL: aws.url } }).flow({ sink: { ...KINESIS, CABundle } });
  site.append(["one"]);
  await site.spawn().logged(/authority in CABundle/);
  appendFileSync(CABundle, readFileSync(aws.caFile));
  await aws.arrived(1);
});

test("a proxy's login may hold a Windows domain, and a password any character", async (t) => {
  const aws = await useAws(t, { tls: true });
  const login = "CORP\\alice:p/w?#@%";
  const proxy = await using(t, startProxy({ login }));
  const ProxyHost = `http://${login}@127.0.0.1:${proxy.port}`;
  // First, since a misread address would lead off this machine.
  assert.equal(parseProxyHost(ProxyHost).origin, proxy.url);
  await shipOne(t, aws.env, { ...KINESIS, ProxyHost });
  assert.deepEqual([proxy.seen.length, aws.lines()], [1, ["one"]]);
});
