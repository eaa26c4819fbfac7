// A Kinesis that we did not write, on loopback. It checks no signatures, and speaks only HTTP/1.1.
import {
  CreateStreamCommand,
  DescribeStreamCommand,
  GetRecordsCommand,
  GetShardIteratorCommand,
  KinesisClient,
} from "@aws-sdk/client-kinesis";
import { NodeHttpHandler } from "@smithy/node-http-handler";
import kinesalite from "kinesalite";
import { listen } from "./aws/server.js";

// The SDK would print its end-of-support notice for Node 20 into the demo.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

export async function startKinesalite() {
  const { port, close } = await listen(kinesalite({ createStreamMs: 0, shardLimit: 100 }));
  const url = `http://127.0.0.1:${port}`;
  const client = new KinesisClient({
    endpoint: url,
    region: "us-east-1",
    credentials: { accessKeyId: "test-key", secretAccessKey: "test-secret" },
    requestHandler: new NodeHttpHandler(),
  });
  const describe = async (StreamName) =>
    (await client.send(new DescribeStreamCommand({ StreamName }))).StreamDescription;

  async function readShard(StreamName, ShardId) {
    const start = new GetShardIteratorCommand({ StreamName, ShardId, ShardIteratorType: "TRIM_HORIZON" });
    let { ShardIterator } = await client.send(start);
    const records = [];
    for (;;) {
      const { Records, NextShardIterator } = await client.send(new GetRecordsCommand({ ShardIterator }));
      if (Records.length === 0) return records;
      for (const { Data, PartitionKey } of Records) {
        records.push({ data: Buffer.from(Data), partitionKey: PartitionKey, shard: ShardId });
      }
      ShardIterator = NextShardIterator;
    }
  }

  return {
    url,
    /** For `loopbackEnv`. */
    env: { AWS_ENDPOINT_URL: url },
    /** Resolves once the stream takes records. */
    async createStream(StreamName, ShardCount = 1) {
      await client.send(new CreateStreamCommand({ StreamName, ShardCount }));
      while ((await describe(StreamName)).StreamStatus !== "ACTIVE");
    },
    /** Every record as { data, partitionKey, shard }, shard after shard. */
    async readAll(StreamName) {
      const { Shards } = await describe(StreamName);
      return (await Promise.all(Shards.map(({ ShardId }) => readShard(StreamName, ShardId)))).flat();
    },
    async close() {
      client.destroy();
      await close();
    },
  };
}
