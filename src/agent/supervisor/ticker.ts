import { untilGrid } from "../../base/grid.js";

/**
 * How closely the supervisor must watch a node. `resting`: it holds no records. `flowing`: it holds some, and needs no
 * help with them yet. `urgent`: something waits for the next tick, or is about to.
 */
export type Need = "resting" | "flowing" | "urgent";

const TICK_MS: Record<Need, number> = { resting: 500, flowing: 250, urgent: 50 };
const NEARLY_MS = 5;

export const tickMsFor = (needs: readonly Need[]): number =>
  needs.reduce((least, need) => Math.min(least, TICK_MS[need]), TICK_MS.resting);

const delayFor = (tickMs: number) => (tickMs === TICK_MS.urgent ? tickMs : untilGrid(tickMs));

/** Calls `tick` as often as the needs that it returns ask for. */
export class Ticker {
  readonly #tick: (elapsedMs: number) => readonly Need[];
  #timer: NodeJS.Timeout | undefined;
  #tickedAt = performance.now();
  #dueAt = 0;

  /** `elapsedMs` is never more than was planned: time in which the whole process was suspended does not count. */
  constructor(tick: (elapsedMs: number) => readonly Need[]) {
    this.#tick = tick;
    this.#plan(TICK_MS.urgent);
  }

  /** Something has happened that the last tick could not foresee. */
  rouse(need: Need = "urgent"): void {
    const inMs = delayFor(TICK_MS[need]);
    // A tick that is nearly as soon will do.
    if (this.#timer && performance.now() + inMs + NEARLY_MS < this.#dueAt) this.#plan(inMs);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #plan(inMs: number): void {
    clearTimeout(this.#timer);
    this.#dueAt = performance.now() + inMs;
    this.#timer = setTimeout(() => this.#run(), inMs);
  }

  #run(): void {
    const elapsedMs = Math.min(this.#dueAt - this.#tickedAt, TICK_MS.resting);
    this.#tickedAt = performance.now();
    this.#plan(delayFor(tickMsFor(this.#tick(elapsedMs))));
  }
}
