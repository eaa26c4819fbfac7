import { performance } from "node:perf_hooks";
import { resourceLimits } from "node:worker_threads";
import type { Piscina } from "piscina";
import type { LogLevel } from "../../base/log/log.js";
import type { ActorContext } from "../../contracts/declaration.js";
import type { PoolOptions } from "../../contracts/pool-options.js";
import { Fence } from "../../transport/ring/fence.js";
import { measureFreeCores } from "./cores.js";

const CHECK_EVERY_MS = 150;
/** Measuring costs CPU too, so an actor that keeps finding no free core looks less and less often. */
const RAREST_CHECK_MS = 5000;
const BUSY_SHARE = 0.8;
const RELEASE_AFTER_MS = 5000;
/** After a failure, long enough for the actor to meet the record at fault itself and have it isolated. */
const REST_AFTER_FAILURE_MS = 30_000;

export interface PoolSetup {
  /** The export of `workers/pool.ts` that runs a task. */
  handler: "transform" | "send";
  /** Given to each thread once. */
  workerData: object;
  tasksPerThread: number;
  /** How much of a core must be free to make another thread worth its start-up. */
  freeCoresNeeded: number;
}

/** What every task returns beside its result. */
export interface TaskReport {
  logged: [LogLevel, string][];
}

/** Extra threads for one actor: started when its own thread is saturated and cores are free, released when idle. */
export class Pool {
  /** Threads that can take tasks now. */
  threads = 0;
  #piscina: Piscina | undefined;
  /** Around the threads of `#piscina`. */
  #fence = new Fence();
  #starting = false;
  #restsUntil = 0;
  #usedAt = 0;
  #checked = { at: performance.now(), loop: performance.eventLoopUtilization() };
  #checkEveryMs = CHECK_EVERY_MS;
  #freeCores: (() => number) | undefined;

  constructor(
    readonly setup: PoolSetup,
    readonly options: PoolOptions,
    readonly context: ActorContext,
  ) {
    // A predecessor's pool died with it.
    this.#setThreads(0);
  }

  /** Call as work passes: an actor that does none needs no timer to tell it so. */
  consider(): void {
    const now = performance.now();
    const { MinThreads, MaxThreads } = this.options;
    if (MaxThreads === 1 || this.#starting || this.#piscina || now < this.#restsUntil) return;
    if (MinThreads === 1 && now - this.#checked.at < this.#checkEveryMs) return;

    const busy = performance.eventLoopUtilization(this.#checked.loop).utilization >= BUSY_SHARE;
    this.#checked = { at: now, loop: performance.eventLoopUtilization() };
    const free = busy ? (this.#freeCores?.() ?? 0) : 0;
    this.#checkEveryMs = busy && this.#freeCores ? Math.min(RAREST_CHECK_MS, this.#checkEveryMs * 1.5) : CHECK_EVERY_MS;
    this.#freeCores = busy ? measureFreeCores() : undefined;
    const wanted = free >= this.setup.freeCoresNeeded ? Math.max(1, Math.round(free)) : 0;
    const threads = Math.min(MaxThreads - 1, Math.max(MinThreads - 1, wanted));
    if (threads > 0) this.#start(threads).catch((error) => this.fail(String(error)));
  }

  /** Rejects when the task threw, or its thread died, or the pool was ended. */
  async run<Result extends TaskReport>(task: object): Promise<Result> {
    if (!this.#piscina) throw new Error("the pool has been released");
    this.#usedAt = performance.now();
    const result = (await this.#piscina.run(task)) as Result;
    for (const [level, message] of result.logged) this.context.log[level](message);
    return result;
  }

  /** Ends the threads, whatever they are doing, and does without them for a while. */
  fail(reason: string): void {
    if (performance.now() < this.#restsUntil) return;
    this.#restsUntil = performance.now() + REST_AFTER_FAILURE_MS;
    this.context.log.warn(`going on without extra threads for a while, as one failed: ${reason}`);
    this.#release();
  }

  async #start(threads: number): Promise<void> {
    this.#starting = true;
    const { Piscina } = await import("piscina").finally(() => {
      this.#starting = false;
    });
    const { id, key } = this.context;
    this.#fence = new Fence();
    const piscina = new Piscina({
      filename: import.meta.resolve("#dist/workers/pool.js"),
      name: this.setup.handler,
      workerData: { ...this.setup.workerData, id, key, fences: [...Fence.around, this.#fence.memory] },
      minThreads: threads,
      maxThreads: threads,
      concurrentTasksPerWorker: this.setup.tasksPerThread,
      // Tasks wait on sockets and timers, so the threads' event loops must turn between them.
      atomics: "disabled",
      recordTiming: false,
      resourceLimits,
    });
    piscina.on("error", (error) => this.fail(String(error)));
    this.#piscina = piscina;
    // The actor works on meanwhile. Work that it lent now would hold up all that comes after.
    await Promise.all(Array.from({ length: threads }, () => piscina.run(undefined)));
    if (this.#piscina !== piscina) return;
    this.#usedAt = performance.now();
    this.#setThreads(threads);
    const idleWatch = setInterval(() => {
      const idle = performance.now() - this.#usedAt >= RELEASE_AFTER_MS && piscina.idleThreads === threads;
      if (this.#piscina === piscina && idle) this.#release();
      if (this.#piscina !== piscina) clearInterval(idleWatch);
    }, RELEASE_AFTER_MS / 5);
  }

  #release(): void {
    const piscina = this.#piscina;
    const destroy = () => piscina?.destroy().catch(() => {});
    // At once where it can be, as the tasks that are open must not go on.
    if (this.#fence.close()) void destroy();
    else void this.#fence.clear().then(destroy);
    this.#piscina = undefined;
    this.#freeCores = undefined;
    this.#setThreads(0);
  }

  #setThreads(threads: number): void {
    this.threads = threads;
    this.context.counters.set("poolThreads", threads);
  }
}
