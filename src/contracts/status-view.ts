// How to read an `AgentStatus`: shared by the terminal, the health check and the status page.
import { componentKey, componentName } from "./names.js";
import type { ActorStatus, AgentStatus } from "./status.js";

/** The name that commands accept. */
export const nameOf = ({ config, id }: ActorStatus) => componentName(config, id);

/** Unique, which a name is not: a source and a sink may share an id. */
export const identityOf = ({ kind, config, id }: ActorStatus) => `${kind}/${componentKey(config, id)}`;

/** What is wrong with the actor now, in plain words. */
export function troubleOf(actor: ActorStatus): string | undefined {
  if (actor.problem) return actor.problem;
  if (actor.queue?.full) return "its queue is full, so its sources are held back";
  if (actor.state === "restarting") return `it is restarting${actor.lastCause ? `: ${actor.lastCause}` : ""}`;
  return actor.state === "failed" ? "it has failed" : undefined;
}

export const troublesOf = ({ configs, actors }: AgentStatus): string[] => [
  ...configs.flatMap(({ name, problem }) => (problem ? [`config ${name}: ${problem}`] : [])),
  ...actors.flatMap((actor) => (troubleOf(actor) ? [`${actor.kind} ${nameOf(actor)}: ${troubleOf(actor)}`] : [])),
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
