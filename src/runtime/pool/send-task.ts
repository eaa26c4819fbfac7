import type { Configured } from "../../contracts/declaration.js";
import type { Clue, FailureKind, Refusal } from "../../contracts/destination.js";
import { Attempt } from "../../sinks/delivery/attempt.js";
import type { DeliveryOptions } from "../../sinks/delivery/options.js";
import { sinks } from "../../sinks/index.js";
import { Batch } from "../../transport/batch/batch.js";
import type { TaskReport } from "./pool.js";
import { threadContext } from "./thread-context.js";

export interface SendSetup {
  id: string;
  key: string;
  sink: Configured;
  credentials: Configured | undefined;
}

export interface SendTask {
  /** Views of shared memory. */
  batches: Uint8Array[];
  runs: { batch: number; from: number; to: number }[];
  count: number;
  bytes: number;
}

export interface SendResult extends TaskReport {
  refusals: readonly Refusal[];
  failure?: { kind: FailureKind; message: string; clue: Clue | undefined };
}

/** Runs in a pool thread, which has connections of its own. */
export async function sendHandler(setup: SendSetup): Promise<(task: SendTask) => Promise<SendResult>> {
  const { context, report } = threadContext(setup);
  const { type, options } = setup.sink;
  const destination = await sinks.get(type).create(options, { ...context, credentials: setup.credentials });
  return async (task) => {
    const batches = task.batches.map((bytes) => new Batch(bytes));
    const request = destination.encode({
      ...task,
      runs: task.runs.map((run) => ({ ...run, batch: batches[run.batch]! })),
    });
    const outcome = await new Attempt(destination, request, (options as DeliveryOptions).RequestTimeout).outcome;
    if ("refusals" in outcome) return { ...report(), ...outcome };
    const { kind, message, clue } = outcome.error;
    return { ...report(), refusals: [], failure: { kind, message, clue } };
  };
}
