// Every AWS sink, through the built agent, against moto: an imitation of AWS that others wrote. It is not AWS, and it
// checks no signatures. What arrived is read back through the services' own APIs.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { CloudWatch } from "@aws-sdk/client-cloudwatch";
import { CloudWatchLogs } from "@aws-sdk/client-cloudwatch-logs";
import { Firehose } from "@aws-sdk/client-firehose";
import { Kinesis } from "@aws-sdk/client-kinesis";
import { S3 } from "@aws-sdk/client-s3";
import { NodeHttpHandler } from "@smithy/node-http-handler";
import { unzipSync } from "fflate";
import { Site } from "../support/agent.js";
import { hasMoto, readWithPython, startMoto } from "./server.js";

const DAY_MS = 86_400_000;
const LINES = Array.from({ length: 1200 }, (_, at) => `line ${at} "quoted" \\ \t größe 😀`);
const TEXT = `${LINES.join("\n")}\n`;
const skip = !hasMoto() && 'moto is not installed; get it with: pip install "moto[server]"';

describe("against moto, an imitation of AWS and not the real services", { skip }, () => {
  let moto;
  before(async () => {
    moto = await startMoto();
  });
  after(() => moto.stop());

  const clientOf = (Client) => new Client({ endpoint: moto.url, requestHandler: new NodeHttpHandler() });
  const siteOf = (t) => new Site(t, { env: { AWS_ENDPOINT_URL: moto.url, COMPUTERNAME: "WEB1" } });

  function drain(site, lines) {
    site.append(lines);
    return site.drained();
  }

  /** The objects of a bucket, by key, in the order of their keys. */
  async function objectsOf(Bucket) {
    const s3 = clientOf(S3);
    const read = async ({ Key }) => [Key, await (await s3.getObject({ Bucket, Key })).Body.transformToByteArray()];
    return new Map(await Promise.all((await s3.listObjectsV2({ Bucket })).Contents.map(read)));
  }

  /** The messages of a log group, by stream. */
  async function streamsOf(logGroupName) {
    const logs = clientOf(CloudWatchLogs);
    const read = async ({ logStreamName }) => {
      const { events } = await logs.getLogEvents({ logGroupName, logStreamName, startFromHead: true });
      return [logStreamName, events.map(({ message }) => message)];
    };
    return Object.fromEntries(
      await Promise.all((await logs.describeLogStreams({ logGroupName })).logStreams.map(read)),
    );
  }

  test("KinesisStream delivers each line once, in order", async (t) => {
    const kinesis = clientOf(Kinesis);
    const StreamName = "lines";
    await kinesis.createStream({ StreamName, ShardCount: 1 });
    await drain(siteOf(t).flow({ sink: { SinkType: "KinesisStream", StreamName, MaxInFlight: 1 } }), LINES);
    const [{ ShardId }] = (await kinesis.listShards({ StreamName })).Shards;
    const { ShardIterator } = await kinesis.getShardIterator({
      StreamName,
      ShardId,
      ShardIteratorType: "TRIM_HORIZON",
    });
    const { Records } = await kinesis.getRecords({ ShardIterator, Limit: 10_000 });
    assert.equal(Buffer.concat(Records.map(({ Data }) => Data)).toString(), TEXT);
  });

  for (const CombineRecords of [false, true]) {
    test(`KinesisFirehose fills its bucket with each line once, ${CombineRecords ? "combined" : "one an entry"}`, async (t) => {
      const name = `hose-${CombineRecords}`;
      await clientOf(S3).createBucket({ Bucket: name });
      const target = { BucketARN: `arn:aws:s3:::${name}`, RoleARN: "arn:aws:iam::123456789012:role/hose" };
      await clientOf(Firehose).createDeliveryStream({
        DeliveryStreamName: name,
        ExtendedS3DestinationConfiguration: target,
      });
      await drain(siteOf(t).flow({ sink: { SinkType: "KinesisFirehose", StreamName: name, CombineRecords } }), LINES);
      const lines = Buffer.concat([...(await objectsOf(name)).values()])
        .toString()
        .split("\n");
      assert.deepEqual(lines.sort(), ["", ...LINES].sort());
    });
  }

  test("CloudWatchLogs creates its group and stream, and a second run adds only what is new", async (t) => {
    const sink = { SinkType: "CloudWatchLogs", LogGroup: "plain", LogStream: "{ComputerName}", MaxInFlight: 1 };
    const site = siteOf(t).flow({ sink });
    await drain(site, LINES);
    await drain(site, ["appended"]);
    assert.deepEqual(await streamsOf("plain"), { WEB1: [...LINES, "appended"] });
  });

  test("CloudWatchLogs sorts records by their own time into one stream a day", async (t) => {
    const [first, second] = [3, 2].map((days) => new Date(Date.now() - days * DAY_MS).toISOString().slice(0, 10));
    const lines = [`${first} 23:59:59 b`, `${first} 00:00:01 a`, `${second} 00:00:00 d`, `${first} 23:59:59 c`];
    const source = { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss", TimeZoneKind: "UTC" };
    const sink = {
      SinkType: "CloudWatchLogs",
      LogGroup: "daily",
      LogStream: "s-{timestamp:yyyy-MM-dd}",
      MaxInFlight: 1,
    };
    await drain(siteOf(t).flow({ source, sink }), lines);
    assert.deepEqual(await streamsOf("daily"), {
      [`s-${first}`]: [lines[1], lines[0], lines[3]],
      [`s-${second}`]: [lines[2]],
    });
  });

  test("CloudWatchLogsEMF delivers what EMFPipe makes", async (t) => {
    const pipe = { Type: "EMFPipe", MetricDefinition: { Namespace: "Shop", Metrics: [{ Name: "Hits" }] } };
    const sink = { SinkType: "CloudWatchLogsEMF", LogGroup: "emf", LogStream: "all", Format: "json" };
    await drain(siteOf(t).flow({ source: { RecordParser: "SingleLineJson" }, pipe, sink }), ['{"page":"/"}']);
    const [{ page, Hits, _aws }] = (await streamsOf("emf")).all.map((message) => JSON.parse(message));
    assert.deepEqual([page, Hits, _aws.CloudWatchMetrics[0].Namespace], ["/", 1, "Shop"]);
  });

  test("S3 uploads numbered ZIP objects, and a second run overwrites none", async (t) => {
    await clientOf(S3).createBucket({ Bucket: "archive" });
    const sink = {
      SinkType: "S3",
      BucketName: "Archive",
      FilePath: "web/",
      FileName: "{ComputerName}",
      BufferSize: 1000,
    };
    const site = siteOf(t).flow({ sink });
    await drain(site, LINES);
    await drain(site, ["appended"]);
    const objects = await objectsOf("archive");
    const keys = ["web/WEB1.zip", "web/WEB1(1).zip", "web/WEB1(2).zip"];
    assert.deepEqual([...objects.keys()].sort(), keys.toSorted());
    const entries = keys.map((key) => unzipSync(objects.get(key))["AlarmLogs.txt"]);
    assert.equal(Buffer.concat(entries).toString(), `${TEXT}appended\n`);
  });

  test("S3 with gzip puts each record under its own day and field, for a reader that is not ours", async (t) => {
    await clientOf(S3).createBucket({ Bucket: "lake" });
    const FilePath = "web/day={timestamp:yyyy-MM-dd}/app={$app}/";
    const apps = ["shop", "../../größe=1 +%"];
    const records = LINES.map((text, at) => ({
      at,
      time: `2024-03-0${1 + (at % 3)}T10:00:00Z`,
      app: apps[at % 2],
      text,
    }));
    const source = { RecordParser: "SingleLineJson", TimestampField: "time", TimestampFormat: "yyyy-MM-ddTHH:mm:ssK" };
    const site = siteOf(t).flow({
      source,
      sink: { SinkType: "S3", BucketName: "lake", ObjectFormat: "gzip", FilePath },
    });
    await drain(
      site,
      records.map((record) => JSON.stringify(record)),
    );
    assert.equal((await objectsOf("lake")).size, 6);
    assert.deepEqual(
      (await readWithPython(moto.url, "lake")).sort((a, b) => a.record.at - b.record.at),
      records.map((record) => ({ record, partition: { day: record.time.slice(0, 10), app: record.app } })),
    );
  });

  test("a new log group gets its retention, key and tags, and doctor finds what exists", async (t) => {
    const KmsKeyId = "arn:aws:kms:us-east-1:123456789012:key/logs";
    const sink = { SinkType: "CloudWatchLogs", LogGroup: "kept", LogStream: "all", Transport: "sdk" };
    const site = siteOf(t).flow({ sink: { ...sink, RetentionInDays: 30, KmsKeyId, Tags: { Host: "{ComputerName}" } } });
    await drain(site, ["first"]);
    await drain(site, ["second"]);
    const logs = clientOf(CloudWatchLogs);
    const [group] = (await logs.describeLogGroups({ logGroupNamePrefix: "kept" })).logGroups;
    const { tags } = await logs.listTagsLogGroup({ logGroupName: "kept" });
    assert.deepEqual([group.retentionInDays, group.kmsKeyId, tags], [30, KmsKeyId, { Host: "WEB1" }]);
    assert.deepEqual(await streamsOf("kept"), { all: ["first", "second"] });

    await clientOf(Kinesis).createStream({ StreamName: "there", ShardCount: 1 });
    const Sinks = [
      sink,
      { SinkType: "KinesisStream", StreamName: "there" },
      { SinkType: "KinesisStream", StreamName: "absent" },
      { SinkType: "KinesisFirehose", StreamName: "absent" },
      { SinkType: "S3", BucketName: "absent", FileName: "a" },
    ].map((each, at) => ({ Id: `s${at}`, ...each }));
    const Pipes = Sinks.map(({ Id }) => ({ SourceRef: "source", SinkRef: Id }));
    site.configure({ Sources: [site.source()], Sinks, Pipes });
    const { checks } = JSON.parse((await site.command("doctor", "--json", "--config", site.configFile)).stdout);
    assert.deepEqual(
      Sinks.map(({ Id }) => checks.findLast(({ subject }) => subject === `sink ${Id}`).outcome),
      ["ok", "ok", "error", "error", "error"],
    );
  });

  test("CloudWatch gets the agent's own counts, as its filter says", async (t) => {
    const site = siteOf(t);
    const MetricsFilter = "SinksStarted;*RecordsRead.source;CloudWatchLogRecordsSuccess._Total";
    site.configure({
      Sources: [site.source()],
      Sinks: [
        { Id: "logs", SinkType: "CloudWatchLogs", LogGroup: "counted", LogStream: "all" },
        { Id: "metrics", SinkType: "CloudWatch", Namespace: "Agent", MetricsFilter },
      ],
      Pipes: [
        { SourceRef: "source", SinkRef: "logs" },
        { SourceRef: "_KinesisTapMetricsSource", SinkRef: "metrics" },
      ],
    });
    await drain(site, LINES);
    const cloudWatch = clientOf(CloudWatch);
    const window = {
      StartTime: new Date(Date.now() - DAY_MS / 2),
      EndTime: new Date(Date.now() + DAY_MS / 2),
      Period: 86_400,
    };
    const describeMetric = async (metric) => {
      const { Datapoints } = await cloudWatch.getMetricStatistics({ ...metric, ...window, Statistics: ["Sum"] });
      return `${metric.MetricName} ${metric.Dimensions.map(({ Value }) => Value)} ${Datapoints.map(({ Sum }) => Sum)}`;
    };
    const { Metrics } = await cloudWatch.listMetrics({ Namespace: "Agent" });
    assert.deepEqual((await Promise.all(Metrics.map(describeMetric))).sort(), [
      "CloudWatchLogRecordsSuccess WEB1,Sink 1200",
      "DirectorySourceRecordsRead WEB1,source,Source 1200",
      "SinksStarted WEB1,Program 2",
    ]);
  });
});
