import type { CounterValues } from "../../contracts/counters.js";
import { Guard } from "../../contracts/guard.js";
import type { Flow, Transformed } from "../../contracts/transform.js";
import { Batch } from "../../transport/batch/batch.js";
import { createTransform } from "../flow/transform.js";
import type { TaskReport } from "./pool.js";
import { threadContext } from "./thread-context.js";

export interface TransformSetup {
  id: string;
  key: string;
  flow: Flow;
  /** Shared by the pool's threads, and only for its beats. */
  guard: SharedArrayBuffer;
}

export interface TransformTask {
  /** A view of the source's ring. */
  input: Uint8Array;
  from: number;
  to: number;
  unit: number;
  /** Receives the finished batch. */
  output: SharedArrayBuffer;
}

export interface TransformResult extends TaskReport, Omit<Transformed, "output"> {
  outputBytes: number;
  counted: CounterValues;
}

/** Runs in a pool thread. */
export async function transformHandler(setup: TransformSetup): Promise<(task: TransformTask) => TransformResult> {
  const { context, report } = threadContext(setup);
  const transform = await createTransform(setup.flow, { ...context, guard: new Guard(setup.guard) });
  return ({ input, from, to, unit, output }) => {
    const { output: packed, ...result } = transform.run(new Batch(input), from, unit, to);
    packed.writeTo(new Uint8Array(output, 0, packed.byteLength));
    return { ...result, ...report(), outputBytes: packed.byteLength, counted: context.counters.take() };
  };
}
