/**
 * Delivers a sink's records as large objects, one partition to each. The delivery engine cannot: it sends records from
 * where they lie in a ring, and no ring holds an object's worth for each of many partitions.
 *
 * Each batch is copied into its partitions' objects as it is read, and only its flags are kept. The objects are in
 * memory and are never the only copy:
 *
 * - A batch in a pipe's ring stays there until it is stored, or until the supervisor moves it to the queue. It then
 *   comes back with a ticket, and is not copied again.
 * - A batch from the queue leaves its ring at once, to make way for the next. It stays in the queue until the supervisor
 *   is told that it is stored. A new thread is fed the queue from its start.
 *
 * So nothing is lost with a thread or the process, and what repeats is the uploads that were under way.
 */
import { MAX_TIMER_MS } from "../../base/abortable-pause.js";
import type { ObjectStore } from "../../contracts/object-store.js";
import { Batch } from "../../transport/batch/batch.js";
import type { Frame } from "../../transport/ring/ring.js";
import type { Input } from "../delivery/input.js";
import type { DeliveryOptions } from "../delivery/options.js";
import { GatheredBatch } from "./gathered-batch.js";
import { GzipObject, type Memory } from "./gzip-object.js";
import type { Advice, Progress } from "./protocol.js";
import { sortByPartition, withLinesOf } from "./sorter.js";
import { type UploadContext, Uploader } from "./uploader.js";

/** Reading waits for compression beyond this. */
const DEFLATING_BYTES = 4 << 20;
/** Of the memory. The rest lets gathering go on during uploads. */
const GATHERING_SHARE = 3 / 4;

export interface GatherContext extends UploadContext {
  /** The input that is fed from the queue. */
  backlog: Input;
  /** Resolves once the supervisor has it. */
  reportProgress(progress: Progress[]): Promise<void>;
}

export class Gatherer {
  readonly #uploader: Uploader;
  readonly #memory: Memory = { gathering: 0, sealed: 0, deflating: 0, onFreed: () => this.pump() };
  /** By partition, the oldest first. */
  readonly #objects = new Map<string, GzipObject>();
  readonly #inputs = new Map<Input, { frame: Frame; batch: Batch; gathered: GatheredBatch }[]>();
  /** Unfinished batches by ticket, while they are between rings, and by their id in the queue. */
  readonly #away = new Map<number, GatheredBatch>();
  readonly #queued = new Map<number, GatheredBatch>();
  #advice: Advice = { more: true, cannotSpill: false, inTheWay: undefined };
  #batches = 0;
  #wakeTimer: NodeJS.Timeout | undefined;
  #stopping = false;

