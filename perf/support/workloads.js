import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../test/support/temp.js";
import { writeLines } from "./lines.js";

const DECORATED = {
  Format: "json",
  ObjectDecoration: "ComputerName={ComputerName};DT={timestamp:yyyy-MM-dd HH:mm:ss}",
};
export const KINESIS = { SinkType: "KinesisStream", StreamName: "bench" };
const FIREHOSE = { SinkType: "KinesisFirehose", StreamName: "bench" };

/** `target` is records per CPU second, against Fluent Bit. */
export const WORKLOADS = {
  plain: { title: "Plain lines to Kinesis", target: 1.25, kind: "plain", sink: KINESIS },
  iis: {
    title: "IIS to decorated JSON to Kinesis",
    target: 2.5,
    kind: "iis",
    decorated: true,
    source: { SourceType: "W3SVCLogSource", RecordParser: undefined },
    sink: { ...KINESIS, ...DECORATED },
  },
  json: {
    title: "JSON lines, decorated, to Firehose",
    target: 1.75,
    kind: "json",
    decorated: true,
    source: { RecordParser: "SingleLineJson" },
    sink: { ...FIREHOSE, ...DECORATED },
  },
  filter: {
    title: "Regex filter that keeps 10%, to Firehose",
    target: 2,
    kind: "plain",
    keeps: 0.1,
    pipe: { Type: "RegexFilterPipe", FilterPattern: "ERROR|FATAL" },
    sink: FIREHOSE,
  },
  logs: {
    title: "Plain lines to CloudWatch Logs",
    target: 1,
    kind: "plain",
    sink: { SinkType: "CloudWatchLogs", LogGroup: "bench", LogStream: "bench" },
  },
};

const inputs = new Map();

/** A folder of generated logs, made once for each shape. */
export function inputDir(kind, { count, bytes = 256, files = 1 }) {
  const key = [kind, count, bytes, files].join();
  if (!inputs.has(key)) {
    const dir = join(tempDir(), "logs");
    mkdirSync(dir);
    for (let file = 0; file < files; file++) {
      writeLines(join(dir, `${file}.log`), kind, { from: (file * count) / files, count: count / files, bytes });
    }
    inputs.set(key, dir);
  }
  return inputs.get(key);
}

/** What the endpoint should see. */
export const runOf = ({ kind, decorated, keeps = 1 }, count) => ({ kind, decorated, expected: count * keeps });
