import { messageOf } from "../../base/errors.js";
import { Serial } from "../../base/serial.js";
import type { ActorStatus } from "../../contracts/status.js";
import { SINK_SLOT } from "../../runtime/actors/frames.js";
import type { SinkControl, SinkJob } from "../../runtime/actors/protocol.js";
import { Health } from "../../sinks/delivery/health.js";
import type { DeliveryOptions } from "../../sinks/delivery/options.js";
import { Batch } from "../../transport/batch/batch.js";
import type { ConfiguredSink } from "../config/loaded.js";
import { Backlog } from "./backlog.js";
import { Handover } from "./handover.js";
import type { Link } from "./link.js";
import { ringStatus, worstOf } from "./ring-status.js";
import { SpillWatch } from "./spill-policy.js";
import { Supervised } from "./supervised.js";
import type { Surroundings } from "./surroundings.js";

const STORE_RETRY_MS = 1000;
/** The sink goes back to reading its pipes once this little of the backlog is left. */
const CAUGHT_UP_BYTES = 2 << 20;
const QUEUE_FULL = "its queue is full, so its sources wait. Fix: mend the destination, or raise QueueMaxBytes";

export interface SinkPlan {
  config: string;
  sink: ConfiguredSink;
}

/**
 * A sink as the supervisor sees it: its actor, its queue, and who reads its pipes' rings. While the sink is well, it
 * does. Otherwise the supervisor does, and moves the records to disk; so that works even while the sink cannot start.
 */
export class SinkNode {
  readonly actor: Supervised<SinkControl>;
  readonly #links = new Map<Link, SpillWatch>();
  readonly #health = new Health();
  /** Everything that changes who reads the rings, or that appends to the queue, takes its turn here. */
  readonly #turns = new Serial();
  readonly #handover = new Handover();
  #backlog: Backlog | undefined;
  #spilling = false;
  #sentAtSpill = 0;
  #shouldRun = false;
  #routing = false;
  #settling: Promise<void> | undefined;
  #storeProblem: { message: string; retryAt: number } | undefined;
  /** Records from pipes that are gone, and from the queue as it was found. */
  #receivedEarlier: number | undefined;

