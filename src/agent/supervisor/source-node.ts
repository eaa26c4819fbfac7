import { pause } from "../../base/abortable-pause.js";
import { messageOf } from "../../base/errors.js";
import { Serial } from "../../base/serial.js";
import type { Configured } from "../../contracts/declaration.js";
import type { Consumer, SourceHandle } from "../../contracts/source.js";
import type { ActorStatus } from "../../contracts/status.js";
import type { Code } from "../../platform/modules/code.js";
import { SOURCE_RING_BYTES, unpackSourceFrame } from "../../runtime/actors/frames.js";
import type { ProducerControl, SourceJob } from "../../runtime/actors/protocol.js";
import { type DeliveryOptions, patienceOf } from "../../sinks/delivery/options.js";
import { sources } from "../../sources/index.js";
import { OUTPUT_BUFFER_BYTES } from "../../transport/output/output-buffer.js";
import { READER_BELL } from "../../transport/ring/layout.js";
import { RingReader } from "../../transport/ring/reader.js";
import { Ring } from "../../transport/ring/ring.js";
import type { Bookmarks } from "../store/contract.js";
import { Checkup, Converted, joinProblems } from "./checkup.js";
import { Ledger } from "./ledger.js";
import type { Link, Upstream } from "./link.js";
import { worstOf } from "./ring-status.js";
import { isFilling } from "./spill-policy.js";
import { Supervised } from "./supervised.js";
import type { Surroundings } from "./surroundings.js";

/** Being woken for every batch of a flood would cost more than reading their checkpoints. A ring lasts longer than this. */
const FOLLOW_EVERY_MS = 10;
/** Batches this large come under load, when deliveries are to be committed promptly. */
const LOADED_RECORDS = 1500;
const SCRATCH_BYTES = 64 << 10;

export interface SourcePlan {
  config: string;
  source: Configured;
  consumers: Consumer[];
  code: Code[];
}

export const keepsBookmarks = ({ type, options }: Configured) => sources.get(type).keepsBookmarks?.(options) ?? true;

/** A source as the supervisor sees it: its actor, its ring, and the bookmarks that follow its links. */
export class SourceNode implements Upstream {
  readonly ring = Ring.create(SOURCE_RING_BYTES);
  readonly links = new Set<Link>();
  readonly actor: Supervised<ProducerControl>;
  finished = false;
  /** The supervisor reads the ring too, for the checkpoints. */
  readonly #reader = new RingReader(this.ring, this.ring.addReader());
  readonly #ledger: Ledger;
  readonly #commits = new Serial();
  readonly #closed = new AbortController();
  readonly #scratch: SharedArrayBuffer;
  readonly #checkup = new Checkup();
  readonly #written = new Converted();
  #isEnding = false;
  #offered = 0;
  #saveProblem: string | undefined;

