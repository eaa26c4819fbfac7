// The agent's status under the AWS agent's metric names, on which users have built alarms.
import type { ActorKind, ActorStatus, AgentStatus } from "../../contracts/status.js";
import type { Sample } from "../../records/metrics/sample.js";
import type { Unit } from "../../records/metrics/units.js";

/** Here a count is still a total since the actor was created. */
export type Reading = Pick<Sample, "name" | "value" | "unit" | "kind">;

const count = (name: string, value: number, unit: Unit = "Count"): Reading => ({ name, value, unit, kind: "count" });
const gauge = (name: string, value: number, unit: Unit = "Count"): Reading => ({ name, value, unit, kind: "gauge" });
const prefixed = (prefix: string, readings: Reading[]) =>
  readings.map((reading) => ({ ...reading, name: prefix + reading.name }));

const FACTORY_KINDS = ["Source", "Sink", "Pipe", "Parser", "CredentialProvider", "GenericPlugin"];
/** A ring refuses a batch well before its last byte is used. */
const FULL_RING = 0.9;
/** The AWS agent's usual batch, in which it measures what waits in memory. */
const BATCH_RECORDS = 500;

/** `ownType` is the built-in source's, which counts once whether or not a pipe names it. */
export function programReadings({ actors, configs }: AgentStatus, ownType: string): Reading[] {
  const tally = (kind: ActorKind, failed: boolean) =>
    actors.filter((actor) => actor.kind === kind && actor.type !== ownType && (actor.state === "failed") === failed)
      .length;
  const plugins = (state: "started" | "failed") => configs.reduce((sum, config) => sum + config.plugins[state], 0);
  const broken = configs.filter(({ problem }) => problem).length;
  return [
    gauge("SourcesStarted", tally("source", false) + 1),
    gauge("SourcesFailedToStart", tally("source", true)),
    gauge("SinksStarted", tally("sink", false)),
    gauge("SinksFailedToStart", tally("sink", true)),
    gauge("PipesConnected", tally("pipe", false)),
    gauge("PipesFailedToConnect", tally("pipe", true)),
    gauge("PluginsStarted", plugins("started")),
    gauge("PluginsFailedToStart", plugins("failed")),
    gauge("ConfigsLoaded", configs.length - broken),
    gauge("ConfigsFailedToLoad", broken),
    // Each kind has one built-in registry, which cannot fail to load; an alarm on that must still see data.
    ...FACTORY_KINDS.flatMap((kind) => [gauge(`${kind}FactoriesLoaded`, 1), gauge(`${kind}FactoriesFailedToLoad`, 0)]),
  ];
}

const fileSource = (actor: ActorStatus) =>
  prefixed("DirectorySource", [
    count("RecordsRead", actor.received),
    count("BytesRead", actor.bytesRead, "Bytes"),
    gauge("FilesToProcess", actor.filesToRead),
    gauge("BytesToRead", actor.bytesToRead, "Bytes"),
  ]);

const eventSource = (prefix: string) => (actor: ActorStatus) =>
  prefixed(prefix, [count("EventsRead", actor.received), count("EventsError", actor.readErrors + actor.dropped)]);

const plainSource = (prefix: string) => (actor: ActorStatus) => [count(`${prefix}RecordsRead`, actor.received)];

const serviceErrors = (actor: ActorStatus) => [
  count("RecoverableServiceErrors", actor.recoverableErrors),
  count("NonrecoverableServiceErrors", actor.nonrecoverableErrors),
];

const afterFirstRequest = (actor: ActorStatus, readings: Reading[]) => (actor.requests > 0 ? readings : []);

const recordSink = (prefix: string, batchRecords: number) => (actor: ActorStatus) => {
  const unsettled = actor.received - actor.sent - actor.recordsRejected;
  const inMemory = actor.ringFill > 0 ? Math.max(0, unsettled - (actor.queue?.records ?? 0)) : 0;
  return prefixed(prefix, [
    count("RecordsAttempted", actor.recordsAttempted),
    count("BytesAccepted", actor.bytesAttempted, "Bytes"),
    count("RecordsSuccess", actor.sent),
    count("RecordsFailedRecoverable", actor.recordsRetried),
    count("RecordsFailedNonrecoverable", actor.recordsRejected),
    ...serviceErrors(actor),
    ...afterFirstRequest(actor, [
      gauge("Latency", actor.latencyMs, "Milliseconds"),
      gauge("ClientLatency", actor.recordAgeMs, "Milliseconds"),
      gauge("BatchesLeftInMemoryBuffer", Math.ceil(inMemory / batchRecords)),
      gauge("BatchesLeftInPersistentQueue", actor.queue?.batches ?? 0),
      gauge("InMemoryBufferFull", Number(actor.ringFill >= FULL_RING)),
      gauge("PersistentQueueFull", Number(actor.queue?.full ?? false)),
    ]),
  ]);
};

const metricSink = (actor: ActorStatus) =>
  prefixed("CloudWatch", [
    count("ServiceSuccess", actor.requestsSucceeded),
    ...serviceErrors(actor),
    ...afterFirstRequest(actor, [gauge("Latency", actor.latencyMs, "Milliseconds")]),
  ]);

const BY_TYPE = new Map<string, (actor: ActorStatus) => Reading[]>([
  ["DirectorySource", fileSource],
  ["W3SVCLogSource", fileSource],
  ["ExchangeLogSource", fileSource],
  ["ULSSource", fileSource],
  ["ContainerLogSource", fileSource],
  ["WindowsEventLogSource", eventSource("EventLogSource")],
  ["WindowsEventLogPollingSource", eventSource("EventLogSource")],
  ["WindowsETWEventSource", eventSource("EtwEventSource")],
  ["KinesisStream", recordSink("KinesisStream", BATCH_RECORDS)],
  ["KinesisFirehose", recordSink("KinesisFirehose", BATCH_RECORDS)],
  ["CloudWatchLogs", recordSink("CloudWatchLog", 1)],
  ["CloudWatchLogsEMF", recordSink("CloudWatchLog", 1)],
  ["S3", recordSink("S3", BATCH_RECORDS)],
  ["CloudWatch", metricSink],
  ["ProcessOutputSource", plainSource("ProcessOutputSource")],
  [
    "Module",
    (actor) => (actor.kind === "sink" ? recordSink("ModuleSink", BATCH_RECORDS) : plainSource("ModuleSource"))(actor),
  ],
]);

export const actorReadings = (actor: ActorStatus): Reading[] =>
  actor.state === "failed" ? [] : (BY_TYPE.get(actor.type)?.(actor) ?? []);
