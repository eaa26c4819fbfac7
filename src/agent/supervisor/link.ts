import { componentKey } from "../../contracts/names.js";
import type { ActorStatus } from "../../contracts/status.js";
import type { Flow } from "../../contracts/transform.js";
import {
  progressAfter,
  SINK_RING_BYTES,
  SINK_SLOT,
  sequenceOf,
  unpackSourceFrame,
} from "../../runtime/actors/frames.js";
import type { ProducerControl } from "../../runtime/actors/protocol.js";
import { Batch } from "../../transport/batch/batch.js";
import { Ring } from "../../transport/ring/ring.js";
import type { Acknowledged } from "./ledger.js";
import { type RingStatus, ringStatus } from "./ring-status.js";
import { Supervised } from "./supervised.js";
import type { Surroundings } from "./surroundings.js";

/** What a link needs of its source. */
export interface Upstream {
  readonly config: string;
  readonly ring: Ring;
  readonly links: ReadonlySet<Link>;
  /** A draining source has read all there is. */
  readonly finished: boolean;
  deliveredBy(link: string): Map<string, number>;
}

/** The position up to which a batch's records are all done. Pieces of one record share theirs, so they count as one. */
function doneThrough(batch: Batch): number | undefined {
  let open = 0;
  while (open < batch.count && batch.isDone(open)) open++;
  let last = open - 1;
  while (last >= 0 && batch.positions[last] === batch.positions[open]) last--;
  return batch.positions[last];
}

let lastId = 0;

/** The way from one source to one sink: a place in the source's ring, a pipe, and a ring to the sink. */
export class Link {
  readonly id = ++lastId;
  readonly ring = Ring.create(SINK_RING_BYTES);
  actor: Supervised<ProducerControl>;
  /** Source batches before this one are not this link's concern. */
  readonly #firstSequence: number;

  /** `name` tells it from the source's other links, and stays the same when the pipe is renamed or changed. */
  constructor(
    readonly name: string,
    public flow: Flow,
    readonly upstream: Upstream,
    readonly slot: number,
    readonly around: Surroundings,
  ) {
    this.ring.addReader();
    this.#firstSequence = upstream.ring.releasedTag(slot) + 1;
    this.actor = this.#newActor();
  }

  /** While the pipe is stopped. */
  reconfigure(flow: Flow): void {
    const renamed = flow.pipe.id !== this.flow.pipe.id;
    this.flow = flow;
    if (renamed) this.actor = this.#newActor();
  }

  /** The pipe has passed on all that the source has published. */
  get caughtUp(): boolean {
    return this.upstream.ring.heldBy(this.slot) === 0;
  }

  /** The sink has acknowledged all that the pipe has passed on. */
  get empty(): boolean {
    return this.ring.heldBy(SINK_SLOT) === 0;
  }

  /** This link's sink has stopped the source, while another of its sinks has nothing to do. */
  get holdsAnotherBack(): boolean {
    if (!this.ring.blocked || !this.upstream.ring.blocked) return false;
    return [...this.upstream.links].some((other) => other.flow.sink.id !== this.flow.sink.id && other.caughtUp);
  }

  get acknowledged(): Acknowledged {
    const open = Math.max(this.#firstSequence, sequenceOf(this.ring.releasedTag(SINK_SLOT)));
    // The head may have moved on since the line above; its position counts only if it is still in the open batch.
    const position = this.ring.peek(SINK_SLOT, ({ tag, payload }) =>
      tag <= progressAfter(open) ? doneThrough(new Batch(payload)) : undefined,
    );
    return { link: this.name, sequence: open - 1, position };
  }

  get inputStatus(): RingStatus {
    return ringStatus(this.upstream.ring, this.slot, (payload) => unpackSourceFrame(payload).batch);
  }

  status(): ActorStatus {
    const { source, pipe, sink } = this.flow;
    return { ...this.actor.status(pipe.type), ...this.inputStatus, source: source.id, sink: sink.id };
  }

  #newActor(): Supervised<ProducerControl> {
    const { config } = this.upstream;
    const job = () => ({
      kind: "pipe" as const,
      flow: this.flow,
      input: this.upstream.ring.memory,
      slot: this.slot,
      output: this.ring.memory,
      delivered: this.upstream.deliveredBy(this.name),
    });
    const sinkKey = componentKey(config, this.flow.sink.id);
    return new Supervised({ kind: "pipe", config, id: this.flow.pipe.id, sinkKey, job }, this.around);
  }
}
