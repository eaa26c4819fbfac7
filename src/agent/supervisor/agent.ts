import { pause } from "../../base/abortable-pause.js";
import { waitUntil } from "../../base/bounded-waits.js";
import { InputError } from "../../base/errors.js";
import { limitRepeats } from "../../base/log/repeats.js";
import { VERSION } from "../../base/version.js";
import type { ActorStatus, AgentStatus } from "../../contracts/status.js";
import { identityOf } from "../../contracts/status-view.js";
import type { LoadedConfig } from "../config/loaded.js";
import { Registrar } from "../identity/registrar.js";
import { abandonedThreads } from "./abandoned.js";
import type { AgentControl } from "./agent-control.js";
import { Changes, type Keepers } from "./changes.js";
import { Graph } from "./graph.js";
import { lossShows } from "./health.js";
import type { Link } from "./link.js";
import { OneAtATime } from "./one-at-a-time.js";
import type { Supervised } from "./supervised.js";
import type { Surroundings } from "./surroundings.js";
import { Thrift } from "./thrift.js";
import { type Need, Ticker } from "./ticker.js";
import { type Totals, totalsOf } from "./totals.js";

/** Every second tick while requests are open. This bounds what a process kill can repeat. */
const COMMIT_GAP_MS = 90;
/** Health is judged over time, about once a second, whether or not anybody asks. */
const CHECKUP_AFTER_MS = 950;
const IN_PLACE_WITHIN_MS = 30_000;
const TAP_EVERY_MS = 200;

export type AgentSettings = Keepers & Pick<Surroundings, "stateDir" | "drain" | "captures" | "heapLimitMb">;

