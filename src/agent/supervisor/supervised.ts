import { pause } from "../../base/abortable-pause.js";
import { settlesWithin, unlessAborted, waitUntil } from "../../base/bounded-waits.js";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { limitRepeats } from "../../base/log/repeats.js";
import { Counters } from "../../contracts/counters.js";
import type { Strike } from "../../contracts/guard.js";
import { componentKey } from "../../contracts/names.js";
import type { ActorKind, ActorState, ActorStatus } from "../../contracts/status.js";
import type { Code } from "../../platform/modules/code.js";
import type { ActorControl, Fault, Host, Job } from "../../runtime/actors/protocol.js";
import { abandonedThreads, mayReplace, noteAbandoned } from "./abandoned.js";
import { Fallback } from "./fallback.js";
import { Reports } from "./reports.js";
import { afterDeath, isInVain, NO_HISTORY } from "./restart-policy.js";
import type { Surroundings } from "./surroundings.js";
import { Thread } from "./thread.js";
import type { Need } from "./ticker.js";

/** All that a stop waits for a hook. Otherwise its own deadline holds. */
const HOOK_WITHIN_MS = 1000;
/** Longer than a thread that gets stuck at once takes to be found out. */
const STEADY_AFTER_MS = 8000;
/** Beyond the grace that the actor is given. */
const STOP_MARGIN_MS = 500;
const RESTART_GRACE_MS = 2000;
const HOPELESS_AFTER_DEATHS = 7;
const MAX_STRIKES = 1000;
/** Finding a record on which a module blocks takes up to this many of its threads. */
const THREADS_PER_BAD_RECORD = 3;
const RESTART_WITHIN_MS = 30_000;

export interface Role {
  kind: ActorKind;
  config: string;
  id: string;
  /** The sink whose set-aside records this actor's join. */
  sinkKey?: string | undefined;
  /** A pipe's state, to which a replay gives back the records that its steps have yet to work on. */
  link?: string;
  /** Called for each new thread, once the last one has been joined. */
  job(): Job;
  /** The users' modules that it is to run. */
  code(): readonly Code[];
  onStarted?(): void;
  onFinished?(): void;
  onAbandoned?(): void;
  /** The calls that only this kind of actor makes. */
  host?: Partial<Host>;
  /** Ends a native wait, which terminating a thread does not. */
  interrupt?(): Promise<void> | undefined;
  /** Called after a thread has exited, unless another is still stuck in a call. */
  release?(): Promise<void> | undefined;
}

/** An actor that is kept running: each thread that dies is followed by another, for ever. */
export class Supervised<Control extends ActorControl = ActorControl> {
  /** Replaced when a thread is abandoned, so do not keep it. */
  counters = new Counters();
  log: Log;
  /** For what its modules say, which must not crowd out what is said of them. */
  moduleLog: Log;
  key: string;
  state: ActorState = "stopped";
  restarts = 0;
  #thread: Thread<Control> | undefined;
  #alive = false;
  #history = NO_HISTORY;
  /** A sink judges these itself, where the others are told which records are poison. */
  #strikes: readonly Strike[] = [];
  readonly #fallback = new Fallback();
  /** Killed from outside, so that the record it was on is not to blame. */
  #innocent = false;
  /** As it was when the latest thread began. */
  #progressBefore = 0;
  #downSince: number | undefined;
  #halt = new AbortController();
  #supervising: Promise<void> = Promise.resolve();
  readonly #reports: Reports = new Reports(this);
  readonly #notes = this.#reports.notes;
  /** Its abandoned threads that have not exited yet. */
  #stuck = 0;

  constructor(
    readonly role: Role,
    readonly around: Surroundings,
  ) {
    this.key = componentKey(role.config, role.id);
    this.log = this.#openLog();
    this.moduleLog = this.#openLog();
  }

  /** Only while it is stopped. It keeps its counters and history. */
  rename(config: string, id: string): void {
    Object.assign(this.role, { config, id });
    this.key = componentKey(config, id);
    this.log = this.#openLog();
    this.moduleLog = this.#openLog();
  }

  /** Whether a thread of it may touch its rings. */
  get alive(): boolean {
    return this.#alive;
  }

  /** Why it runs an older version of its module than the one in force. */
  get fallenBack(): string | undefined {
    return (
      this.#fallback.failure &&
      `${this.role.kind} ${this.role.id} keeps its last good module, as with the edit ${this.#fallback.failure}`
    );
  }

  /** Its module keeps dying, and not of a record that could be set aside. It is still restarted. */
  get hopeless(): boolean {
    const { deaths, ranMs } = this.#history.inVain;
    return deaths >= HOPELESS_AFTER_DEATHS && (ranMs === 0 || this.role.kind === "source") && this.#getsNowhere;
  }

  /** The thread that is up and can be called. */
  get thread(): Thread<Control> | undefined {
    return this.state === "running" && !this.#thread?.doomed ? this.#thread : undefined;
  }

