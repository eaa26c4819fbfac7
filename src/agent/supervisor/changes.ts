import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import type { Logger } from "../../base/log/logger.js";
import { Serial } from "../../base/serial.js";
import type { LoadedConfig } from "../config/loaded.js";
import { holdKeyOf } from "../identity/known.js";
import type { ModuleKeeper } from "../modules/keeper.js";
import type { OpenStore } from "../store/store.js";
import { moveQueued } from "../store/transfer.js";
import { ConfigUpdates } from "./config-updates.js";
import { Configs } from "./configs.js";
import { type Change, type Graph, HeldUp } from "./graph.js";
import { emptyPlan, planOf } from "./plan.js";
import { secretsOf } from "./secrets.js";
import { gracesWithin } from "./wind-down.js";

const GRACES = gracesWithin(5000);
/** Each try restarts the actors that the change touches. */
const RETRY = { firstMs: 1000, mostMs: 30_000 };

export interface Keepers {
  store: OpenStore;
  logger: Logger;
  modules: ModuleKeeper;
}

/** All that changes the graph: reloads, commands and the stop. They never overlap. */
export class Changes {
  readonly configs: Configs;
  /** Why the saved config is not the one running. */
  putOff: string | undefined;
  readonly #updates: ConfigUpdates;
  readonly #log: Log;
  readonly #turns = new Serial();
  #retry: NodeJS.Timeout | undefined;
  #stopping = false;

  constructor(
    readonly graph: Graph,
    readonly keepers: Keepers,
  ) {
    this.configs = new Configs(keepers.logger);
    this.#updates = new ConfigUpdates(keepers.logger);
    this.#log = keepers.logger.for();
  }

  /** Brings the graph into line with the config files as they now stand. What needs room on disk follows once there is. */
  apply(loaded: readonly LoadedConfig[]): Promise<void> {
    return this.#turns.run(async () => {
      if (this.#stopping) return;
      for (const secret of loaded.flatMap(secretsOf)) this.keepers.logger.hide(secret);
      this.configs.update(loaded);
      await this.#reload();
      this.#planRetry(RETRY.firstMs);
    });
  }

  withQueuesAtRest<T>(keys: readonly string[], change: () => Promise<T>): Promise<T> {
    return this.#turns.run(() => this.#whileQueuesRest(keys, change));
  }

  withSourceAtRest(name: string, change: () => Promise<void>): Promise<void> {
    return this.#turns.run(() => this.#whileResting({ resting: new Set([name]) }, change));
  }

  /** Takes its turn, after which no reload or command does. */
  finally<T>(work: () => Promise<T>): Promise<T> {
    this.#stopping = true;
    return this.#turns.run(work);
  }

  /** Within `finally`. */
  async endAll(withinMs: number): Promise<void> {
    clearTimeout(this.#retry);
    await this.graph.changeTo({ plan: emptyPlan(), graces: gracesWithin(withinMs), final: true });
    this.#updates.changeTo([]);
  }

  get #registrar() {
    return this.graph.around.registrar;
  }

  /** Tries again and again what the disk has refused. */
  #planRetry(inMs: number): void {
    clearTimeout(this.#retry);
    if (!this.putOff && this.#registrar.unpaidHeirs.length === 0) return;
    const retry = async () => {
      if (this.#stopping) return;
      await (this.putOff ? this.#reload() : this.#payHeirs());
      this.#planRetry(Math.min(2 * inMs, RETRY.mostMs));
    };
    this.#retry = setTimeout(() => void this.#turns.run(retry), inMs).unref();
  }

  async #reload(): Promise<void> {
    const { wanted } = this.configs;
    const resolution = this.#registrar.resolve(wanted);
    const plan = planOf(wanted, resolution, (files) => this.keepers.modules.codeOf(files));
    let changed = false;
    const interlude = async () => {
      changed = this.configs.enforce();
      this.putOff = undefined;
      await this.#registrar.register(wanted, resolution);
    };
    try {
      await this.graph.changeTo({ plan, graces: GRACES, interlude });
    } catch (error) {
      if (!(error instanceof HeldUp)) throw error;
      const putOff = `the new configuration is put off, as ${error.message}. The edit then takes effect by itself; a restart would skip those records`;
      if (putOff !== this.putOff) this.#log.error(putOff);
      this.putOff = putOff;
      return;
    }
    await this.#registrar.takeStock();
    for (const [from, to] of this.#registrar.strandedQueues) await this.#handOn(from, to);
    this.#updates.changeTo(wanted);
    if (changed) this.#log.info("the new configuration is applied");
  }

  /** A pipe is given what was held for another as it starts. */
  async #payHeirs(): Promise<void> {
    await this.#whileResting({ resting: new Set(this.#registrar.unpaidHeirs) }, async () => {}).catch((error) =>
      this.#log.debug(`what was held for a replaced pipe must wait: ${messageOf(error)}`),
    );
  }

  #whileQueuesRest<T>(keys: readonly string[], change: () => Promise<T>): Promise<T> {
    const links = this.graph.links.map(({ name }) => name).filter((name) => keys.includes(holdKeyOf(name)));
    return this.#whileResting({ resting: new Set(links), restingSinks: keys }, change);
  }

  /** What finds no room stays an orphan, until the next start or reload. */
  async #handOn(from: string, to: string): Promise<void> {
    const { store } = this.keepers;
    await this.#whileQueuesRest([to], async () => moveQueued(await store.sink(from), await store.sink(to))).catch(
      (error) =>
        this.#log.error(`cannot hand a removed sink's queue to the one with its destination: ${messageOf(error)}`),
    );
  }

  /** Takes these down for `work`, and then starts whatever does not run. */
  async #whileResting<T>(names: Pick<Change, "resting" | "restingSinks">, work: () => Promise<T>): Promise<T> {
    if (this.#stopping) throw new Error("the agent is stopping. Fix: try again once it has stopped");
    let result: T;
    const interlude = async () => {
      result = await work();
    };
    await this.graph.changeTo({ plan: this.graph.plan, graces: GRACES, ...names, interlude });
    await this.#registrar.takeStock();
    return result!;
  }
}
