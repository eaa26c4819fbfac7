import { Site } from "../support/agent.js";
import { startAws } from "../support/aws/endpoint.js";

export const KINESIS = { SinkType: "KinesisStream", StreamName: "logs", BufferInterval: 0.05 };
export const FIREHOSE = { ...KINESIS, SinkType: "KinesisFirehose" };
export const IN_ORDER = { ...KINESIS, MaxInFlight: 1 };

export const numbered = (from, to, padding = 0) =>
  Array.from({ length: to - from }, (_, at) => `line ${String(from + at).padStart(7, "0")}${"x".repeat(padding)}`);

export async function endpointFor(t) {
  const aws = await startAws();
  t.after(() => aws.close());
  return aws;
}

/** A site whose agent sends to a new endpoint, and a way to append lines to its log. */
export async function scene(t) {
  const aws = await endpointFor(t);
  const site = new Site(t, { env: aws.env });
  const write = site.append.bind(site);
  return { aws, site, write };
}

/** Configures one source that feeds each of these sinks, by id. */
export const fanOut = (site, sinks) =>
  site.configure({
    Sources: [site.source()],
    Sinks: Object.entries(sinks).map(([Id, sink]) => ({ Id, ...sink })),
    Pipes: Object.keys(sinks).map((id) => ({ Id: `to-${id}`, SourceRef: "source", SinkRef: id })),
  });

/** Like `assert.deepEqual` for long lists, with a message short enough to read. */
export function assertLines(actual, expected) {
  const at = expected.findIndex((line, index) => actual[index] !== line);
  if (at >= 0)
    throw new Error(`line ${at} of ${actual.length} is ${actual[at]?.slice(0, 80)}, not ${expected[at].slice(0, 80)}`);
  if (actual.length !== expected.length) throw new Error(`${actual.length} lines arrived, not ${expected.length}`);
}

export async function setAside(site) {
  const { stdout } = await site.command("queue", "export", "--set-aside");
  return stdout.split("\n").filter(Boolean).map(JSON.parse);
}
