import { Registry } from "../contracts/registry.js";
import type { SinkDeclaration } from "../contracts/sink.js";
import { cloudWatch } from "./cloudwatch/index.js";
import { cloudWatchLogs, cloudWatchLogsEmf } from "./cloudwatch-logs/index.js";
import { consoleSink } from "./console/index.js";
import { fileSystem } from "./file-system/index.js";
import { kinesisFirehose } from "./firehose/index.js";
import { kinesisStream } from "./kinesis/index.js";
import { moduleSink } from "./module/index.js";
import { s3 } from "./s3/index.js";

export const sinks = new Registry<SinkDeclaration>([
  kinesisStream,
  kinesisFirehose,
  consoleSink,
  fileSystem,
  cloudWatch,
  cloudWatchLogs,
  cloudWatchLogsEmf,
  s3,
  moduleSink,
]);
