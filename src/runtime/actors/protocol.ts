import type { MessagePort } from "node:worker_threads";
import type { LogLevel } from "../../base/log/log.js";
import type { Configured } from "../../contracts/declaration.js";
import type { Spot, Strike } from "../../contracts/guard.js";
import type { Consumer, Legacy } from "../../contracts/source.js";
import type { AgentStatus } from "../../contracts/status.js";
import type { Flow } from "../../contracts/transform.js";
import type { Code } from "../../platform/modules/code.js";
import type { Advice, Progress } from "../../sinks/gathering/protocol.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";

// Everything that passes between the supervisor and an actor, other than through a ring.

export interface SourceJob {
  kind: "source";
  source: Configured;
  output: SharedArrayBuffer;
  nextSequence: number;
  bookmarks: Map<string, unknown>;
  ahead: Map<string, unknown>;
  /** Only while it has no bookmarks. See `Positions.inherit`. */
  legacies: Legacy[];
  /** For one that has none either: it starts at this time, and not at the end. */
  since?: number | undefined;
  consumers: Consumer[];
  drain: boolean;
  scratch: SharedArrayBuffer;
  stateDir: string;
}

export interface PipeJob {
  kind: "pipe";
  flow: Flow;
  input: SharedArrayBuffer;
  slot: number;
  output: SharedArrayBuffer;
  /** For each stream, the position up to which the sink got its records before the process last ended. */
  delivered: Map<string, number>;
}

export interface SinkJob {
  kind: "sink";
  sink: Configured;
  credentials: Configured | undefined;
  /** The ring through which the supervisor feeds it from the queue. */
  backlog: SharedArrayBuffer;
  /** The same for the records that it has postponed. */
  postponed: SharedArrayBuffer;
  health: SharedArrayBuffer;
}

/** No actor: it only finds out whether a user's module loads, and counts as started if so. */
export interface TrialJob {
  kind: "trial";
  file: string;
  /** "parse" runs none of it, and "run" its top level. */
  depth: "parse" | "run";
}

export type Job = SourceJob | PipeJob | SinkJob | TrialJob;

export interface WorkerData {
  job: Job;
  id: string;
  key: string;
  counters: SharedArrayBuffer;
  guard: SharedArrayBuffer;
  fence: SharedArrayBuffer;
  poison: readonly Spot[];
  strikes: readonly Strike[];
  /** The users' modules that it runs. */
  code: readonly Code[];
  heapLimitMb: number;
  port: MessagePort;
}

/** Calls from an actor to the supervisor. */
export interface Host {
  /** The actor is set up, and from now on its heartbeat is watched. */
  started(): void;
  /** A draining source has read all there is. */
  finished(): void;
  log(level: LogLevel, message: string): void;
  /** The same for what a user's module says. */
  print(level: LogLevel, message: string): void;
  reportProblem(problem: string | undefined): void;
  reportNotice(notice: string | undefined): void;
  reportLoss(what: string): void;
  /** Resolves once the records are durable. With `progress`, a repeat by a restarted pipe is recognised. */
  setAside(records: (SetAsideRecord & { progress?: number })[]): Promise<void>;
  agentStatus(): AgentStatus;
  /** Sources only. See `SourceContext.safeBookmarks`. */
  safeBookmarks(): ReadonlyMap<string, unknown>;
  /** Sinks only. Resolves once the batch is in the sink's queue, from which it comes back later. */
  postpone(batch: Uint8Array): Promise<void>;
  /** Gathering sinks only: how far they are with entries of their queue. */
  reportProgress(progress: Progress[]): void;
}

export type Fault = "throw" | "hang" | "oom";

/** Calls from the supervisor to any actor. */
export interface ActorControl {
  /** Ends the work in hand, taking about `graceMs` at most. The supervisor then ends the thread. */
  stop(graceMs: number): Promise<void>;
  /** Asks for a sign of life. */
  beat(): void;
  /** Tells it that it has fallen idle. */
  tidy(): Promise<void>;
  inject(fault: Fault): void;
}

export interface ProducerControl extends ActorControl {
  /** Some of the records put out since the last call. */
  sample(): string[];
}

export interface SinkControl extends ActorControl {
  /** Reads these pipes' rings, by link id, after the backlog. Once it resolves, the sink has let go of all others. */
  readFrom(rings: Map<number, SharedArrayBuffer>): Promise<void>;
  /** `Health.flushing` has been set. */
  hurry(): void;
  /** Gathering sinks only. */
  advise(advice: Advice): void;
}

/** An actor's side of its control interface. */
export type Actor<Control extends ActorControl> = Omit<Control, "beat" | "tidy" | "inject">;
