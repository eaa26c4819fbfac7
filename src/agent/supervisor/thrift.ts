import { discardPages, trimHeap } from "../../platform/free-memory.js";
import type { Ring } from "../../transport/ring/ring.js";
import { Shrinker } from "../../transport/ring/shrinker.js";

const LOOK_EVERY_MS = 5000;
/** The means of freeing it take 3 MiB themselves. */
const WORTHWHILE_BYTES = 8 << 20;
/** V8 collects the garbage of a thread that has fallen quiet some tens of seconds later. */
const TRIMS_AFTER_BURST = 12;

/** Gives back the memory that a burst has used. */
export class Thrift {
  readonly #shrinkers = new WeakMap<Ring, Shrinker>();
  #waitedMs = 0;
  #trimsLeft = 0;

  constructor(readonly rings: () => Ring[]) {}

  tick(elapsedMs: number): void {
    this.#waitedMs += elapsedMs;
    if (this.#waitedMs < LOOK_EVERY_MS) return;
    this.#waitedMs = 0;
    const shrinkers = this.rings().map((ring) => {
      if (!this.#shrinkers.has(ring)) this.#shrinkers.set(ring, new Shrinker(ring));
      return this.#shrinkers.get(ring)!;
    });
    if (shrinkers.reduce((spare, shrinker) => spare + shrinker.look(), 0) >= WORTHWHILE_BYTES) {
      for (const shrinker of shrinkers) shrinker.shrink(discardPages);
      this.#trimsLeft = TRIMS_AFTER_BURST;
    }
    if (this.#trimsLeft === 0) return;
    this.#trimsLeft--;
    trimHeap();
  }
}
