// Kinesis and Firehose through the real agent.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Site } from "../../support/agent.js";
import { startIssuer } from "../../support/aws/issuer.js";
import { startProxy } from "../../support/aws/proxy.js";
import { startKinesalite } from "../../support/kinesalite.js";
import { numbered, profileWithKey, useAws, using } from "./harness.js";

const KINESIS = { SinkType: "KinesisStream", StreamName: "web", BufferInterval: 0.01 };

function drain(site, lines) {
  site.append(lines);
  return site.drained();
}

for (const keys of [{}, { SinkType: "KinesisFirehose" }, { SinkType: "KinesisFirehose", CombineRecords: "true" }]) {
  test(`with a third of all entries refused, each line arrives once: ${Object.values(keys)}`, async (t) => {
    const aws = await useAws(t, { tls: true });
    let entries = 0;
    aws.fault = () => ({ refuse: () => entries++ % 3 === 0 });
    const lines = numbered(3000);
    await drain(new Site(t, aws).flow({ sink: { ...KINESIS, ...keys } }), lines);
    assert.deepEqual(aws.lines().sort(), lines.sort());
  });
}

test("records wait for a credentials file, and flow on when it is replaced after its token expired", async (t) => {
  const aws = await useAws(t);
  const site = new Site(t, aws).flow({
    sink: { ...KINESIS, CredentialRef: "file", MaxInFlight: 1 },
    Credentials: [{ Id: "file", CredentialType: "ProfileRefreshingAWSCredentialProvider", FilePath: "keys" }],
  });
  const agent = await site.start();
  site.append(["one"]);
  await agent.logged(/Kinesis stream "web".*cannot read the credentials file/);
  writeFileSync(join(site.dir, "keys"), profileWithKey(aws, "default", "first"));
  await aws.arrived(1);

  aws.keys.get("first").expired = true;
  site.append(["two"]);
  await agent.logged(/ExpiredTokenException/);
  writeFileSync(join(site.dir, "keys"), profileWithKey(aws, "default", "second"));
  await aws.arrived(2);
  const { stderr } = await agent.stop();
  assert.deepEqual(aws.lines(), ["one", "two"]);
  assert.doesNotMatch(stderr, /first-(secret|token)/);
});

test("ProxyHost carries the service's calls but not those to STS, and the log stays JSON", async (t) => {
  const aws = await useAws(t, { tls: true });
  const [proxy, issuer] = [await using(t, startProxy()), await using(t, startIssuer(aws))];
  const sink = {
    ...KINESIS,
    ProxyHost: "127.0.0.1",
    ProxyPort: proxy.port,
    RoleARN: "arn:aws:iam::000000000000:role/r",
  };
  const log = await drain(new Site(t, { env: { ...aws.env, ...issuer.stsEnv } }).flow({ sink }), ["one"]);
  assert.deepEqual([aws.lines(), aws.requests[0].accessKey], [["one"], "issued-1"]);
  assert.deepEqual(proxy.seen, [`CONNECT ${new URL(aws.url).host}`]);
  assert.doesNotMatch(log.trim(), /^[^{]/m);
});

test("a failing region is left for the next, and nothing is lost on the way", async (t) => {
  const aws = await useAws(t);
  aws.fault = ({ region }) => (region === "eu-west-1" ? undefined : { status: 503 });
  const failover = {
    FailoverEnabled: true,
    FailoverStrategy: "PriorityFailover",
    SupportedRegions: ["us-west-2", "eu-west-1", "eu-west-2"],
    MaxErrorsCountBeforeFailover: 2,
  };
  const lines = numbered(2000);
  await drain(new Site(t, aws).flow({ sink: { ...KINESIS, ...failover } }), lines);
  assert.deepEqual(aws.lines().sort(), lines.sort());
  assert.deepEqual([...new Set(aws.requests.map(({ region }) => region))], ["us-east-1", "us-west-2", "eu-west-1"]);
});

test("a PartitionKey template keeps each key's records in one shard of kinesalite, in order", async (t) => {
  const kinesis = await using(t, startKinesalite());
  await kinesis.createStream("web", 4);
  const site = new Site(t, kinesis).flow({
    source: { RecordParser: "SingleLineJson" },
    sink: { ...KINESIS, Format: "json", PartitionKey: "user-{$user}", MaxInFlight: 1 },
  });
  const events = Array.from({ length: 1200 }, (_, number) => ({ user: number % 7, number }));
  await drain(
    site,
    events.map((event) => JSON.stringify(event)),
  );
  const records = await kinesis.readAll("web");
  for (let user = 0; user < 7; user++) {
    assert.deepEqual(
      records.filter(({ partitionKey }) => partitionKey === `user-${user}`).map(({ data }) => JSON.parse(data)),
      events.filter((event) => event.user === user),
    );
  }
});