  constructor(
    private readonly store: ObjectStore,
    options: DeliveryOptions,
    private readonly context: GatherContext,
  ) {
    const listener = { stored: (object: GzipObject) => this.#stored(object), changed: () => this.pump() };
    this.#uploader = new Uploader(store, options, context, listener);
    // A crashed predecessor may have left it set.
    context.health.failing = false;
  }

  attach(input: Input): void {
    this.#inputs.set(input, []);
    void input.reader.follow(() => this.pump(), input.detached.signal);
  }

  /** Once this returns, the input's ring is neither read nor written. */
  detach(input: Input): void {
    input.detached.abort();
    for (const { batch, gathered } of this.#inputs.get(input) ?? []) {
      if (gathered.open > 0) this.#away.set(gathered.leaveWithTicket(batch), gathered);
    }
    this.#inputs.delete(input);
  }

  advise(advice: Advice): void {
    this.#advice = advice;
    this.pump();
  }

  async stop(graceMs: number): Promise<void> {
    this.#stopping = true;
    clearTimeout(this.#wakeTimer);
    await this.#uploader.stop(graceMs);
    for (const input of this.#inputs.keys()) input.detached.abort();
    this.store.close();
  }

  /** Reads what has arrived, acknowledges what is stored, and uploads what is due. */
  pump(): void {
    let hasReadAll = true;
    for (const [input, held] of this.#inputs) {
      hasReadAll &&= !this.#stopping && this.#readFrom(input);
      const finished = held.findIndex(({ gathered }) => gathered.open > 0);
      const last = held.splice(0, finished < 0 ? held.length : finished).at(-1);
      if (last) input.reader.release(last.frame);
    }
    if (!this.#stopping) {
      this.#makeRoom();
      this.#sealDue(hasReadAll && !this.#advice.more);
    }
    this.#uploader.pump();
  }

  /** False if it stopped for lack of memory. */
  #readFrom(input: Input): boolean {
    const memory = this.#memory;
    while (memory.gathering + memory.sealed < this.store.limits.memoryBytes && memory.deflating < DEFLATING_BYTES) {
      const frame = input.reader.read();
      if (!frame) return true;
      const batch = new Batch(frame.payload);
      const ticket = batch.ticket[0]!;
      const known = this.#away.get(ticket);
      const hasReturned = known?.returnTo(batch) && this.#away.delete(ticket);
      const gathered = known && hasReturned ? known : this.#gather(batch);
      if (input !== this.context.backlog) {
        this.#inputs.get(input)!.push({ frame, batch, gathered });
        continue;
      }
      gathered.queueId = frame.tag;
      gathered.leaveRing();
      input.reader.release(frame);
      if (gathered.open > 0) this.#queued.set(frame.tag, gathered);
      if (hasReturned && gathered.open < gathered.order.length) void this.#report([gathered]);
    }
    return false;
  }

  #gather(batch: Batch): GatheredBatch {
    const { order, partitions } = sortByPartition(batch, this.store);
    const gathered = new GatheredBatch(batch, ++this.#batches, order);
    const { records } = this.store.limits;
    withLinesOf(batch, (linesOf) => {
      for (const { name, from: start, to: end } of partitions) {
        for (let from = start; from < end; ) {
          const object = this.#objects.get(name) ?? new GzipObject(name, gathered, this.#memory);
          this.#objects.set(name, object);
          const most = Math.min(end, from + records - object.records);
          let to = from;
          for (let bytes = object.bytes; to < most && (to === from || bytes < this.#uploader.objectBytes); to++) {
            bytes += batch.ends[order[to]!]! - batch.starts[order[to]!]! + 1;
          }
          object.add(linesOf(order.subarray(from, to)), { batch: gathered, from, to });
          if (object.bytes >= this.#uploader.objectBytes || object.records >= records) this.#seal(object);
          from = to;
        }
      }
    });
    return gathered;
  }

  /** Seals objects before they are full where they would otherwise stop the flow: in memory, a ring or the queue. */
  #makeRoom(): void {
    const { cannotSpill, inTheWay = -1 } = this.#advice;
    let through = this.#queued.get(inTheWay)?.number ?? 0;
    for (const [{ reader, isPostponed }, [oldest]] of this.#inputs) {
      if (oldest && reader.ring.blocked && (cannotSpill || isPostponed)) {
        through = Math.max(through, oldest.gathered.number);
      }
    }
    for (const object of this.#objects.values()) {
      if (object.first.number > through) break;
      this.#seal(object);
    }

    // Lines that are about to shrink are no reason.
    const isOver = () =>
      this.#memory.gathering - this.#memory.deflating > this.store.limits.memoryBytes * GATHERING_SHARE;
    if (!isOver()) return;
    for (const object of [...this.#objects.values()].sort((a, b) => b.weight - a.weight)) {
      this.#seal(object);
      if (!isOver()) break;
    }
  }

  /** `caughtUp`: no more records are on their way. Until then, old records from a backlog go on filling objects. */
  #sealDue(caughtUp: boolean): void {
    clearTimeout(this.#wakeTimer);
    const flushing = caughtUp && this.context.health.flushing;
    for (const object of this.#objects.values()) {
      const openMs = performance.now() - object.openedAt;
      const leftMs = this.store.limits.intervalMs - Math.max(openMs, caughtUp ? Date.now() - object.first.readAt : 0);
      if (leftMs > 0 && !flushing) {
        this.#wakeTimer = setTimeout(() => this.pump(), Math.min(Math.ceil(leftMs), MAX_TIMER_MS));
        return;
      }
      this.#seal(object);
    }
  }

  #seal(object: GzipObject): void {
    this.#objects.delete(object.partition);
    object.seal();
    this.#uploader.add(object);
  }

  #stored({ parts }: GzipObject): Promise<void> {
    for (const { batch, from, to } of parts) batch.markDone(from, to);
    return this.#report(new Set(parts.map(({ batch }) => batch)));
  }

  async #report(batches: Iterable<GatheredBatch>): Promise<void> {
    const progress: Progress[] = [];
    for (const { queueId: id, flags, open } of batches) {
      if (id === undefined) continue;
      progress.push({ id, flags });
      if (open === 0) this.#queued.delete(id);
    }
    if (progress.length > 0) await this.context.reportProgress(progress);
  }
}
