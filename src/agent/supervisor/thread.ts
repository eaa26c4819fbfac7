import { MessageChannel, Worker } from "node:worker_threads";
import { codeOf, messageOf } from "../../base/errors.js";
import { Guard } from "../../contracts/guard.js";
import { Peer } from "../../runtime/actors/peer.js";
import type { ActorControl, Host, WorkerData } from "../../runtime/actors/protocol.js";

const ENTRY = new URL(import.meta.resolve("#dist/workers/launch.js"));
/** Long enough for a starved machine to load a library, which also keeps a thread from beating. */
const HUNG_AFTER_MS = 4000;
const START_WITHIN_MS = 60_000;
/** Hot paths make little garbage, so a small young generation costs no time and saves resident memory. */
const YOUNG_GENERATION_MB = 8;

/** One life of an actor: a worker thread, from its start to its exit. */
export class Thread<Control extends ActorControl> {
  readonly peer: Peer<Control>;
  readonly guard = new Guard();
  /** Resolves with the cause of death once the thread has been joined. */
  readonly exited: Promise<string>;
  startedAt: number | undefined;
  joined = false;
  readonly #worker: Worker;
  #cause: string | undefined;
  #beats = 0;
  #silentMs = 0;

  constructor(data: Omit<WorkerData, "guard" | "port">, host: Host, heapLimitMb: number) {
    const { port1, port2 } = new MessageChannel();
    this.peer = new Peer<Control>(port1, host);
    this.#worker = new Worker(ENTRY, {
      name: data.key,
      workerData: { ...data, guard: this.guard.memory, port: port2 } satisfies WorkerData,
      transferList: [port2],
      resourceLimits: { maxOldGenerationSizeMb: heapLimitMb, maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    this.#worker.on("error", (error) => {
      const overflow = codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY";
      this.#cause ??= overflow ? `it ran out of memory (${heapLimitMb} MiB)` : `it threw: ${messageOf(error)}`;
      host.log("debug", (error as Error | undefined)?.stack ?? messageOf(error));
    });
    this.exited = new Promise((resolve) => {
      this.#worker.once("exit", (code) => {
        this.joined = true;
        this.#cause ??= `it exited with code ${code}`;
        this.peer.markGone(`the actor has ended: ${this.#cause}`);
        resolve(this.#cause);
      });
    });
  }

  /** Whether it has died, or has been told to. */
  get doomed(): boolean {
    return this.#cause !== undefined;
  }

  /** Records why the thread is about to be terminated. */
  doom(cause: string): void {
    this.#cause ??= cause;
  }

  terminate(): void {
    void this.#worker.terminate();
  }

  /**
   * Why the thread counts as hung, if it does. Silence is summed from the supervisor's ticks and not read off a clock:
   * when the whole process was suspended, no actor is to blame.
   */
  checkPulse(tickMs: number): string | undefined {
    const { beats, waiting } = this.guard;
    this.#silentMs = beats !== this.#beats || waiting ? 0 : this.#silentMs + tickMs;
    this.#beats = beats;
    const limitMs = this.startedAt === undefined && !this.guard.spot ? START_WITHIN_MS : HUNG_AFTER_MS;
    return this.#silentMs >= limitMs ? `it hung: no heartbeat for ${limitMs / 1000} s` : undefined;
  }
}
