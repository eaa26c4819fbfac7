import { Serial } from "../../base/serial.js";
import type { ActorStatus } from "../../contracts/status.js";
import type { Code } from "../../platform/modules/code.js";
import { SINK_RING_BYTES, SINK_SLOT } from "../../runtime/actors/frames.js";
import type { SinkControl, SinkJob } from "../../runtime/actors/protocol.js";
import { Health } from "../../sinks/delivery/health.js";
import { type DeliveryOptions, patienceOf } from "../../sinks/delivery/options.js";
import type { Progress } from "../../sinks/gathering/protocol.js";
import { sinks } from "../../sinks/index.js";
import type { Ring } from "../../transport/ring/ring.js";
import type { ConfiguredSink } from "../config/loaded.js";
import { Backlog } from "./backlog.js";
import { GatheredBacklog } from "./gathered-backlog.js";
import { Handover } from "./handover.js";
import type { Link } from "./link.js";
import { OneAtATime } from "./one-at-a-time.js";
import { Postponed } from "./postponed.js";
import { QUEUE_FULL, type Queues, SinkAccount, weightOf } from "./sink-account.js";
import { isFilling, isNearlyDue, SAFE_AFTER_MS, SpillWatch, worthFlushing } from "./spill-policy.js";
import { StoreAttempts } from "./store-attempts.js";
import { Supervised } from "./supervised.js";
import type { Surroundings } from "./surroundings.js";
import type { Need } from "./ticker.js";

const SPILLING_TURN_MS = 1000;
/** The sink goes back to reading its pipes once this little of the backlog is left. */
const CAUGHT_UP_BYTES = 2 << 20;

export interface SinkPlan {
  config: string;
  sink: ConfiguredSink;
  code: Code[];
}

/**
 * A sink as the supervisor sees it: its actor, its queue, and who reads its pipes' rings. While the sink keeps up, it
 * does. Otherwise the supervisor does, and moves the records to disk; so that works even while the sink cannot start.
 */
export class SinkNode {
  readonly actor: Supervised<SinkControl>;
  readonly #links = new Map<Link, SpillWatch>();
  readonly #health = new Health();
  /** Everything that changes who reads the rings, or that appends to the queue, takes its turn here. */
  readonly #turns = new Serial();
  readonly #routing = new OneAtATime(() => this.#turns.run(() => this.#route()));
  readonly #settling = new OneAtATime(() => this.#settle());
  readonly #handover = new Handover();
  readonly #store = new StoreAttempts((problem) => this.actor.log.error(problem));
  readonly #account = new SinkAccount();
  #queues: Queues = [];
  #spilling = false;
  #sentAtSpill = 0;
  #shouldRun = false;

