import type { CounterValues } from "./counters.js";

export type ActorKind = "source" | "pipe" | "sink";
export type ActorState = "starting" | "running" | "restarting" | "stopping" | "stopped" | "failed";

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
  lastError?: { at: number; message: string } | undefined;
  lastWarning?: { at: number; message: string } | undefined;
  /** What it last found to be gone beyond reach. */
  lastLoss?: { at: number; message: string } | undefined;
  /** Why it last set a record aside. */
  lastSetAside?: { at: number; message: string } | undefined;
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
  /** Sinks only. */
  queue?: QueueStatus;
}

export interface ConfigStatus {
  name: string;
  file: string;
  /** Why the file as it now stands is not the one running. */
  problem?: string | undefined;
  plugins: { started: number; failed: number };
}

export interface AgentStatus {
  version: string;
  pid: number;
  /** Epoch milliseconds. */
  startedAt: number;
  now: number;
  residentBytes: number;
  /** False while any actor or config has a problem. */
  healthy: boolean;
  configs: ConfigStatus[];
  actors: ActorStatus[];
}
