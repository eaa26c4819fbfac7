// How to read an `AgentStatus`: shared by the terminal, the health check and the status page.
import { countOf, formatBytes, formatCount, formatDuration } from "../base/units.js";
import { componentKey, componentName } from "./names.js";
import type { ActorStatus, AgentStatus, Orphan } from "./status.js";

/** The name that commands accept. */
export const nameOf = ({ config, id }: ActorStatus) => componentName(config, id);

/** Unique, which a name is not: a source and a sink may share an id. */
export const identityOf = ({ kind, config, id }: ActorStatus) => `${kind}/${componentKey(config, id)}`;

/** What is wrong with the actor now, in plain words. */
export function troubleOf(actor: ActorStatus): string | undefined {
  if (actor.problem) return actor.problem;
  if (actor.state === "restarting") return `it is restarting${actor.lastCause ? `: ${actor.lastCause}` : ""}`;
  return actor.state === "failed" ? "it has failed" : undefined;
}

export const stateOf = (actor: ActorStatus) =>
  actor.state === "running" && troubleOf(actor) ? "in trouble" : actor.state;

export const whereOf = ({ where, source, sink }: ActorStatus) => (source ? `from ${source} to ${sink}` : where);

export const healthOf = ({ healthy }: AgentStatus) => (healthy ? "healthy" : "not healthy");

const counted = (name: "received" | "sent" | "filtered" | "setAside" | "restarts") => (actor: ActorStatus) =>
  formatCount(actor[name]);

/** An actor's figures, under the names that an operator sees. */
export const FIGURES = {
  Received: counted("received"),
  Sent: counted("sent"),
  Filtered: counted("filtered"),
  "Set aside": counted("setAside"),
  Lag: ({ lagMs }: ActorStatus) => formatDuration(lagMs),
  Buffer: ({ ringFill }: ActorStatus) => `${Math.round(ringFill * 100)}%`,
  Queued({ queue }: ActorStatus) {
    if (!queue) return "-";
    return queue.batches === 0 ? "0" : `${formatCount(queue.records)} (${formatBytes(queue.bytes)})`;
  },
  Restarts: counted("restarts"),
};

export const troublesOf = ({ problems = [], configs, actors }: AgentStatus): string[] => [
  ...problems,
  ...configs.flatMap(({ name, problem }) => (problem ? [`config ${name}: ${problem}`] : [])),
  ...actors.flatMap((actor) => (troubleOf(actor) ? [`${actor.kind} ${nameOf(actor)}: ${troubleOf(actor)}`] : [])),
];

export function describeOrphan({ kind, name, queued, setAside }: Orphan): string {
  if (kind === "source") return `source ${name} is in no config. Its position is kept, in case it comes back`;
  const counts = [
    queued > 0 && countOf(queued, "queued record"),
    setAside > 0 && countOf(setAside, "set-aside record"),
  ];
  const holds = counts.filter(Boolean).join(" and ") || "records";
  const [subject, heir] = kind === "sink" ? [`sink ${name}`, "SINK"] : [name, "pipe:ID"];
  return `${subject} is in no config, and has ${holds} on disk. Fix: hand them over with "tailrace queue move ${name} ${heir}", or export or purge them`;
}

function noticeOf({ kind, notice, problem, sent, filtered }: ActorStatus): string | undefined {
  if (notice) return problem?.includes(notice) ? undefined : notice;
  if (kind !== "pipe" || sent > 0 || filtered === 0) return undefined;
  return `it has filtered out all that it got, ${countOf(filtered, "record")}. Fix: if some should pass, try its FilterPattern or Steps with "tailrace preview"`;
}

/** What is no fault, but may be what an operator is looking for. An agent of an older release lacks some fields. */
export const noticesOf = ({ actors, orphans = [], state, logLinesDropped }: AgentStatus): string[] => [
  ...actors.flatMap((actor) => (noticeOf(actor) ? `${actor.kind} ${nameOf(actor)}: ${noticeOf(actor)}` : [])),
  ...orphans.map(describeOrphan),
  ...(state?.lastDamage ? [state.lastDamage.message] : []),
  ...(logLinesDropped > 0
    ? [
        `${countOf(logLinesDropped, "line")} of the agent's log were dropped, as nobody read them or their disk was full`,
      ]
    : []),
];

/** Records a second, in and out, between two readings. Undefined without an earlier reading of the same actor. */
export function ratesOf(actor: ActorStatus, status: AgentStatus, earlier: AgentStatus | undefined) {
  if (earlier?.startedAt !== status.startedAt || earlier.now >= status.now) return undefined;
  const before = earlier.actors.find((other) => identityOf(other) === identityOf(actor));
  if (!before) return undefined;
  const rate = (name: "received" | "sent") =>
    (Math.max(0, actor[name] - before[name]) * 1000) / (status.now - earlier.now);
  return { received: rate("received"), sent: rate("sent") };
}
