import { pause } from "../../base/abortable-pause.js";
import { settlesWithin, waitUntil } from "../../base/bounded-waits.js";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { limitRepeats } from "../../base/log/repeats.js";
import { Serial } from "../../base/serial.js";
import { Counters } from "../../contracts/counters.js";
import { componentKey } from "../../contracts/names.js";
import type { ActorKind, ActorState, ActorStatus } from "../../contracts/status.js";
import { progressAt } from "../../runtime/actors/frames.js";
import type { ActorControl, Fault, Host, Job } from "../../runtime/actors/protocol.js";
import { afterDeath, NO_HISTORY } from "./restart-policy.js";
import type { Surroundings } from "./surroundings.js";
import { Thread } from "./thread.js";

const JOIN_WITHIN_MS = 10_000;
/** Beyond the grace that the actor is given. */
const STOP_MARGIN_MS = 500;
const RESTART_GRACE_MS = 2000;
const RESTART_WITHIN_MS = 30_000;

type Notes = Pick<ActorStatus, "startedAt" | "problem" | "notice" | Extract<keyof ActorStatus, `last${string}`>>;

export interface Role {
  kind: ActorKind;
  config: string;
  id: string;
  /** The sink whose set-aside records this actor's join. */
  sinkKey?: string;
  /** Called for each new thread, once the last one has been joined. */
  job(): Job;
  onStarted?(): void;
  onFinished?(): void;
  /** The calls that only this kind of actor makes. */
  host?: Partial<Host>;
  /** Ends a native wait, which terminating a thread does not. */
  interrupt?(): Promise<void> | undefined;
  /** Called after each thread has been joined. */
  release?(): Promise<void> | undefined;
}

/** An actor that is kept running: each thread that dies is followed by another, for ever. */
export class Supervised<Control extends ActorControl = ActorControl> {
  readonly counters = new Counters();
  readonly log: Log;
  readonly key: string;
  state: ActorState = "stopped";
  restarts = 0;
  #thread: Thread<Control> | undefined;
  #history = NO_HISTORY;
  /** Killed from outside, so that the record it was on is not to blame. */
  #innocent = false;
  #downSince: number | undefined;
  #halt = new AbortController();
  #supervising: Promise<void> = Promise.resolve();
  #notes: Notes = {};
  readonly #settingAside = new Serial();
  #setAsideThrough = progressAt(0, 0);
  #setAside = 0;

