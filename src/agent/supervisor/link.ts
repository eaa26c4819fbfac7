import { Serial } from "../../base/serial.js";
import { countOf } from "../../base/units.js";
import type { ActorStatus } from "../../contracts/status.js";
import type { Flow } from "../../contracts/transform.js";
import type { Code } from "../../platform/modules/code.js";
import {
  progressAfter,
  SINK_RING_BYTES,
  SINK_SLOT,
  sequenceOf,
  unpackSourceFrame,
} from "../../runtime/actors/frames.js";
import type { PipeJob, ProducerControl } from "../../runtime/actors/protocol.js";
import { DEFAULT_QUEUE_BYTES, type DeliveryOptions } from "../../sinks/delivery/options.js";
import { Batch } from "../../transport/batch/batch.js";
import { Ring } from "../../transport/ring/ring.js";
import { holdKeyOf, type KnownLink } from "../identity/known.js";
import { Checkup, Converted, joinProblems } from "./checkup.js";
import { Hold, type Place } from "./hold.js";
import type { Acknowledged } from "./ledger.js";
import { OneAtATime } from "./one-at-a-time.js";
import { openRecords, type RingStatus, ringStatus, worstOf } from "./ring-status.js";
import { Ages, isFilling, isNearlyDue, SAFE_AFTER_MS, worthFlushing } from "./spill-policy.js";
import { StoreAttempts } from "./store-attempts.js";
import { Supervised } from "./supervised.js";
import type { Surroundings } from "./surroundings.js";
import type { Need } from "./ticker.js";

/** A pipe hears a call only between batches, and one of slow records can take this long. */
const FINISH_BATCH_MS = 3_600_000;
const TAKING_TURN_MS = 1000;
const MAX_HELD_BATCHES = 1_000_000;

export interface LinkPlan extends Pick<KnownLink, "config" | "id" | "numbered"> {
  type: string;
  sourceId: string;
  sinkId: string;
  /** What it does, and the name of its sink's state; or else why it cannot run. */
  flow?: Flow;
  code?: Code[];
  sink?: string | undefined;
  stalled?: string;
}

/** What a link needs of its source. */
export interface Upstream {
  readonly ring: Ring;
  readonly links: ReadonlySet<Link>;
  readonly actor: { readonly hopeless: boolean };
  /** A draining source has read all there is. */
  readonly finished: boolean;
  readonly lastSequence: number;
  /** Records that have come into being for it, read or not. An estimate, for telling who falls behind. */
  readonly offered: number;
  deliveredBy(link: string, numbered: LinkPlan["numbered"]): Map<string, number>;
}

/** The position up to which a batch's records are all done. Pieces of one record share theirs, so they count as one. */
function doneThrough(batch: Batch): number | undefined {
  let open = 0;
  while (open < batch.count && batch.isDone(open)) open++;
  let last = open - 1;
  while (last >= 0 && batch.positions[last] === batch.positions[open]) last--;
  return batch.positions[last];
}

const sourceBatchOf = (payload: Uint8Array) => unpackSourceFrame(payload).batch;

let lastId = 0;

/**
 * The way from one source to one sink: a place in the source's ring, a pipe, and a ring to the sink. What the pipe
 * leaves waiting is held on disk, so that it is safe and the source's other pipes can go on.
 */
export class Link {
  readonly id = ++lastId;
  readonly ring = Ring.create(SINK_RING_BYTES);
  /** It never starts while the plan has no flow. */
  readonly actor: Supervised<ProducerControl>;
  /** `Upstream.offered`, as the records that the sink will get. */
  readonly offered = new Converted();
  readonly #place: Place;
  readonly #turns = new Serial();
  readonly #routing = new OneAtATime(() => this.#turns.run(() => this.#route()));
  readonly #store = new StoreAttempts((problem) => this.actor.log.error(problem));
  readonly #ages = new Ages();
  readonly #checkup = new Checkup();
  #hold: Hold | undefined;
  /** Of the oldest batch that is not safe, at the last tick. */
  #ageMs = 0;
  /** The pipe reads the hold's ring, and the supervisor reads the source's in its place. */
  #detoured = false;
  #shouldRun = false;
  #switching = false;