  constructor(
    readonly name: string,
    public plan: SourcePlan,
    around: Surroundings,
  ) {
    const { config, source } = plan;
    const { interrupt, release, readsCommand } = sources.get(source.type);
    this.#scratch = new SharedArrayBuffer(readsCommand && around.captures ? OUTPUT_BUFFER_BYTES : SCRATCH_BYTES);
    this.actor = new Supervised(
      {
        kind: "source",
        config,
        id: source.id,
        job: () => this.#job(around.drain || this.#isEnding),
        code: () => this.plan.code,
        onFinished: () => {
          this.finished = true;
        },
        onAbandoned: () => {
          // Its wait has been interrupted, so it is still there only if it was still being handed records.
          if (sources.get(source.type).waitsInCall)
            this.actor.noteLoss("it was ended with events that had not been read yet");
        },
        host: { safeBookmarks: () => this.#ledger.safe },
        interrupt: () => {
          this.ring.patienceMs = 0;
          return interrupt?.(this.plan.source.options, this.#handle);
        },
        release: () => release?.(this.plan.source.options, this.#handle),
      },
      around,
    );
    this.#ledger = new Ledger(name, this.#store);
    void this.#followCheckpoints(this.#closed.signal);
  }

  get lastSequence(): number {
    this.#readCheckpoints();
    return this.#ledger.lastSequence;
  }

  get offered(): number {
    return this.#offered;
  }

  /** Where it takes the wrapped command's output, if it does. */
  get outputBuffer(): SharedArrayBuffer | undefined {
    return this.#scratch.byteLength === OUTPUT_BUFFER_BYTES ? this.#scratch : undefined;
  }

  /** Has it read to the end of what exists now, as in a drain. A source that keeps nothing to read just stops. */
  async readToEnd(graceMs: number): Promise<void> {
    await this.actor.stop(graceMs);
    this.#isEnding = true;
    if (this.outputBuffer || sources.get(this.plan.source.type).positions) this.actor.start();
    else this.finished = true;
  }

  /** It has fixed where it starts, so that what is written from now on is read; or it has told why it cannot. */
  get isInPlace(): boolean {
    const { type } = this.plan.source;
    const { positions, waitsInCall } = sources.get(type);
    if (!positions && !waitsInCall) return true;
    this.#readCheckpoints();
    if (this.#ledger.published.size > 0 || this.actor.restarts > 0 || this.actor.state === "stopped") return true;
    return this.actor.status(type).problem !== undefined;
  }

  /** Where `tap` finds its records. Those of a source that cannot answer are seen as its first pipe puts them out. */
  get tapped(): { actor: Pick<Supervised<ProducerControl>, "thread"> }[] {
    return sources.get(this.plan.source.type).waitsInCall ? [...this.links].slice(0, 1) : [this];
  }

  /** As they are on disk. */
  get bookmarks(): ReadonlyMap<string, unknown> {
    return this.#ledger.safe;
  }

  deliveredBy(...link: Parameters<Upstream["deliveredBy"]>): Map<string, number> {
    return this.#ledger.deliveredBy(...link);
  }

  /** Before its first start: takes the bookmarks that make up for lost ones. */
  async recover(): Promise<void> {
    const { registrar } = this.actor.around;
    if (this.#store)
      this.#ledger.adopt(await registrar.makeUpFor(this.name, this.plan.source, this.bookmarks.size > 0));
  }

  /** While it is stopped, and only to a plan of the same type. */
  async reconfigure(plan: SourcePlan): Promise<void> {
    this.plan = plan;
    this.actor.rename(plan.config, plan.source.id);
    if (this.#store !== this.#ledger.store) await this.saveAfresh();
  }

  /** Call when its links have changed. */
  setPace(): void {
    const sinks = [...this.links].flatMap(({ plan }) => plan.flow?.sink ?? []);
    this.ring.patienceMs = Math.min(...sinks.map(({ options }) => patienceOf(options as DeliveryOptions)));
  }

  /** For a store that lacks its bookmarks. */
  async saveAfresh(): Promise<void> {
    await this.#commits.run(async () => {
      this.#ledger.store = this.#store;
      this.#ledger.saveAfresh();
    });
    await this.commit();
  }

  /** All that the source has published is acknowledged and saved. */
  get saved(): boolean {
    return this.#ledger.allSaved;
  }

  /** Saves the bookmarks that every link has acknowledged. If the store refuses, a later call tries again. */
  commit(): Promise<void> {
    return this.#commits.run(async () => {
      // Acknowledgements first: whatever they cover is then certain to be in the ledger.
      const acknowledged = [...this.links].map((link) => link.acknowledged);
      this.#readCheckpoints();
      try {
        await this.#ledger.commit(acknowledged);
        this.#saveProblem = undefined;
        if (this.#ledger.store && this.bookmarks.size > 0) await this.actor.around.registrar.notePositioned(this.name);
      } catch (error) {
        this.#saveProblem = `cannot save bookmarks, so a restart would repeat records: ${messageOf(error)}`;
        this.actor.log.error(this.#saveProblem);
      }
    });
  }

  close(): void {
    this.#closed.abort();
  }

  status(): ActorStatus {
    const rings = worstOf([...this.links].map((link) => link.inputStatus));
    const { type, options, id } = this.plan.source;
    const where = sources.get(type).where?.(options, id);
    const status = { ...this.actor.status(type), where, ...rings, drained: this.finished || undefined };
    const { sent, bytesRead, bytesToRead } = status;
    const written = bytesRead + bytesToRead;
    const asRecords = this.#written.follow(written, sent / bytesRead);
    this.#offered = bytesRead > 0 ? asRecords : sent;
    const flow = { offered: written, done: bytesRead, busy: bytesToRead > 0 && !this.ring.blocked };
    return {
      ...status,
      problem: joinProblems(status.problem, this.#saveProblem, ...this.#checkup.problems(status, flow)),
    };
  }

  get #store(): Bookmarks | undefined {
    return keepsBookmarks(this.plan.source) ? this.actor.around.store.bookmarks : undefined;
  }

  get #handle(): SourceHandle {
    const { key, log, role } = this.actor;
    const reportLoss = (what: string) => this.actor.noteLoss(what);
    return { id: role.id, key, log, reportLoss, scratch: this.#scratch, stateDir: this.actor.around.stateDir };
  }

  #job(drain: boolean): SourceJob {
    this.#readCheckpoints();
    this.setPace();
    this.finished = false;
    return {
      kind: "source",
      source: this.plan.source,
      legacies: this.#ledger.published.size === 0 ? this.actor.around.registrar.legaciesOf(this.name) : [],
      since:
        this.#ledger.published.size === 0
          ? this.actor.around.registrar.owedSince(this.name, this.plan.source)
          : undefined,
      consumers: this.plan.consumers,
      output: this.ring.memory,
      nextSequence: this.#ledger.lastSequence + 1,
      bookmarks: this.#ledger.published,
      ahead: this.#ledger.ahead,
      scratch: this.#scratch,
      stateDir: this.actor.around.stateDir,
      drain,
    };
  }

  async #followCheckpoints(closed: AbortSignal): Promise<void> {
    let wokenAt = Number.NEGATIVE_INFINITY;
    while (await this.ring.until(READER_BELL, () => this.ring.heldBy(this.#reader.slot) > 0, closed)) {
      this.#readCheckpoints();
      if (performance.now() < wokenAt + FOLLOW_EVERY_MS) await pause(FOLLOW_EVERY_MS);
      wokenAt = performance.now();
    }
  }

  #readCheckpoints(): void {
    for (let frame = this.#reader.read(); frame; frame = this.#reader.read()) {
      const { batch, checkpoint } = unpackSourceFrame(frame.payload);
      const { stream } = batch.meta;
      this.#ledger.record({ sequence: frame.tag, stream, position: batch.positions.at(-1), checkpoint: checkpoint() });
      this.actor.around.rouse(batch.count >= LOADED_RECORDS || isFilling(this.ring.used) ? "urgent" : "flowing");
      this.#reader.release(frame);
    }
  }
}
