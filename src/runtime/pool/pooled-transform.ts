import { messageOf } from "../../base/errors.js";
import type { ActorContext } from "../../contracts/declaration.js";
import { Guard } from "../../contracts/guard.js";
import type { PoolOptions } from "../../contracts/pool-options.js";
import { type Flow, MAX_OUTPUT_BYTES, type Transformed } from "../../contracts/transform.js";
import { sinks } from "../../sinks/index.js";
import { Batch } from "../../transport/batch/batch.js";
import { Pool } from "./pool.js";
import type { TransformResult, TransformTask } from "./transform-task.js";

/** One to work on and two in reserve: results are collected only between the pipe's own batches. */
const TASKS_PER_THREAD = 3;
const HUNG_AFTER_MS = 3000;

/** Part of a batch that a pool thread is working on. */
export interface Loan {
  /** Set before `result` resolves. */
  settled: boolean;
  /** Undefined when the pool failed, and the pipe must do the work itself. Valid until `end`. */
  result: Promise<Transformed | undefined>;
  end(): void;
}

/** Lends a pipe's batches to a pool. The pipe alone writes to its ring, so order and crash recovery are unchanged. */
export class PooledTransform {
  readonly #pool: Pool;
  readonly #guard = new Guard();
  /** Pages that no output has reached cost no memory. */
  readonly #spare: SharedArrayBuffer[] = [];
  #running = 0;

  constructor(
    flow: Flow,
    readonly context: ActorContext,
  ) {
    const workerData = { flow, guard: this.#guard.memory };
    const setup = { handler: "transform" as const, workerData, tasksPerThread: TASKS_PER_THREAD, freeCoresNeeded: 0.4 };
    // A metric sink's totals need a whole sample at once, and samples are few. A user's module may keep state.
    const options =
      sinks.get(flow.sink.type).metrics || flow.pipe.modules ? { MinThreads: 1, MaxThreads: 1 } : flow.pipe.options;
    this.#pool = new Pool(setup, options as PoolOptions, context);
  }

  /** How many parts of batches are worth reading ahead; 0 without a pool. */
  get window(): number {
    this.#pool.consider();
    if (this.#pool.threads === 0) this.#spare.length = 0;
    return this.#pool.threads * TASKS_PER_THREAD * 3;
  }

  get hasRoom(): boolean {
    return this.#running < this.#pool.threads * TASKS_PER_THREAD;
  }

  lend(batch: Batch, from: number, to: number, unit: number): Loan {
    const output = this.#spare.pop() ?? new SharedArrayBuffer(MAX_OUTPUT_BYTES);
    let reusable = false;
    const loan: Loan = {
      settled: false,
      result: this.#run({ input: batch.bytes, from, to, unit, output }).then((result) => {
        loan.settled = true;
        // After a failure, a dying thread may still be writing to it.
        reusable = result !== undefined;
        return result;
      }),
      end: () => void (reusable && this.#spare.push(output)),
    };
    return loan;
  }

  async #run(task: TransformTask): Promise<Transformed | undefined> {
    this.#running++;
    let { beats } = this.#guard;
    const pulse = setInterval(() => {
      if (this.#guard.beats === beats) this.#pool.fail("it hung");
      beats = this.#guard.beats;
    }, HUNG_AFTER_MS);
    try {
      const { next, count, filtered, stepTallies, setAside, outputBytes, counted } =
        await this.#pool.run<TransformResult>(task);
      this.context.counters.addAll(counted);
      return {
        next,
        count,
        filtered,
        stepTallies,
        setAside,
        output: new Batch(new Uint8Array(task.output, 0, outputBytes)),
      };
    } catch (error) {
      this.#pool.fail(messageOf(error));
      return undefined;
    } finally {
      clearInterval(pulse);
      this.#running--;
    }
  }
}
