import type { Log } from "../../base/log/log.js";
import type { FailoverOptions } from "./options.js";

const MINUTE_MS = 60_000;
/** How long a region that was left through failure is shunned. */
const SHUNNED_MS = 180 * MINUTE_MS;

export interface Surroundings {
  log: Log;
  /** The region of the sink's own settings. */
  home(): Promise<string>;
  /** Infinity when the region cannot be reached. */
  roundTripMs(region: string): Promise<number>;
  moveTo(region: string): void;
  /** Monotonic milliseconds. */
  now(): number;
  /** In [0, 1). */
  random(): number;
}

/** Decides which region a sink sends to, from how its requests fare. */
export class Failover {
  readonly #regions: readonly string[];
  readonly #shunnedUntil = new Map<string, number>();
  #current: string | undefined;
  #deciding: Promise<void> | undefined;
  #failbackAt = 0;
  /** The current region has taken a request. */
  #works = false;
  #errors = 0;
  #firstErrorAt = 0;
  #lastErrorAt = 0;
  /**
   * Rises with each counted error and each move. A request speaks only for the round in which it began: otherwise one
   * hiccup that breaks thirty open requests would pass for thirty errors in a row.
   */
  #round = 0;

  constructor(
    private readonly options: FailoverOptions,
    private readonly around: Surroundings,
  ) {
    this.#regions = (options.SupportedRegions ?? []).map((region) => region.toLowerCase());
  }

  /** Call before each request: it moves if a move is due. Pass the result to `failed`. */
  async begin(): Promise<number> {
    this.#deciding ??= this.#decide().finally(() => {
      this.#deciding = undefined;
    });
    await this.#deciding;
    return this.#round;
  }

  succeeded(): void {
    this.#errors = 0;
    this.#works = true;
  }

  /** `ofOneLabel`: such as one log stream, which says nothing against a region that takes others. */
  failed(round: number, ofOneLabel = false): void {
    if (round !== this.#round || (ofOneLabel && this.#works)) return;
    this.#round++;
    this.#lastErrorAt = this.around.now();
    if (this.#errors++ === 0) this.#firstErrorAt = this.#lastErrorAt;
  }

  get #byDistance(): boolean {
    return this.options.FailoverStrategy === "RoundTripTimeBasedFailover";
  }

  async #decide(): Promise<void> {
    const { options, around } = this;
    const now = around.now();
    const from = this.#current;
    const failing =
      this.#errors >= options.MaxErrorsCountBeforeFailover ||
      (this.#errors > 0 && this.#lastErrorAt - this.#firstErrorAt >= options.MaxFailoverIntervalInMinutes * MINUTE_MS);
    if (from && !failing && now < this.#failbackAt) return;

    const usable = (region: string) => now >= (this.#shunnedUntil.get(region) ?? 0);
    const home = await around.home();
    if (from && failing) {
      const all = [...new Set([...this.#regions, home])].filter((region) => region !== from);
      const others = all.filter(usable);
      // Once every region has failed, each is tried again in turn.
      const [leftFirst] = all.sort((a, b) => (this.#shunnedUntil.get(a) ?? 0) - (this.#shunnedUntil.get(b) ?? 0));
      // The home region need not be listed; it is then the last resort.
      const listed = others.filter((region) => this.#regions.includes(region));
      const to = (await this.#choose(listed)) ?? others[0] ?? leftFirst;
      if (!to) return;
      around.log.warn(`moving from ${from} to ${to} after ${this.#errors} errors in a row`);
      this.#shunnedUntil.set(from, now + SHUNNED_MS);
      this.#move(to);
    } else {
      const primary = this.#byDistance ? await this.#choose(this.#regions.filter(usable)) : home;
      if (primary && primary !== from && usable(primary)) {
        if (from) around.log.info(`returning from ${from} to ${primary}`);
        this.#move(primary);
      }
    }
    this.#failbackAt = now + options.MaxFailbackRetryIntervalInMinutes * MINUTE_MS;
  }

  #move(region: string): void {
    this.#current = region;
    this.#works = false;
    this.#errors = 0;
    this.#round++;
    this.around.moveTo(region);
  }

  async #choose(regions: readonly string[]): Promise<string | undefined> {
    const { FailoverStrategy: strategy, SupportedRegionsWeights: given = [] } = this.options;
    if (strategy === "PriorityFailover") return regions[0];
    if (this.#byDistance) {
      const times = await Promise.all(regions.map((region) => this.around.roundTripMs(region)));
      return regions[times.indexOf(Math.min(...times))];
    }
    const weighted = strategy === "WeightedLoadBalanceFailover";
    const weights = regions.map((region) => (weighted ? (given[this.#regions.indexOf(region)] ?? 0) : 1));
    let point = this.around.random() * weights.reduce((sum, weight) => sum + weight, 0);
    return regions.find((_, index) => {
      point -= weights[index]!;
      return point < 0;
    });
  }
}
