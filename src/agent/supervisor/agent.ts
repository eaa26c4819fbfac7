import { pause } from "../../base/abortable-pause.js";
import { waitUntil } from "../../base/bounded-waits.js";
import { InputError } from "../../base/errors.js";
import type { Logger } from "../../base/log/logger.js";
import { Serial } from "../../base/serial.js";
import { VERSION } from "../../base/version.js";
import type { AgentStatus } from "../../contracts/status.js";
import type { LoadedConfig } from "../config/loaded.js";
import type { Store } from "../store/contract.js";
import type { AgentControl } from "./agent-control.js";
import { ConfigUpdates } from "./config-updates.js";
import { Configs } from "./configs.js";
import { Graph } from "./graph.js";
import { planOf } from "./plan.js";
import { secretsOf } from "./secrets.js";
import type { Supervised } from "./supervised.js";
import type { Surroundings } from "./surroundings.js";
import { gracesWithin } from "./wind-down.js";

const TICK_MS = 50;
const QUIET_TICK_MS = 200;
/** This bounds what a process kill can repeat. */
const COMMIT_EVERY_MS = 100;
const RELOAD_GRACES = gracesWithin(5000);
const TAP_EVERY_MS = 200;

export interface AgentSettings extends Pick<Surroundings, "stateDir" | "drain" | "heapLimitMb" | "fatal"> {
  store: Store;
  logger: Logger;
}

/** The supervisor: runs the graph that the configs ask for, and answers for it. */
export class Agent implements AgentControl {
  readonly #graph: Graph;
  readonly #configs: Configs;
  readonly #updates: ConfigUpdates;
  /** Reloads, queue changes and the stop never overlap. */
  readonly #changes = new Serial();
  readonly #startedAt = Date.now();
  #ticker = setTimeout(() => this.#tick(TICK_MS), TICK_MS);
  #uncommittedMs = 0;
  #committing = false;
  #stopping = false;

  constructor(readonly settings: AgentSettings) {
    this.#graph = new Graph({ ...settings, status: () => this.status() });
    this.#configs = new Configs(settings.logger);
    this.#updates = new ConfigUpdates(settings.logger);
  }

  get actors(): Supervised[] {
    const { sources, links, sinks } = this.#graph;
    return [...sources.values(), ...links, ...sinks.values()].map(({ actor }) => actor as Supervised);
  }

  /** Brings the graph into line with the config files as they now stand. */
  apply(loaded: readonly LoadedConfig[]): Promise<void> {
    return this.#changes.run(async () => {
      if (this.#stopping) return;
      for (const secret of loaded.flatMap(secretsOf)) this.settings.logger.hide(secret);
      const changed = this.#configs.update(loaded);
      await this.#graph.changeTo(planOf(this.#configs.running), RELOAD_GRACES);
      this.#updates.changeTo(this.#configs.running);
      if (changed) this.settings.logger.for().info("the new configuration is applied");
    });
  }

  /** With `drain`: waits until all that the sources found, and every queue, has been delivered. False if aborted. */
  drained(signal: AbortSignal): Promise<boolean> {
    const isDone = () => {
      let done = true;
      for (const sink of this.#graph.sinks.values()) {
        // In the order in which records flow, so that none can slip past the checks.
        const allPassedOn = sink.links.every((link) => link.upstream.finished && link.caughtUp);
        if (allPassedOn) sink.flushing = true;
        done &&= allPassedOn && sink.links.every((link) => link.empty) && sink.queueEmpty;
      }
      return done;
    };
    return waitUntil(isDone, Number.POSITIVE_INFINITY, signal);
  }

  /** Delivers or queues what has been read, saves the bookmarks, and ends every actor, in about `withinMs` at most. */
  async stop(withinMs: number): Promise<void> {
    this.#stopping = true;
    await this.#changes.run(() => this.#graph.changeTo(planOf([]), gracesWithin(withinMs)));
    this.#updates.changeTo([]);
    clearTimeout(this.#ticker);
  }

  status(): AgentStatus {
    const { sources, links, sinks } = this.#graph;
    const running = [...sources.values(), ...links, ...sinks.values()].map((node) => node.status());
    const actors = [...running, ...this.#configs.failedActors()];
    const configs = this.#configs.status();
    return {
      version: VERSION,
      pid: process.pid,
      startedAt: this.#startedAt,
      now: Date.now(),
      residentBytes: process.memoryUsage.rss(),
      healthy: [...actors, ...configs].every(({ problem }) => problem === undefined),
      configs,
      actors,
    };
  }

  async restart(id: string): Promise<void> {
    await Promise.all(this.#named(id).map((actor) => actor.restart()));
  }

  async *tap(id: string, signal: AbortSignal): AsyncIterable<string> {
    while (!signal.aborted) {
      // Looked up afresh, as a reload may replace the actor.
      const [actor] = this.#named(id);
      const sink = actor?.role.kind === "sink" ? this.#graph.sinks.get(actor.key) : undefined;
      const { sources, links } = this.#graph;
      const producers = sink?.links ?? [...sources.values(), ...links].filter((node) => node.actor === actor);
      // An actor that dies meanwhile just has no sample.
      for (const { actor } of producers) yield* (await actor.thread?.peer.call("sample", []).catch(() => [])) ?? [];
      await pause(TAP_EVERY_MS, signal);
    }
  }

  withQueueAtRest<T>(sinkKey: string, change: () => Promise<T>): Promise<T> {
    return this.#changes.run(async () => {
      const sink = this.#graph.sinks.get(sinkKey);
      await sink?.stopSending(RELOAD_GRACES.requestsMs);
      await sink?.closeQueue();
      try {
        return await change();
      } finally {
        await sink?.open();
      }
    });
  }

  /** A source, a pipe and a sink of one config may share an id. */
  #named(id: string): Supervised[] {
    const { actors } = this;
    const byKey = actors.filter(({ key }) => key === id);
    const found = byKey.length > 0 ? byKey : actors.filter(({ role }) => role.id === id);
    const keys = [...new Set(found.map(({ key }) => key))];
    if (keys.length === 1) return found;
    if (keys.length > 1) throw new InputError(`several configs have the id "${id}"`, `use one of: ${keys.join(", ")}`);
    const ids = [...new Set(actors.map(({ role }) => role.id))];
    throw new InputError(`no running actor has the id "${id}"`, `use one of: ${ids.join(", ")}`);
  }

  #tick(tickMs: number): void {
    const busy = [...this.#graph.sinks.values()].filter((sink) => !sink.quiet);
    const nextMs = busy.length > 0 ? TICK_MS : QUIET_TICK_MS;
    this.#ticker = setTimeout(() => this.#tick(nextMs), nextMs);
    for (const actor of this.actors) actor.checkPulse(tickMs);
    for (const sink of busy) sink.tick();
    this.#uncommittedMs += tickMs;
    if (this.#uncommittedMs < COMMIT_EVERY_MS || this.#committing) return;
    this.#uncommittedMs = 0;
    this.#committing = true;
    const unsaved = [...this.#graph.sources.values()].filter((source) => !source.saved);
    void Promise.all(unsaved.map((source) => source.commit())).finally(() => {
      this.#committing = false;
    });
  }
}