  start(): void {
    if (this.state !== "stopped") return;
    this.state = "starting";
    this.#halt = new AbortController();
    this.#supervising = this.#supervise(this.#halt.signal);
  }

  /** Asks the actor to finish what it has in hand, and ends its thread whether it does or not. */
  async stop(graceMs: number): Promise<void> {
    if (this.state !== "stopped" && this.state !== "stopping") {
      this.state = "stopping";
      this.#halt.abort();
      if (this.#thread) this.#thread.inHaste = true;
      await this.#end(this.#thread, "it was stopped", graceMs);
    }
    await this.#supervising;
  }

  /** Resolves once the successor runs. */
  async restart(): Promise<void> {
    const thread = this.#thread;
    this.#history = { ...this.#history, deaths: 0 };
    this.#fallback.retry();
    await this.#end(thread, "a restart was asked for", RESTART_GRACE_MS);
    const replaced = await waitUntil(() => this.thread !== undefined && this.thread !== thread, RESTART_WITHIN_MS);
    if (!replaced) throw new Error(`${this.role.id} has not come back: ${this.#notes.lastCause}`);
  }

  /** For a loss that shows only once its thread has ended. */
  noteLoss(what: string): void {
    this.counters.add("losses");
    this.#reports.calls.reportLoss(what);
  }

  inject(fault: Fault | "kill"): void {
    if (fault === "kill") void this.#end(this.thread, "it was killed by --chaos");
    else if (this.thread) {
      this.#innocent = true;
      (this.thread as Thread<ActorControl>).peer.tell("inject", fault);
    }
  }

  checkPulse(elapsedMs: number): Need {
    const thread = this.#thread;
    if (!thread || thread.doomed) return "resting";
    const hang = thread.checkPulse(elapsedMs);
    if (hang) void this.#terminate(thread, hang);
    return thread.silent ? "urgent" : "resting";
  }

  status(type: string): Omit<ActorStatus, "ringFill" | "lagMs"> {
    const { id, config, kind } = this.role;
    const { state, restarts } = this;
    const crashing = (state === "restarting" && this.#history.deaths > 2) || this.#getsNowhere;
    const counters = { ...this.counters.read(), setAside: this.#reports.setAside };
    const status = { id, config, kind, type, state, restarts, ...counters, ...this.#notes };
    if (crashing) status.problem = `it keeps dying: ${this.#notes.lastCause}`;
    const stuck = abandonedThreads(this.#name);
    if (stuck === 0) return status;
    const left = `${stuck} abandoned thread(s) of it are stuck in a system call`;
    const steady = performance.now() - (this.thread?.startedAt ?? Infinity) >= STEADY_AFTER_MS;
    if ((stuck > 1 && !steady) || (!this.#thread && !this.#mayReplace)) {
      const fix = this.#runsModules ? "mend its module" : "restore the disk, share or Windows service that it uses";
      status.problem = `${left}. Fix: ${fix}`;
    } else status.notice = status.notice ? `${status.notice}; ${left}` : left;
    return status;
  }

  async #supervise(halt: AbortSignal): Promise<void> {
    while (!halt.aborted) {
      // What killed other code says nothing about this.
      if (this.#fallback.want(this.role.code())) [this.#history, this.#strikes] = [NO_HISTORY, []];
      if (!this.#mayReplace) {
        await waitUntil(() => this.#mayReplace, Infinity, halt);
        await this.#release();
        if (halt.aborted) break;
      }
      this.#progressBefore = this.#progress();
      const { cause, thread } = await this.#liveOnce();
      if (halt.aborted) break;
      const spot = this.#innocent ? undefined : thread?.guard.spot;
      const isSink = this.role.kind === "sink";
      if (spot && isSink) {
        const strike = { spot, at: performance.now(), sent: this.counters.read().sent };
        this.#strikes = [...this.#strikes, strike].slice(-MAX_STRIKES);
      }
      if (thread && thread.startedAt === undefined && !this.#innocent) this.#fallback.failedToStart(cause);
      const { history, delayMs } = afterDeath(this.#history, {
        ranMs: thread?.startedAt === undefined ? 0 : performance.now() - thread.startedAt,
        progressed: this.#progress() !== this.#progressBefore,
        innocent: this.#innocent,
        spot: isSink ? undefined : spot,
      });
      if (history.poison !== this.#history.poison) this.log.warn("one record keeps killing it, and will be isolated");
      this.#history = history;
      this.state = "restarting";
      this.restarts++;
      this.#downSince ??= performance.now();
      this.#notes.lastDownMs = undefined;
      this.#notes.lastCause = this.around.logger.redact(cause);
      this.log.warn(`restarting in ${delayMs} ms, as ${cause}`);
      if (delayMs > 0) await pause(delayMs, halt);
    }
    this.state = "stopped";
  }

  async #liveOnce(): Promise<{ cause: string; thread?: Thread<Control> }> {
    this.#innocent = false;
    this.#notes.problem = this.#notes.notice = undefined;
    this.#alive = true;
    const { key, counters } = this;
    const data = {
      job: this.role.job(),
      id: this.role.id,
      key,
      counters: counters.memory,
      poison: this.#history.poison,
      strikes: this.#strikes,
      code: this.#fallback.code,
      heapLimitMb: this.around.heapLimitMb,
    };
    let thread: Thread<Control>;
    try {
      thread = new Thread<Control>(
        data,
        this.#hostFor(() => thread),
      );
    } catch (error) {
      this.#alive = false;
      return { cause: `its thread could not be started: ${messageOf(error)}` };
    }
    this.#thread = thread;
    const cause = await thread.ended;
    this.#thread = undefined;
    this.#alive = false;
    if (thread.abandoned) this.#abandon(thread);
    if (this.state === "running") this.state = "restarting";
    await this.#release();
    return { cause, thread };
  }

  /** With `graceMs`, the actor may first finish what it has in hand. */
  async #end(thread: Thread<Control> | undefined, cause: string, graceMs?: number): Promise<void> {
    if (!thread || thread.doomed) return;
    this.#innocent = true;
    thread.doom(cause);
    if (graceMs !== undefined && thread.startedAt !== undefined) {
      const stopped = (thread as Thread<ActorControl>).peer.call("stop", [graceMs], graceMs + STOP_MARGIN_MS);
      await Promise.allSettled([stopped, this.#tryHook(() => this.role.interrupt?.())]);
    }
    await this.#terminate(thread, cause);
  }

  async #terminate(thread: Thread<Control>, cause: string): Promise<void> {
    thread.doom(cause);
    await this.#tryHook(() => this.role.interrupt?.());
    await thread.terminate();
  }

  #abandon(thread: Thread<Control>): void {
    // Its successor counts in new memory.
    this.counters = new Counters(this.counters.memory.slice(0));
    this.#stuck++;
    noteAbandoned(this.#name, thread.exited);
    this.log.warn("its thread is stuck in a system call, and is abandoned");
    this.role.onAbandoned?.();
    void thread.exited.then(() => {
      this.#stuck--;
      if (this.state === "stopped") void this.#release();
    });
  }

  /** A stuck call may be using the handles that this would close. They are then closed after a later thread. */
  async #release(): Promise<void> {
    if (this.#stuck === 0) await this.#tryHook(() => this.role.release?.());
  }

  async #tryHook(hook: () => Promise<void> | undefined): Promise<void> {
    const running = (async () => hook())().catch((error) =>
      this.log.warn(`could not clean up after it: ${messageOf(error)}`),
    );
    if (!(await settlesWithin(running, HOOK_WITHIN_MS)))
      await unlessAborted(running, this.#halt.signal).catch(() => {});
  }

  /** A source, a pipe and a sink may share a key. An edited module need not get stuck where the last one did. */
  get #name(): string {
    return `${this.role.kind} ${this.key}${this.#fallback.edits > 0 ? ` ${this.#fallback.edits}` : ""}`;
  }

  get #runsModules(): boolean {
    return this.#fallback.code.length > 0;
  }

  get #mayReplace(): boolean {
    return mayReplace(this.#name, performance.now(), this.#runsModules ? THREADS_PER_BAD_RECORD : 1);
  }

  /** Built-in code reports what it fails at. A module may just die of it, slowly enough to look well in between. */
  get #getsNowhere(): boolean {
    if (!this.#runsModules || this.#progress() !== this.#progressBefore) return false;
    return isInVain(this.#history, performance.now() - (this.thread?.startedAt ?? performance.now()));
  }

  #openLog(): Log {
    const { id, kind, config } = this.role;
    return limitRepeats(this.around.logger.for({ actor: id, kind, config }));
  }

  #progress(): number {
    const { sent, filtered } = this.counters.read();
    return sent + filtered + this.#reports.setAside;
  }

  #hostFor(self: () => Thread<Control>): Host {
    return {
      started: () => {
        self().startedAt = performance.now();
        if (self().doomed) return;
        this.state = "running";
        this.#fallback.started();
        this.#notes.startedAt = Date.now();
        if (this.#downSince !== undefined) this.#notes.lastDownMs = Math.round(performance.now() - this.#downSince);
        this.#downSince = undefined;
        this.role.onStarted?.();
        this.around.rouse();
      },
      finished: () => {
        if (!self().doomed) this.role.onFinished?.();
      },
      safeBookmarks: () => new Map(),
      reportProgress: () => undefined,
      postpone: () => Promise.reject(new Error(`a ${this.role.kind} has no queue to postpone records to`)),
      agentStatus: () => this.around.status(),
      ...this.#reports.calls,
      ...this.role.host,
    };
  }
}