  /** It starts after the last batch that the source has published. */
  constructor(
    readonly name: string,
    public plan: LinkPlan,
    readonly upstream: Upstream,
    readonly around: Surroundings,
  ) {
    this.ring.addReader();
    const firstSequence = upstream.lastSequence + 1;
    const delivered = () => upstream.deliveredBy(name, this.plan.numbered);
    this.#place = { ring: upstream.ring, slot: upstream.ring.addReader(), firstSequence, delivered };
    const { config, id, sink } = plan;
    this.actor = new Supervised(
      { kind: "pipe", config, id, sinkKey: sink, link: name, job: () => this.#job(), code: () => this.plan.code ?? [] },
      around,
    );
  }

  /** The pipe has passed on all that the source has published; or cannot run, and all that is held. */
  get caughtUp(): boolean {
    const fromDisk = this.#detoured && this.plan.flow !== undefined;
    return this.#place.ring.heldBy(this.#place.slot) === 0 && (!fromDisk || this.#hold?.exhausted === true);
  }

  /** The sink has acknowledged all that the pipe has passed on. */
  get empty(): boolean {
    return this.ring.heldBy(SINK_SLOT) === 0;
  }

  /** It cannot run, and has no room to hold more: its source waits until the config is mended. */
  get jammed(): boolean {
    return !this.plan.flow && this.#hold?.status.full === true;
  }

  get rings(): Ring[] {
    return this.#hold ? [this.ring, this.#hold.ring] : [this.ring];
  }

  get opened(): boolean {
    return this.#hold !== undefined;
  }

  get need(): Need {
    const { ring, slot } = this.#place;
    if (!this.#hold) return "flowing";
    if (this.plan.flow && this.#detoured) return "urgent";
    if (this.caughtUp) return this.plan.flow && this.#hold.status.batches > 0 ? "flowing" : "resting";
    return ring.blocked || isFilling(ring.heldBy(slot)) || isNearlyDue(this.#ageMs) ? "urgent" : "flowing";
  }

  /** This link's sink has stopped the source, while another of its sinks has nothing to do. */
  get holdsAnotherBack(): boolean {
    if (!this.ring.blocked || !this.upstream.ring.blocked) return false;
    return [...this.upstream.links].some(({ plan, caughtUp }) => plan.flow && plan.sink !== this.plan.sink && caughtUp);
  }

  get acknowledged(): Acknowledged {
    const open = Math.max(this.#place.firstSequence, sequenceOf(this.ring.releasedTag(SINK_SLOT)));
    const held = this.#hold?.run;
    if (held && held.from <= open && held.through >= open) {
      return { link: this.name, sequence: held.through, position: undefined };
    }
    // The head may have moved on since the line above; its position counts only if it is still in the open batch.
    const position = this.ring.peek(SINK_SLOT, ({ tag, payload }) =>
      tag > progressAfter(open - 1) && tag <= progressAfter(open) ? doneThrough(new Batch(payload)) : undefined,
    );
    return { link: this.name, sequence: open - 1, position };
  }

  get inputStatus(): RingStatus {
    return ringStatus(this.#place.ring, this.#place.slot, sourceBatchOf);
  }

  hasPassedOn(sequence: number): boolean {
    return this.caughtUp || (!this.#detoured && this.#place.ring.releasedTag(this.#place.slot) >= sequence);
  }

  /** While the pipe is stopped, and only to a plan with the same sink, if it had one. */
  reconfigure(plan: LinkPlan): void {
    this.plan = plan;
    this.actor.role.sinkKey = plan.sink;
    this.actor.rename(plan.config, plan.id);
  }

  /** Opens the hold and starts the pipe. If the hold cannot be opened, later ticks try again. */
  open(): Promise<void> {
    this.#shouldRun = true;
    return this.#turns.run(() => this.#store.run(() => this.#open(), false));
  }

  stop(graceMs: number): Promise<void> {
    this.#shouldRun = false;
    return this.actor.stop(graceMs);
  }

  /**
   * After `stop`: holds what the pipe has left of the batches up to this one, and closes the hold until it is next used. Without `force`,
   * only as far as the sink's keys allow. False: some of them are not safe.
   */
  shelve(lastSequence: number, force: boolean): Promise<boolean> {
    return this.#turns.run(async () => {
      const hold = this.#hold;
      const worthwhile = hold && (force || (this.#mayHold && this.empty));
      await this.#store.run(async () => {
        while (worthwhile && (await hold.take(lastSequence, force)));
      });
      await this.#store.run(() => hold?.settle(this.ring.releasedTag(SINK_SLOT), true));
      await this.#store.run(() => hold?.queue.close());
      return this.acknowledged.sequence >= lastSequence;
    });
  }

  /** Gives up its place in the source's ring. */
  leave(): void {
    this.#place.ring.removeReader(this.#place.slot);
  }

  tick(): void {
    this.#routing.start();
  }

  status(): ActorStatus {
    const { type, sourceId, sinkId, stalled } = this.plan;
    const hold = this.#hold;
    const queue = hold?.status.batches ? hold.status : undefined;
    const rings = worstOf([
      this.inputStatus,
      ...(hold && this.#detoured ? [ringStatus(hold.ring, 0, sourceBatchOf)] : []),
    ]);
    const waiting =
      (queue?.records ?? 0) + openRecords(this.#place.ring, this.#place.slot, sourceBatchOf, hold?.run.through);
    const status = { ...this.actor.status(type), ...rings, source: sourceId, sink: sinkId, waiting, queue };
    if (stalled !== undefined) {
      const kept = queue?.full
        ? "its source waits, as no more can be held"
        : `${countOf(waiting, "record")} held for it`;
      return {
        ...status,
        state: "failed",
        problem: joinProblems(stalled, waiting > 0 ? kept : undefined, this.#store.problem),
      };
    }
    const { received, sent } = status;
    this.offered.follow(this.upstream.offered, sent / received);
    const flow = {
      offered: this.upstream.offered,
      done: received,
      busy: waiting > 0 && !this.ring.blocked,
      lagMs: rings.lagMs,
    };
    return {
      ...status,
      problem: joinProblems(status.problem, this.#store.problem, ...this.#checkup.problems(status, flow)),
    };
  }

  get #options(): Partial<DeliveryOptions> {
    return this.plan.flow?.sink.options ?? {};
  }

  get #mayHold(): boolean {
    return this.#options.QueueType !== "memory";
  }

  async #open(): Promise<void> {
    const settings = { maxBatches: MAX_HELD_BATCHES, maxBytes: this.#options.QueueMaxBytes ?? DEFAULT_QUEUE_BYTES };
    this.#hold ??= new Hold(await this.around.store.openQueue(holdKeyOf(this.name), settings), this.#place);
    this.#store.forget();
    if (!this.#shouldRun) return;
    if (this.plan.flow) this.actor.start();
    else this.#detoured = true;
  }

  #job(): PipeJob {
    this.#chooseInput();
    const input = this.#detoured
      ? { input: this.#hold!.ring.memory, slot: 0, delivered: new Map() }
      : { input: this.#place.ring.memory, slot: this.#place.slot, delivered: new Map(this.#place.delivered()) };
    return { kind: "pipe", flow: this.plan.flow!, output: this.ring.memory, ...input };
  }

  /** Only between two threads of the pipe. */
  #chooseInput(): void {
    this.#detoured = !this.plan.flow || this.#hold!.hasBeyond(this.ring.lastTag(SINK_SLOT));
  }

  async #route(): Promise<void> {
    const hold = this.#hold;
    if (!this.#shouldRun || (!hold && !this.#store.due)) return;
    if (!hold) return this.#store.run(() => this.#open(), false);
    await this.#store.run(() => hold.settle(this.ring.releasedTag(SINK_SLOT)), false);
    const until = performance.now() + TAKING_TURN_MS;
    let took: boolean;
    do {
      took = false;
      if (this.#store.due && this.#shouldTake(hold)) {
        await this.#store.run(async () => {
          took = await hold.take(Number.POSITIVE_INFINITY, false);
        });
      }
      if (!this.actor.alive) this.#chooseInput();
      if (this.#detoured) hold.releaseTaken();
      if (this.#detoured && this.plan.flow) await this.#store.run(() => hold.feed(), false);
    } while (took && performance.now() < until);
    if (this.caughtUp) this.#store.forget();

    const isInTheWay = this.#place.ring.blocked && hold.run.through > this.#place.ring.releasedTag(this.#place.slot);
    if (this.#detoured ? hold.exhausted : isInTheWay) void this.#switchInput();
  }

  #shouldTake(hold: Hold): boolean {
    const { ring, slot } = this.#place;
    const safe = Math.max(ring.releasedTag(slot), hold.run.through);
    const ageMs = this.#ages.oldestMs(this.upstream.lastSequence, safe, performance.now());
    this.#ageMs = ageMs;
    if (this.upstream.lastSequence <= safe) return false;
    // A pipe that was sent round by the disk gets nothing any other way, until it is switched back.
    if (this.#detoured && !this.#switching && !(this.plan.flow && hold.exhausted)) {
      return this.#mayHold && worthFlushing(ageMs, ring.heldBy(slot));
    }
    // A pipe that waits for its sink is no reason: the sink's queue is then the place, and it is full.
    return this.#mayHold && ageMs >= SAFE_AFTER_MS && !this.ring.blocked;
  }

  /** Replaces the pipe's thread once it has finished its batch. One that hangs is left to its supervision. */
  async #switchInput(): Promise<void> {
    const { thread } = this.actor;
    if (this.#switching || !thread) return;
    this.#switching = true;
    const hasStopped = await thread.peer.call("stop", [0], FINISH_BATCH_MS).then(
      () => true,
      () => false,
    );
    if (hasStopped && this.actor.thread === thread) {
      await this.actor.stop(0);
      if (this.#shouldRun) this.actor.start();
    }
    this.#switching = false;
  }
}