  constructor(
    readonly role: Role,
    readonly around: Surroundings,
  ) {
    this.key = componentKey(role.config, role.id);
    this.log = limitRepeats(around.logger.for({ actor: role.id, kind: role.kind, config: role.config }));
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
      await this.#end(this.#thread, "it was stopped", graceMs);
    }
    await this.#supervising;
  }

  /** Resolves once the successor runs. */
  async restart(): Promise<void> {
    const thread = this.#thread;
    this.#history = { ...this.#history, deaths: 0 };
    await this.#end(thread, "a restart was asked for", RESTART_GRACE_MS);
    const replaced = await waitUntil(() => this.thread !== undefined && this.thread !== thread, RESTART_WITHIN_MS);
    if (!replaced) throw new Error(`${this.role.id} has not come back: ${this.#notes.lastCause}`);
  }

  inject(fault: Fault | "kill"): void {
    if (fault === "kill") void this.#end(this.thread, "it was killed by --chaos");
    else (this.thread as Thread<ActorControl> | undefined)?.peer.tell("inject", fault);
  }

  checkPulse(tickMs: number): void {
    const thread = this.#thread;
    const hang = thread && !thread.doomed ? thread.checkPulse(tickMs) : undefined;
    if (thread && hang) void this.#terminate(thread, hang);
  }

  status(type: string): Omit<ActorStatus, "ringFill" | "lagMs"> {
    const { id, config, kind } = this.role;
    const { state, restarts } = this;
    const crashing = state === "restarting" && this.#history.deaths > 2;
    const problem = crashing ? `it keeps dying: ${this.#notes.lastCause}` : this.#notes.problem;
    const counters = { ...this.counters.read(), setAside: this.#setAside };
    return { id, config, kind, type, state, restarts, ...counters, ...this.#notes, problem };
  }

  async #supervise(halt: AbortSignal): Promise<void> {
    while (!halt.aborted) {
      const progressBefore = this.#progress();
      const { cause, thread } = await this.#liveOnce();
      if (halt.aborted) break;
      const { history, delayMs } = afterDeath(this.#history, {
        ranMs: thread?.startedAt === undefined ? 0 : performance.now() - thread.startedAt,
        progressed: this.#progress() !== progressBefore,
        spot: this.#innocent ? undefined : thread?.guard.spot,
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
    const { key, counters } = this;
    const data = {
      job: this.role.job(),
      id: this.role.id,
      key,
      counters: counters.memory,
      poison: this.#history.poison,
    };
    let thread: Thread<Control>;
    try {
      thread = new Thread<Control>(
        data,
        this.#hostFor(() => thread),
        this.around.heapLimitMb,
      );
    } catch (error) {
      return { cause: `its thread could not be started: ${messageOf(error)}` };
    }
    this.#thread = thread;
    const cause = await thread.exited;
    this.#thread = undefined;
    if (this.state === "running") this.state = "restarting";
    await this.#tryHook(() => this.role.release?.());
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
    thread.terminate();
    if (await settlesWithin(thread.exited, JOIN_WITHIN_MS)) return;
    this.around.fatal(`the thread of ${this.role.id} is stuck in a system call and cannot be ended (${cause})`);
  }

  async #tryHook(hook: () => Promise<void> | undefined): Promise<void> {
    try {
      await hook();
    } catch (error) {
      this.log.warn(`could not clean up after it: ${messageOf(error)}`);
    }
  }

  #progress(): number {
    const { sent, filtered } = this.counters.read();
    return sent + filtered + this.#setAside;
  }

  #hostFor(self: () => Thread<Control>): Host {
    const { logger } = this.around;
    // Already limited in the actor, but afresh by each thread of one that keeps dying.
    const log = this.log;
    return {
      started: () => {
        self().startedAt = performance.now();
        if (self().doomed) return;
        this.state = "running";
        this.#notes.startedAt = Date.now();
        if (this.#downSince !== undefined) this.#notes.lastDownMs = Math.round(performance.now() - this.#downSince);
        this.#downSince = undefined;
        this.role.onStarted?.();
      },
      finished: () => {
        if (!self().doomed) this.role.onFinished?.();
      },
      log: (level, message) => {
        if (level === "error") this.#notes.lastError = this.#dated(message);
        if (level === "warn") this.#notes.lastWarning = this.#dated(message);
        log[level](message);
      },
      reportProblem: (problem) => {
        if (problem === undefined && this.#notes.problem !== undefined) log.info("working again");
        this.#notes.problem = problem && logger.redact(problem);
      },
      reportNotice: (notice) => {
        this.#notes.notice = notice && logger.redact(notice);
      },
      reportLoss: (what) => {
        this.#notes.lastLoss = this.#dated(what);
        log.error(what);
      },
      safeBookmarks: () => new Map(),
      postpone: () => Promise.reject(new Error(`a ${this.role.kind} has no queue to postpone records to`)),
      setAside: (records) => this.#settingAside.run(() => this.#keep(records)),
      agentStatus: () => this.around.status(),
      ...this.role.host,
    };
  }

  #dated(message: string) {
    return { at: Date.now(), message: this.around.logger.redact(message) };
  }

  async #keep(records: Parameters<Host["setAside"]>[0]): Promise<void> {
    const fresh = records.filter(({ progress }) => progress === undefined || progress > this.#setAsideThrough);
    const [first] = fresh;
    if (!first) return;
    await this.around.store.setAside(this.role.sinkKey ?? this.key, fresh);
    this.#setAsideThrough = fresh.at(-1)?.progress ?? this.#setAsideThrough;
    this.#setAside += fresh.length;
    this.#notes.lastSetAside = this.#dated(first.reason);
    const place = first.origin ? ` (${first.origin})` : "";
    this.log.warn(`set aside ${fresh.length} record(s)${place}: ${first.reason}. See "tailrace queue list"`);
  }
}