/** The supervisor: runs the graph that the configs ask for, and answers for it. */
export class Agent implements AgentControl {
  readonly #graph: Graph;
  readonly #registrar: Registrar;
  readonly #changes: Changes;
  readonly #startedAt = Date.now();
  readonly #ticker = new Ticker((elapsedMs) => this.#tick(elapsedMs));
  readonly #thrift = new Thrift(
    () => this.#graph.rings,
    () => this.actors,
  );
  readonly #commits = new OneAtATime(() => Promise.all(this.#unsaved.map((source) => source.commit())));
  #uncheckedMs = 0;
  #committedAt = Number.NEGATIVE_INFINITY;

  constructor(readonly settings: AgentSettings) {
    this.#registrar = new Registrar(settings.store, limitRepeats(settings.logger.for()));
    this.#graph = new Graph({
      ...settings,
      registrar: this.#registrar,
      status: () => this.status(),
      rouse: (need) => this.#ticker.rouse(need),
    });
    this.#changes = new Changes(this.#graph, settings);
  }

  get actors(): Supervised[] {
    const { sources, links, sinks } = this.#graph;
    const nodes = [...sources.values(), ...links.filter(({ plan }) => plan.flow), ...sinks.values()];
    return nodes.map(({ actor }) => actor as Supervised);
  }

  /** With those of a reload that is put off. */
  get runningConfigs(): LoadedConfig[] {
    return [...new Set([...this.#configs.running, ...this.#configs.wanted])];
  }

  apply(loaded: readonly LoadedConfig[]): Promise<void> {
    return this.#changes.apply(loaded);
  }

  /** Waits until each source has fixed where it starts, so that nothing which is written afterwards is skipped. */
  async sourcesInPlace(signal: AbortSignal): Promise<void> {
    const late = () => [...this.#graph.sources.values()].filter((source) => !source.isInPlace);
    if ((await waitUntil(() => late().length === 0, IN_PLACE_WITHIN_MS, signal)) || signal.aborted) return;
    for (const { actor } of late())
      actor.log.warn("it is still looking for where to start, and skips what comes before");
  }

  /** With `drain`: waits until all that the sources found, and every queue, has been delivered. False if aborted. */
  drained(signal: AbortSignal): Promise<boolean> {
    // A source that waits for a pipe which cannot run has got as far as it can, and so has a module that does not work.
    const hasEnded = (link: Link) =>
      link.upstream.finished || link.upstream.actor.hopeless || [...link.upstream.links].some(({ jammed }) => jammed);
    const isPassedOn = (link: Link) => hasEnded(link) && (link.caughtUp || link.jammed || link.actor.hopeless);
    const isDone = () => {
      let done = this.#graph.links.every(isPassedOn);
      for (const sink of this.#graph.sinks.values()) {
        // In the order in which records flow, so that none can slip past the checks.
        const allPassedOn = sink.links.every(isPassedOn);
        if (allPassedOn) sink.flushing = true;
        done &&= allPassedOn && (sink.isBeyondDraining || (sink.links.every((link) => link.empty) && sink.queueEmpty));
      }
      return done;
    };
    return waitUntil(isDone, Number.POSITIVE_INFINITY, signal);
  }

  get outputBuffers(): SharedArrayBuffer[] {
    return [...this.#graph.sources.values()].flatMap(({ outputBuffer }) => outputBuffer ?? []);
  }

  /** From now on, sinks do not wait for their requests to fill. */
  hurry(): void {
    for (const sink of this.#graph.sinks.values()) sink.flushing = true;
  }

  /**
   * Drains, after a run that followed its sources. Only `stop` may follow. A command's output has `readWithinMs` to get
   * through its pipes. False: some of it is unread.
   */
  finish(withinMs: number, readWithinMs = withinMs): Promise<boolean> {
    const readBy = performance.now() + readWithinMs;
    const timeUp = AbortSignal.timeout(Math.ceil(withinMs));
    return this.#changes.finally(async () => {
      const sources = [...this.#graph.sources.values()];
      await Promise.all(sources.map((source) => source.readToEnd(withinMs / 2)));
      await this.drained(timeUp);
      const outputs = sources.filter(({ outputBuffer }) => outputBuffer);
      const isThrough = () =>
        outputs.every(({ finished, links }) => finished && [...links].every((link) => link.caughtUp));
      await waitUntil(isThrough, readBy - performance.now());
      return outputs.every(({ finished }) => finished);
    });
  }

  /** Delivers or queues what has been read, saves the bookmarks, and ends every actor, in about `withinMs` at most. */
  stop(withinMs: number): Promise<Totals> {
    return this.#changes.finally(async () => {
      const { actors } = this;
      await this.#changes.endAll(withinMs);
      this.#ticker.stop();
      const statuses = actors.map((actor) => actor.status(""));
      return totalsOf(statuses, this.#registrar.queued, this.settings.store.status);
    });
  }

  /** After the state directory was made again: writes what is still known. */
  async saveAfresh(): Promise<void> {
    await this.#registrar.save(true);
    for (const source of this.#graph.sources.values()) await source.saveAfresh();
  }

  status(): AgentStatus {
    const running = this.#checkUp();
    const isListed = (other: ActorStatus) => running.some((actor) => identityOf(actor) === identityOf(other));
    const actors = [...running, ...this.#configs.failedActors().filter((actor) => !isListed(actor))];
    const configs = this.#configs.status(
      ({ name, modules }) =>
        this.settings.modules.problemOf(modules) ??
        this.actors.find(({ role, fallenBack }) => role.config === name && fallenBack)?.fallenBack,
    );
    const { logger, store, drain } = this.settings;
    const { lastLoss } = store.status;
    // Sinks without pipes have work while they have queues.
    const sendsQueues = running.some(({ waiting = 0, sent }) => waiting > 0 || (drain && sent > 0));
    const problems = [
      ...(this.#changes.putOff ? [this.#changes.putOff] : []),
      ...(sendsQueues && this.#configs.haveOnlySinks ? [] : this.#configs.idleness()),
      ...(lastLoss && lossShows(Date.now() - lastLoss.at) ? [lastLoss.message] : []),
    ].map((problem) => logger.redact(problem));
    return {
      version: VERSION,
      pid: process.pid,
      startedAt: this.#startedAt,
      now: Date.now(),
      residentBytes: process.memoryUsage.rss(),
      healthy: problems.length === 0 && [...actors, ...configs].every(({ problem }) => problem === undefined),
      problems,
      state: store.status,
      orphans: this.#registrar.orphans,
      logLinesDropped: logger.dropped,
      abandonedThreads: abandonedThreads(),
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
      const { sources, links, sinks } = this.#graph;
      const sink = [...sinks.values()].find((node) => node.actor === actor);
      const source = [...sources.values()].find((node) => node.actor === actor);
      const producers = sink?.links ?? source?.tapped ?? links.filter((node) => node.actor === actor);
      // An actor that dies meanwhile just has no sample.
      for (const { actor } of producers) yield* (await actor.thread?.peer.call("sample", []).catch(() => [])) ?? [];
      await pause(TAP_EVERY_MS, signal);
    }
  }

  withQueuesAtRest<T>(keys: readonly string[], change: () => Promise<T>): Promise<T> {
    return this.#changes.withQueuesAtRest(keys, change);
  }

  withSourceAtRest(name: string, change: () => Promise<void>): Promise<void> {
    return this.#changes.withSourceAtRest(name, change);
  }

  get #configs() {
    return this.#changes.configs;
  }

  /** In the order of the flow, as each is judged by what comes to it. */
  #checkUp(): ActorStatus[] {
    const { sources, links, sinks } = this.#graph;
    this.#uncheckedMs = 0;
    return [...sources.values(), ...links, ...sinks.values()].map((node) => node.status());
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

  #tick(elapsedMs: number): Need[] {
    const { links, sinks } = this.#graph;
    const needs = this.actors.map((actor) => actor.checkPulse(elapsedMs));
    for (const node of [...links, ...sinks.values()]) {
      const { need } = node;
      if (need !== "resting") node.tick();
      needs.push(need);
    }
    this.#uncheckedMs += elapsedMs;
    if (this.#uncheckedMs >= CHECKUP_AFTER_MS) this.#checkUp();
    this.#thrift.tick(elapsedMs);
    return [...needs, this.#commit()];
  }

  get #unsaved() {
    return [...this.#graph.sources.values()].filter((source) => !source.saved);
  }

  #commit(): Need {
    if (this.#unsaved.length === 0) return "resting";
    if (this.#commits.running || performance.now() < this.#committedAt + COMMIT_GAP_MS) return "urgent";
    this.#committedAt = performance.now();
    this.#commits.start();
    return "flowing";
  }
}
