import type { CounterValues } from "../../contracts/counters.js";
import type { ActorKind, ActorStatus, AgentStatus } from "../../contracts/status.js";
import { troubleOf } from "../../contracts/status-view.js";

/** A name that ends in `_total` is a counter. One that ends in `_seconds` is given in milliseconds. */
type Metric = [name: string, help: string, only?: ActorKind];
type Labels = Record<string, string>;

const COUNTED: Record<keyof CounterValues, Metric> = {
  received: ["records_received_total", "Records taken in."],
  sent: ["records_sent_total", "Records passed on or delivered."],
  setAside: ["records_set_aside_total", "Records set aside."],
  dropped: ["records_dropped_total", "Records lost by a source that cannot wait."],
  filtered: ["records_filtered_total", "Records filtered out.", "pipe"],
  oversize: ["records_oversize_total", "Records split or truncated to fit the sink.", "pipe"],
  unparsed: ["records_unparsed_total", "Records that went on without their time or fields.", "pipe"],
  warnings: ["warnings_total", "Records or files that may have been misread."],
  patternTimeouts: ["pattern_timeouts_total", "Records on which a pattern gave no answer in time."],
  losses: ["losses_total", "Times that records went beyond reach."],
  bytesRead: ["read_bytes_total", "Bytes read.", "source"],
  readErrors: ["read_errors_total", "Failed reads.", "source"],
  filesToRead: ["unread_files", "Files with something left to read.", "source"],
  bytesToRead: ["unread_bytes", "Bytes left to read.", "source"],
  requests: ["requests_total", "Requests made.", "sink"],
  requestsSucceeded: ["requests_succeeded_total", "Requests that succeeded.", "sink"],
  recordsAttempted: ["records_attempted_total", "Records put in requests, retries included.", "sink"],
  bytesAttempted: ["attempted_bytes_total", "Bytes put in requests, retries included.", "sink"],
  recordsRetried: ["records_retried_total", "Records that had to be sent again.", "sink"],
  recordsRejected: ["records_rejected_total", "Records that the destination rejected.", "sink"],
  recoverableErrors: ["recoverable_errors_total", "Failures that may pass by themselves.", "sink"],
  nonrecoverableErrors: ["nonrecoverable_errors_total", "Failures that will not pass by themselves.", "sink"],
  inFlight: ["requests_in_flight", "Requests under way.", "sink"],
  latencyMs: ["request_latency_seconds", "Duration of the latest request.", "sink"],
  recordAgeMs: ["record_age_seconds", "Age of the latest records delivered.", "sink"],
  poolThreads: ["pool_threads", "Extra threads lent to the actor."],
};

const OF_ACTORS: [Metric, (actor: ActorStatus) => number | boolean | undefined][] = [
  [["actor_up", "1 while the actor runs."], (actor) => actor.state === "running"],
  [["actor_problem", "1 while something is wrong with the actor."], (actor) => troubleOf(actor) !== undefined],
  [["actor_restarts_total", "Restarts of the actor."], (actor) => actor.restarts],
  [["lag_seconds", "How long the oldest record in the actor's rings has waited."], (actor) => actor.lagMs],
  [["ring_fill_ratio", "How full the actor's fullest ring is."], (actor) => actor.ringFill],
  [["waiting_records", "Records that the actor has yet to finish."], (actor) => actor.waiting],
  [["queue_records", "Records queued on disk."], (actor) => actor.queue?.records],
  [["queue_batches", "Batches queued on disk."], (actor) => actor.queue?.batches],
  [["queue_bytes", "Bytes queued on disk."], (actor) => actor.queue?.bytes],
  [["queue_full", "1 while the queue has no room."], (actor) => actor.queue?.full],
];

const quoted = (value: string) => `"${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;

function family([name, help]: Metric, samples: [Labels, number | boolean | undefined][]): string {
  let text = `# HELP tailrace_${name} ${help}\n# TYPE tailrace_${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n`;
  for (const [labels, value] of samples) {
    if (value === undefined) continue;
    const pairs = Object.entries(labels).map(([label, each]) => `${label}=${quoted(each)}`);
    const number = name.endsWith("_seconds") ? Number(value) / 1000 : Number(value);
    text += `tailrace_${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${number}\n`;
  }
  return text;
}

/** The status in Prometheus's text format. */
export function prometheusText(status: AgentStatus): string {
  const ofActors = (metric: Metric, read: (actor: ActorStatus) => number | boolean | undefined) =>
    family(
      metric,
      status.actors
        .filter(({ kind }) => kind === (metric[2] ?? kind))
        .map((actor) => [{ config: actor.config, kind: actor.kind, id: actor.id, type: actor.type }, read(actor)]),
    );
  return [
    family(["build_info", "The agent's version."], [[{ version: status.version }, 1]]),
    family(["healthy", "1 while records flow, and nothing has a problem."], [[{}, status.healthy]]),
    family(["start_time_seconds", "When the agent started, since the epoch."], [[{}, status.startedAt]]),
    family(["resident_memory_bytes", "Resident memory of the process."], [[{}, status.residentBytes]]),
    family(["state_losses_total", "Times that stored records went beyond reach."], [[{}, status.state?.losses]]),
    family(["log_lines_dropped_total", "Lines of the agent's log that nobody read."], [[{}, status.logLinesDropped]]),
    family(["abandoned_threads", "Threads that are stuck in a system call."], [[{}, status.abandonedThreads]]),
    family(
      ["orphaned_records", "Records on disk that no configured sink or pipe owns."],
      (status.orphans ?? [])
        .filter(({ kind }) => kind !== "source")
        .map(({ name, queued, setAside }) => [{ name }, queued + setAside]),
    ),
    family(
      ["config_problem", "1 while the file as it stands is not the one running."],
      status.configs.map(({ name, problem }) => [{ config: name }, problem !== undefined]),
    ),
    family(
      ["step_records_total", "Records that a pipe's step discarded, changed or set aside."],
      status.actors.flatMap(({ config, id, steps = [] }) =>
        steps.flatMap(({ type, ...counts }, step) =>
          Object.entries(counts).map(([outcome, count]): [Labels, number] => [
            { config, id, step: String(step), type, outcome },
            count,
          ]),
        ),
      ),
    ),
    ...OF_ACTORS.map(([metric, read]) => ofActors(metric, read)),
    ...Object.entries(COUNTED).map(([key, metric]) => ofActors(metric, (actor) => actor[key as keyof CounterValues])),
  ].join("");
}