  constructor(
    readonly name: string,
    public plan: SinkPlan,
    readonly around: Surroundings,
  ) {
    const role = {
      kind: "sink" as const,
      config: plan.config,
      id: plan.sink.id,
      sinkKey: name,
      code: () => this.plan.code,
    };
    const host = {
      postpone: (batch: Uint8Array) => this.#postpone(batch),
      reportProgress: (progress: Progress[]) => {
        this.#gathered?.note(progress);
        around.rouse();
      },
    };
    this.actor = new Supervised({ ...role, host, job: () => this.#job(), onStarted: () => this.tick() }, around);
  }

  get links(): Link[] {
    return [...this.#links.keys()];
  }

  get rings(): Ring[] {
    return this.#queues.map(({ ring }) => ring);
  }

  /** Waiting for it is unlikely to help. */
  get troubled(): boolean {
    const isFarBehind = weightOf(this.#queues).bytes > SINK_RING_BYTES && !this.#gathered?.allFed;
    return this.#health.failing || isFarBehind || this.actor.state === "restarting";
  }

  get need(): Need {
    const { links } = this;
    const { failing, flushing } = this.#health;
    const { thread, counters } = this.actor;
    const hasHanded = this.#handover.hasHanded(thread, this.#spilling ? [] : links);
    if (hasHanded && !this.#spilling && this.queueEmpty && links.every((link) => link.empty)) return "resting";
    // What it delivers is to be committed soon, and what it takes from its queue to be made up for.
    const isSending = !failing && (counters.get("inFlight") > 0 || this.#queues[0]?.allFed === false);
    const mayHaveToSpill = [...this.#links].some(
      ([{ ring }, { ageMs }]) => ring.blocked || isFilling(ring.used) || isNearlyDue(ageMs),
    );
    return mayHaveToSpill || (thread && (isSending || flushing || !hasHanded)) ? "urgent" : "flowing";
  }

  /** A drain cannot wait for it: it does not run, or needs records that will not come. */
  get isBeyondDraining(): boolean {
    return this.actor.hopeless || this.#health.atImpasse;
  }

  get cannotStore(): boolean {
    return this.#store.problem !== undefined;
  }

  get queueEmpty(): boolean {
    return this.#queues.length > 0 && this.#queues.every(({ status }) => status.batches === 0);
  }

  /** Postponed records wait for an operator. */
  get backlogEmpty(): boolean {
    return !this.#queues[0]?.status.batches;
  }

  set flushing(flushing: boolean) {
    if (flushing === this.#health.flushing) return;
    this.#health.flushing = flushing;
    this.actor.thread?.peer.tell("hurry");
    this.around.rouse();
  }

  /** While it is stopped. */
  reconfigure(plan: SinkPlan): void {
    this.plan = plan;
    this.actor.rename(plan.config, plan.sink.id);
  }

  addLink(link: Link): void {
    if (!this.#links.has(link)) this.#links.set(link, new SpillWatch());
    this.around.rouse();
  }

  removeLink(link: Link): void {
    if (this.#links.delete(link)) this.#account.noteGone(link);
  }

  /** Opens the queue and starts the actor. If the queue cannot be opened, later ticks try again. */
  open(): Promise<void> {
    this.#shouldRun = true;
    return this.#turns.run(() => this.#store.run(() => this.#open()));
  }

  async #open(): Promise<void> {
    if (this.#queues.length > 0 || !this.#shouldRun) return;
    const { QueuePath, QueueMaxBatches, QueueMaxBytes } = this.#options;
    const settings = { path: QueuePath, maxBatches: QueueMaxBatches, maxBytes: QueueMaxBytes };
    const { store } = this.around;
    const { type, options } = this.plan.sink;
    const Kind = sinks.get(type).gathering?.applies(options) ? GatheredBacklog : Backlog;
    const backlog = new Kind(await store.openQueue(this.name, settings), patienceOf(this.#options) > SAFE_AFTER_MS);
    this.#queues = [backlog, new Postponed(await store.openQueue(this.name, settings, "postponed"))];
    this.#account.noteOpened(this.#queues);
    this.#spilling = !backlog.allFed;
    this.#health.failing = false;
    if (this.#spilling) this.actor.log.info(`${backlog.status.records} queued records will be sent first`);
    this.actor.start();
  }

  /** Stops the actor, after its open requests have ended or `graceMs` has passed. */
  async stopSending(graceMs: number): Promise<void> {
    this.#shouldRun = false;
    await this.actor.stop(graceMs);
    this.#health.flushing = false;
  }

  /** Moves what is in the rings to disk; of `forced` links, whatever the keys say. False: no more can be moved. */
  spillAll(forced?: readonly Link[]): Promise<boolean> {
    return this.#turns.run(async () => {
      const [backlog] = this.#queues;
      if (!backlog || (this.#options.QueueType !== "file" && !forced)) return false;
      this.#spilling = true;
      if (!(await this.#tellSink())) return false;
      await this.#store.run(() => this.#spillWhatIsThere(backlog, forced));
      return !backlog.status.full && !this.#store.problem;
    });
  }

  /** After `stopSending`. Records in the rings stay there, for `open` to go on with. */
  closeQueue(): Promise<void> {
    return this.#turns.run(async () => {
      await this.#settling.running;
      for (const backlog of this.#queues) {
        await this.#store.run(() => backlog.settle());
        await this.#store.run(() => backlog.queue.close());
      }
      this.#account.noteClosed(this.#queues);
      this.#queues = [];
    });
  }

  tick(): void {
    if (this.#shouldRun) this.#settling.start();
    this.#routing.start();
  }

  status(): ActorStatus {
    const { type, options, id } = this.plan.sink;
    return this.#account.status({
      own: { ...this.actor.status(type), where: sinks.get(type).where?.(options, id) },
      links: this.links,
      queues: this.#queues,
      needsOperator: this.#health.needsOperator,
      patienceMs: patienceOf(this.#options),
      storeProblem: this.#store.problem,
    });
  }

  get #options(): DeliveryOptions {
    return this.plan.sink.options as DeliveryOptions;
  }

  get #gathered(): GatheredBacklog | undefined {
    return this.#queues[0] instanceof GatheredBacklog ? this.#queues[0] : undefined;
  }

  #job(): SinkJob {
    this.#gathered?.startOver();
    const { credentials, ...sink } = this.plan.sink;
    const [backlog, postponed] = this.#queues.map(({ ring }) => ring.memory);
    return { kind: "sink", sink, credentials, backlog: backlog!, postponed: postponed!, health: this.#health.memory };
  }

  async #postpone(batch: Uint8Array): Promise<void> {
    const [, postponed] = this.#queues;
    if (!postponed || this.#options.QueueType !== "file") throw new Error("it has no queue on disk");
    await postponed.add(batch);
  }

  async #settle(): Promise<void> {
    for (const backlog of this.#queues) await this.#store.run(() => backlog.settle(), false);
  }

  async #route(): Promise<void> {
    if (this.#queues.length === 0 && this.#store.due) await this.#store.run(() => this.#open());
    const [backlog] = this.#queues;
    if (!backlog || !this.#shouldRun) return;

    for (const each of this.#queues) await this.#store.run(() => each.feed(), false);
    const cannotSpill = this.#options.QueueType !== "file" || backlog.status.full || this.cannotStore;
    this.#chooseReader(backlog);
    const isSpilling = this.#spilling && !cannotSpill && this.links.some((link) => !link.empty);
    this.#gathered?.advise(this.actor.thread, { isSpilling, cannotSpill });
    const sinkHasLetGo = await this.#tellSink();
    if (!this.#spilling || !sinkHasLetGo || !this.#store.due || this.#options.QueueType !== "file") return;
    const isDue = [...this.#links].some(([{ ring }, { ageMs }]) => worthFlushing(ageMs, ring.used));
    if (!isDue && !this.#health.flushing) return;
    await this.#store.run(() => this.#spillWhatIsThere(backlog));
    if (backlog.status.full) this.actor.log.warn(QUEUE_FULL);
  }

  #chooseReader(backlog: Backlog): void {
    const { failing } = this.#health;
    const wanted = [...this.#links].filter(
      ([{ ring, holdsAnotherBack }, watch]) =>
        watch.shouldSpill(
          { written: ring.written, released: ring.released(SINK_SLOT), holdsAnotherBack, failing },
          performance.now(),
        ) ||
        (this.#gathered && isFilling(ring.used)),
    );
    if (!this.#spilling && wanted.length > 0 && this.#options.QueueType === "file") {
      this.#spilling = true;
      this.#sentAtSpill = this.actor.counters.read().sent;
      this.#note("it is failing or behind, so records now go through its queue on disk");
    } else if (this.#spilling && backlog.allFed && this.#caughtUp(backlog, wanted.length > 0)) {
      this.#spilling = false;
      this.#store.forget();
      backlog.stopSpilling();
      if (!this.#health.failing) this.#note("it has caught up with its queue");
    }
  }

  /** A sink that gathers records for long goes to disk and back with every request, which is no news. */
  #note(message: string): void {
    this.actor.log[this.#gathered || patienceOf(this.#options) > SAFE_AFTER_MS ? "debug" : "info"](message);
  }

  #caughtUp({ ring }: Backlog, hasOldRecords: boolean): boolean {
    // Old records that the disk could take must get there first.
    if (hasOldRecords && this.#options.QueueType === "file" && !this.#store.problem) return false;
    // A sink that keeps crashing is not failing in between, and must first show that it works.
    const works = !this.#health.failing && this.actor.counters.read().sent > this.#sentAtSpill;
    return this.actor.thread !== undefined && (ring.used === 0 || (works && ring.used < CAUGHT_UP_BYTES));
  }

  #tellSink(): Promise<boolean> {
    return this.#handover.hand(this.actor.thread, this.#spilling ? [] : this.links);
  }

  /** Goes on while the pipes keep it busy, but gives up its turn now and then. */
  async #spillWhatIsThere(backlog: Backlog, forced?: readonly Link[]): Promise<void> {
    const until = performance.now() + SPILLING_TURN_MS;
    const rings = () => (forced ?? this.links).map(({ ring }) => ring);
    while (await backlog.spill(rings(), forced !== undefined)) {
      backlog.feed();
      if (performance.now() > until || rings().every((ring) => ring.used <= CAUGHT_UP_BYTES / 2)) break;
    }
  }
}
