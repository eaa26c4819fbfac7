import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { settlesWithin } from "../../base/bounded-waits.js";
import { codeOf, messageOf } from "../../base/errors.js";
import { standardError } from "../../base/log/outlet.js";
import { Guard } from "../../contracts/guard.js";
import { describeThrow } from "../../platform/modules/thrown.js";
import { Peer } from "../../runtime/actors/peer.js";
import type { ActorControl, Host, WorkerData } from "../../runtime/actors/protocol.js";
import { Fence } from "../../transport/ring/fence.js";
import { FairClock } from "./fair-clock.js";
import { HEAP_HEADROOM_MB, watchForHoarding } from "./hoarding.js";

const ENTRY = new URL(import.meta.resolve("#dist/workers/launch.js"));
const HUNG_AFTER_MS = 4000;
const START_WITHIN_MS = 60_000;
/** A shorter silence is not worth looking into. */
const USUAL_SILENCE_MS = 1000;
/** A call that is only slow is worth waiting for, so that its handles can be closed before a successor opens more. */
const ABANDON_AFTER_MS = { usually: 3000, inHaste: 750 };
/** For a thread that was changing a ring. Termination may have struck just there, so this too has an end. */
const ABANDON_INSIDE_AFTER_MS = 10_000;
const LOOK_EVERY_MS = 50;
/** Hot paths make little garbage, so a small young generation costs no time and saves resident memory. */
const YOUNG_GENERATION_MB = { source: 1.5, pipe: 8, sink: 3, trial: 3 };

/** One life of an actor: a worker thread, from its start until it has exited or been abandoned. */
export class Thread<Control extends ActorControl> {
  readonly peer: Peer<Control>;
  readonly guard = new Guard();
  /** Resolves with the cause of death once the thread is `joined`. */
  readonly ended: Promise<string>;
  /** Resolves once the thread is really gone. For an abandoned one, that may be never. */
  readonly exited: Promise<unknown>;
  startedAt: number | undefined;
  /** It can no longer touch its rings: it has exited, or is abandoned. */
  joined = false;
  /** It was terminated inside a system call. Should that return, it runs no more of its code. */
  abandoned = false;
  /** It has hung already, or a stop is waiting for it. */
  inHaste = false;
  /** What it threw, if it died of that. */
  error: unknown;
  readonly #worker: Worker;
  readonly #port: MessagePort;
  readonly #fence = new Fence();
  #resolveEnded!: (cause: string) => void;
  #terminated = false;
  #cause: string | undefined;
  #beats = 0;
  #idleMs = 0;
  #silentMs = 0;
  #silence: FairClock | undefined;

  constructor(data: Omit<WorkerData, "guard" | "fence" | "port">, host: Host) {
    const { heapLimitMb } = data;
    const runsModules = data.code.length > 0;
    const outOfMemory = `it ran out of memory (${heapLimitMb} MiB)`;
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    this.peer = new Peer<Control>(port1, host);
    this.#worker = new Worker(ENTRY, {
      name: data.key,
      workerData: { ...data, guard: this.guard.memory, fence: this.#fence.memory, port: port2 } satisfies WorkerData,
      transferList: [port2],
      resourceLimits: {
        maxOldGenerationSizeMb: heapLimitMb + (runsModules ? HEAP_HEADROOM_MB : 0),
        maxYoungGenerationSizeMb: YOUNG_GENERATION_MB[data.job.kind],
      },
      // Or a library's warning would go to `process.stderr`, which can block.
      stderr: true,
    });
    if (runsModules) {
      watchForHoarding(this.#worker, this.guard, heapLimitMb, () => {
        this.doom(outOfMemory);
        void this.terminate();
      });
    }
    this.#worker.stderr.setEncoding("utf8").on("data", (text: string) => standardError.write(text));
    this.#worker.on("error", (error) => {
      const overflow = codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY";
      this.#cause ??= overflow ? outOfMemory : `it threw: ${(runsModules ? describeThrow : messageOf)(error)}`;
      this.error = error;
      host.log("debug", (error as Error | undefined)?.stack ?? messageOf(error));
      // A thread that dies still waits for its calls in libuv's pool.
      void this.terminate();
    });
    this.ended = new Promise((resolve) => {
      this.#resolveEnded = resolve;
    });
    this.exited = new Promise((resolve) => {
      this.#worker.once("exit", (code) => resolve(this.#join(`it exited with code ${code}`)));
    });
  }

  /** Whether it has died, or has been told to. */
  get doomed(): boolean {
    return this.#cause !== undefined;
  }

  /** It has shown no sign of life for longer than is usual. */
  get silent(): boolean {
    return this.#silence !== undefined;
  }

  /** Records why the thread is about to be terminated. */
  doom(cause: string): void {
    this.#cause ??= cause;
  }

  /** Ends the thread, or abandons it if it does not end although it has had the chance. */
  async terminate(): Promise<void> {
    if (this.#terminated) return void (await this.ended);
    this.#terminated = true;
    await this.#fence.clear();
    void this.#worker.terminate();
    const clock = new FairClock();
    const patienceMs = () => ABANDON_AFTER_MS[this.inHaste ? "inHaste" : "usually"];
    while (clock.ms < (this.#fence.close() ? patienceMs() : ABANDON_INSIDE_AFTER_MS)) {
      if (await settlesWithin(this.exited, LOOK_EVERY_MS)) return;
      clock.advance(LOOK_EVERY_MS, this.guard.threadId);
    }
    this.abandoned = true;
    this.#port.close();
    this.#join("it was terminated");
  }

  /**
   * Why the thread counts as hung, if it does. Silence is summed from the supervisor's ticks and not read off a clock:
   * when the whole process was suspended, no actor is to blame. Nor is one that was waiting for a core. One that sleeps
   * in its event loop need not wake to prove it, as Node tells how long a loop has slept.
   */
  checkPulse(tickMs: number): string | undefined {
    const { beats, waiting, threadId } = this.guard;
    const { idle } = this.#worker.performance.eventLoopUtilization();
    const sleptMs = Math.max(0, idle - this.#idleMs);
    if (waiting) this.#silentMs = 0;
    else if (sleptMs > 0) this.#silentMs = Math.max(0, tickMs - sleptMs);
    else this.#silentMs = beats === this.#beats ? this.#silentMs + tickMs : 0;
    this.#beats = beats;
    this.#idleMs = idle;
    // An event loop can also turn without ever sleeping.
    if (this.#silentMs > USUAL_SILENCE_MS && !this.#silence) (this.peer as Peer<ActorControl>).tell("beat");
    this.#silence = this.#silentMs > USUAL_SILENCE_MS ? (this.#silence ?? new FairClock()) : undefined;
    if (!this.#silence) return undefined;
    this.#silence.advance(tickMs, threadId);
    const limitMs = this.startedAt === undefined && !this.guard.spot ? START_WITHIN_MS : HUNG_AFTER_MS;
    const hung = Math.min(this.#silentMs, USUAL_SILENCE_MS + this.#silence.ms) >= limitMs;
    this.inHaste ||= hung;
    return hung ? `it hung: no heartbeat for ${Math.round(this.#silentMs / 1000)} s` : undefined;
  }

  #join(cause: string): void {
    this.joined = true;
    this.#cause ??= cause;
    this.peer.markGone(`the actor has ended: ${this.#cause}`);
    this.#resolveEnded(this.#cause);
  }
}