  constructor(
    public plan: SinkPlan,
    readonly around: Surroundings,
  ) {
    const role = { kind: "sink" as const, config: plan.config, id: plan.sink.id };
    this.actor = new Supervised({ ...role, job: () => this.#job(), onStarted: () => this.tick() }, around);
  }

  get links(): Link[] {
    return [...this.#links.keys()];
  }

  /** Waiting for it is unlikely to help. */
  get troubled(): boolean {
    return this.#health.failing || this.#spilling || this.actor.state === "restarting";
  }

  /** It is reading all its pipes, and has nothing to send: a tick would find nothing to do. */
  get quiet(): boolean {
    const { links } = this;
    const settled = !this.#spilling && this.queueEmpty && links.every((link) => link.empty);
    return settled && this.#handover.hasHanded(this.actor.thread, links);
  }

  get queueEmpty(): boolean {
    return this.#backlog?.queue.status.batches === 0;
  }

  set flushing(flushing: boolean) {
    if (flushing === this.#health.flushing) return;
    this.#health.flushing = flushing;
    this.actor.thread?.peer.tell("hurry");
  }

  addLink(link: Link): void {
    this.#links.set(link, new SpillWatch());
  }

  removeLink(link: Link): void {
    if (this.#links.delete(link))
      this.#receivedEarlier = (this.#receivedEarlier ?? 0) + link.actor.counters.read().sent;
  }

  /** Opens the queue and starts the actor. If the queue cannot be opened, later ticks try again. */
  open(): Promise<void> {
    this.#shouldRun = true;
    return this.#turns.run(() => this.#tryStore(() => this.#open()));
  }

  async #open(): Promise<void> {
    if (this.#backlog || !this.#shouldRun) return;
    const { QueuePath, QueueMaxBatches, QueueMaxBytes } = this.#options;
    const settings = { path: QueuePath, maxBatches: QueueMaxBatches, maxBytes: QueueMaxBytes };
    const backlog = new Backlog(await this.around.store.openQueue(this.actor.key, settings));
    this.#backlog = backlog;
    this.#receivedEarlier ??= backlog.status.records;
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

  /** Moves what is in the rings to disk. False: there is no queue that can take more. */
  spillAll(): Promise<boolean> {
    return this.#turns.run(async () => {
      const backlog = this.#backlog;
      if (this.#options.QueueType !== "file" || !backlog) return false;
      this.#spilling = true;
      if (!(await this.#tellSink())) return false;
      await this.#tryStore(() => this.#spillWhatIsThere(backlog));
      return !backlog.status.full && !this.#storeProblem;
    });
  }

  /** After `stopSending`. Records in the rings stay there, for `open` to go on with. */
  closeQueue(): Promise<void> {
    return this.#turns.run(async () => {
      const backlog = this.#backlog;
      this.#backlog = undefined;
      await this.#settling;
      await this.#tryStore(async () => backlog?.settle());
      await this.#tryStore(async () => backlog?.queue.close());
    });
  }

  tick(): void {
    const backlog = this.#backlog;
    if (backlog && !this.#settling) {
      this.#settling = this.#tryStore(() => backlog.settle(), false).finally(() => {
        this.#settling = undefined;
      });
    }
    if (this.#routing) return;
    this.#routing = true;
    void this.#turns
      .run(() => this.#route())
      .finally(() => {
        this.#routing = false;
      });
  }

  status(): ActorStatus {
    const status = this.actor.status(this.plan.sink.type);
    const rings = [...this.links.map(({ ring }) => ring), ...(this.#backlog ? [this.#backlog.ring] : [])];
    const queue = this.#backlog?.status ?? { batches: 0, records: 0, bytes: 0, full: false };
    const problems = [status.problem, this.#storeProblem?.message, queue.full ? QUEUE_FULL : undefined];
    return {
      ...status,
      ...worstOf(rings.map((ring) => ringStatus(ring, SINK_SLOT, (payload) => new Batch(payload)))),
      received: this.links.reduce((sum, link) => sum + link.actor.counters.read().sent, this.#receivedEarlier ?? 0),
      problem: problems.filter(Boolean).join("; ") || undefined,
      queue,
    };
  }

  get #options(): DeliveryOptions {
    return this.plan.sink.options as DeliveryOptions;
  }

  #job(): SinkJob {
    const { credentials, ...sink } = this.plan.sink;
    return { kind: "sink", sink, credentials, backlog: this.#backlog!.ring.memory, health: this.#health.memory };
  }

  async #route(): Promise<void> {
    const mayUseStore = performance.now() >= (this.#storeProblem?.retryAt ?? 0);
    if (!this.#backlog && mayUseStore) await this.#tryStore(() => this.#open());
    const backlog = this.#backlog;
    if (!backlog || !this.#shouldRun) return;

    await this.#tryStore(async () => backlog.feed(), false);
    this.#chooseReader(backlog);
    const sinkHasLetGo = await this.#tellSink();
    if (!this.#spilling || !sinkHasLetGo || !mayUseStore || this.#options.QueueType !== "file") return;
    await this.#tryStore(() => this.#spillWhatIsThere(backlog));
    if (backlog.status.full) this.actor.log.error(QUEUE_FULL);
  }

  #chooseReader(backlog: Backlog): void {
    const { failing } = this.#health;
    const { restarts } = this.actor;
    const wanted = [...this.#links].filter(([{ ring, empty, holdsAnotherBack }, watch]) =>
      watch.shouldSpill(
        { released: ring.released(SINK_SLOT), empty, holdsAnotherBack, failing, restarts },
        performance.now(),
      ),
    );
    if (!this.#spilling && wanted.length > 0 && this.#options.QueueType === "file") {
      this.#spilling = true;
      this.#sentAtSpill = this.actor.counters.read().sent;
      this.actor.log.info("it is failing or behind, so records now go through its queue on disk");
    } else if (this.#spilling && backlog.allFed && this.#caughtUp(backlog)) {
      this.#spilling = false;
      this.#storeProblem = undefined;
      backlog.stopSpilling();
      this.actor.log.info("it has caught up with its queue");
    }
  }

  #caughtUp({ ring }: Backlog): boolean {
    // A sink that keeps crashing is not failing in between, and must first show that it works.
    const works = !this.#health.failing && this.actor.counters.read().sent > this.#sentAtSpill;
    return this.actor.thread !== undefined && (ring.used === 0 || (works && ring.used < CAUGHT_UP_BYTES));
  }

  #tellSink(): Promise<boolean> {
    return this.#handover.hand(this.actor.thread, this.#spilling ? [] : this.links);
  }

  /** Goes on while the pipes keep it busy, but gives up its turn now and then. */
  async #spillWhatIsThere(backlog: Backlog): Promise<void> {
    const until = performance.now() + STORE_RETRY_MS;
    const rings = () => this.links.map(({ ring }) => ring);
    while ((await backlog.spill(rings())) && rings().some((ring) => ring.used > CAUGHT_UP_BYTES / 2)) {
      backlog.feed();
      if (performance.now() > until) break;
    }
  }

  /** A store that refuses, with a full disk say, holds the flow up and is tried again; it never ends the agent. */
  async #tryStore(work: () => Promise<void>, provesItWorks = true): Promise<void> {
    try {
      await work();
      if (provesItWorks) this.#storeProblem = undefined;
    } catch (error) {
      const message = `its queue cannot be used, so records wait at their source: ${messageOf(error)}`;
      this.#storeProblem = { message, retryAt: performance.now() + STORE_RETRY_MS };
      this.actor.log.error(message);
    }
  }
}
