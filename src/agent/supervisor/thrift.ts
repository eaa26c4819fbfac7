import { discardPages, trimHeap, trimWhenAsked } from "../../platform/free-memory.js";
import { tidyHeap } from "../../runtime/actors/tidy.js";
import type { Ring } from "../../transport/ring/ring.js";
import { Shrinker } from "../../transport/ring/shrinker.js";
import type { Supervised } from "./supervised.js";

const LOOK_EVERY_MS = 5000;
/** The means of freeing it take 3 MiB themselves. */
const WORTHWHILE_BYTES = 8 << 20;
/** V8 collects the garbage of a thread that has fallen quiet some tens of seconds later. */
const TRIMS_AFTER_BURST = 12;
/** By then a sink has let go of its spare buffers. */
const IDLE_LOOKS = 2;
/** So many records leave garbage that is worth a collection. */
const WORTHWHILE_RECORDS = 20_000;

/** Gives back the memory that a start or a burst has used. */
export class Thrift {
  readonly #shrinkers = new WeakMap<Ring, Shrinker>();
  /** For each thread, its count of records at the last look, and when it last tidied. */
  readonly #counts = new WeakMap<object, { seen: number; idleLooks: number; tidied: number }>();
  #waitedMs = 0;
  #trimsLeft = 0;

  constructor(
    readonly rings: () => Ring[],
    readonly actors: () => Supervised[],
  ) {
    trimWhenAsked();
  }

  tick(elapsedMs: number): void {
    this.#waitedMs += elapsedMs;
    if (this.#waitedMs < LOOK_EVERY_MS) return;
    this.#waitedMs = 0;
    if (this.actors().filter((actor) => this.#tidyIfIdle(actor)).length > 0) void tidyHeap();
    if (this.#shrinkRings()) this.#trimsLeft = TRIMS_AFTER_BURST;
    if (this.#trimsLeft === 0) return;
    this.#trimsLeft--;
    trimHeap();
  }

  #tidyIfIdle({ thread, counters }: Supervised): boolean {
    if (thread?.startedAt === undefined) return false;
    const seen = counters.get("received") + counters.get("sent");
    const last = this.#counts.get(thread) ?? { seen, idleLooks: -1, tidied: Number.NEGATIVE_INFINITY };
    const idleLooks = seen === last.seen ? last.idleLooks + 1 : 0;
    const isDue = idleLooks === IDLE_LOOKS && seen >= last.tidied + WORTHWHILE_RECORDS;
    this.#counts.set(thread, { seen, idleLooks, tidied: isDue ? seen : last.tidied });
    if (isDue) thread.peer.tell("tidy");
    return isDue;
  }

  #shrinkRings(): boolean {
    const shrinkers = this.rings().map((ring) => {
      if (!this.#shrinkers.has(ring)) this.#shrinkers.set(ring, new Shrinker(ring));
      return this.#shrinkers.get(ring)!;
    });
    if (shrinkers.reduce((spare, shrinker) => spare + shrinker.look(), 0) < WORTHWHILE_BYTES) return false;
    for (const shrinker of shrinkers) shrinker.shrink(discardPages);
    return true;
  }
}
