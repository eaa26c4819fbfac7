import type { CounterValues } from "./counters.js";
import type { StepStatus } from "./step-counters.js";

export type ActorKind = "source" | "pipe" | "sink";
export type ActorState = "starting" | "running" | "restarting" | "stopping" | "stopped" | "failed";

export interface Dated {
  /** Epoch milliseconds. */
  at: number;
  message: string;
}

export interface QueueStatus {
  batches: number;
  records: number;
  bytes: number;
  full: boolean;
}

/** These fields are what `status --json` and `/status` print, so scripts depend on them. */
export interface ActorStatus extends CounterValues {
  /** As configured. */
  id: string;
  /** The name of the config that declares it; "default" for the main one. */
  config: string;
  kind: ActorKind;
  type: string;
  /** Sources and sinks: the folder, channel or stream, in words. */
  where?: string | undefined;
  /** "failed" is a component that could not be loaded; `problem` says why. */
  state: ActorState;
  /** When its present thread began to run, in epoch milliseconds. */
  startedAt?: number | undefined;
  restarts: number;
  /** Why it was last restarted. */
  lastCause?: string | undefined;
  /** How long it was down then, from its death until its successor ran. */
  lastDownMs?: number | undefined;
  /** What is wrong with it now, in plain words. */
  problem?: string | undefined;
  /** The last error that it logged, which may be over by now. */
  lastError?: Dated | undefined;
  lastWarning?: Dated | undefined;
  /** What it last found to be gone beyond reach. */
  lastLoss?: Dated | undefined;
  /** Why it last set a record aside. */
  lastSetAside?: Dated | undefined;
  /** What an operator may want to know of it now, though it is no fault. */
  notice?: string | undefined;
  /** How full its fullest input ring is, from 0 to 1; for a source, its output ring. */
  ringFill: number;
  /** How long the oldest record in those rings has waited since it was read. */
  lagMs: number;
  /** Sources only, under `--drain`: it has read all there is. */
  drained?: true | undefined;
  /** Pipes only: the ids at their two ends. */
  source?: string;
  sink?: string;
  /** Pipes with `Steps`: what each has done, in their order. */
  steps?: StepStatus[];
  /** Pipes and sinks: the records that they have yet to finish, in memory or on disk. */
  waiting?: number;
  /** Sinks, and pipes whose records are held on disk. */
  queue?: QueueStatus | undefined;
}

export interface ConfigStatus {
  name: string;
  file: string;
  /** Why the file as it now stands is not the one running. */
  problem?: string | undefined;
  plugins: { started: number; failed: number };
}

/** Of the state directory, since the agent started. */
export interface StateStatus {
  /** Times that stored records went beyond reach. */
  losses: number;
  lastLoss?: Dated | undefined;
  /** Damage that costs only repeats. */
  lastDamage?: Dated | undefined;
}

/** State that no configured component owns. */
export interface Orphan {
  /** Of a source, its bookmarks are kept. */
  kind: ActorKind;
  /** As `queue` commands accept it. */
  name: string;
  queued: number;
  setAside: number;
}

export interface AgentStatus {
  version: string;
  pid: number;
  /** Epoch milliseconds. */
  startedAt: number;
  now: number;
  residentBytes: number;
  /** False while the agent, an actor or a config has a problem. */
  healthy: boolean;
  /** Those of the agent as a whole. */
  problems: string[];
  state: StateStatus;
  orphans: Orphan[];
  /** Lines of its own log that nobody read. */
  logLinesDropped: number;
  /** Threads that are stuck in a system call, and were left behind. */
  abandonedThreads: number;
  configs: ConfigStatus[];
  actors: ActorStatus[];
}
