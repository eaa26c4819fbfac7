import { messageOf } from "../../base/errors.js";
import { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import type { Input } from "./input.js";
import type { OpenBatch } from "./open-batch.js";
import { Selection } from "./selection.js";

const RETRY = { firstMs: 250, mostMs: 10_000 };
/** Between tries that fail, however many labels are blocked. */
const PROBE_GAP_MS = 100;
/** Records gather for this long before they are postponed, as each time costs a flush. */
const GATHER_MS = 500;
const LABELS_AT_ONCE = 64;
const BATCHES_AT_ONCE = 64;
/** How often a second queue too long for its ring moves on, so that the labels further back are tried too. */
const ROTATE_MS = 30_000;

interface Blocked {
  problem: string;
  rounds: number;
  retryAt: number;
}

/**
 * Labels, such as log streams, that the destination refuses while it takes others. Their records are parked, and each
 * label is tried with one record at a time. Rings are released in order, so parked records move to the sink's second
 * queue, which comes back as one more input.
 */
export class BlockedLabels {
  /** Why parked records cannot leave their ring. */
  cannotPostpone: string | undefined;
  /** Settles when the records that are on their way to the second queue are there, or parked again. */
  moving: Promise<void> | undefined;
  readonly #blocked = new Map<string, Blocked>();
  /** By label: records that this thread postponed, and that have not come back. */
  readonly #unseen = new Map<string, number>();
  readonly #builder = new BatchBuilder();
  #probeAt = 0;
  #sweptAt = 0;
  #rotatedAt = performance.now();
  #deliveredSinceRotation = false;

  constructor(
    private readonly inputs: ReadonlySet<Input>,
    private readonly postpone: (batch: Uint8Array) => Promise<void>,
    private readonly onMoved: () => void,
  ) {}

  get problem(): string | undefined {
    const [first] = this.#blocked.values();
    if (!first) return undefined;
    const whose = this.#blocked.size > 1 ? `${this.#blocked.size} streams` : "one stream";
    const held = this.cannotPostpone ? `. Others wait behind them once memory is full: ${this.cannotPostpone}` : "";
    return `the records of ${whose} are waiting and will be retried: ${first.problem}${held}`;
  }

  /** Call for each batch as it is read. */
  admit(open: OpenBatch, input: Input): void {
    if (input.isPostponed) for (let index = 0; index < open.batch.count; index++) this.#countUnseen(open, index, -1);
    if (this.#blocked.size > 0) open.park((label) => this.#blocked.has(label));
  }

  /** A request for `label` failed, and its records have been put back. */
  block(label: string, problem: string, now: number): void {
    const known = this.#blocked.get(label);
    const rounds = known?.rounds ?? 0;
    const retryAt = now + Math.min(RETRY.mostMs, RETRY.firstMs * 2 ** rounds);
    this.#blocked.set(label, { problem, rounds, retryAt });
    for (const open of this.#batches()) open.park((each) => each === label);
  }

  delivered(selection: Selection): void {
    if (this.#blocked.size === 0) return;
    const { label = "", runs } = selection;
    this.#deliveredSinceRotation ||= runs[0]!.open.wasPostponed;
    if (!this.#blocked.delete(label)) return;
    this.#probeAt = 0;
    if (this.#blocked.size === 0) this.cannotPostpone = undefined;
    for (const open of this.#batches()) open.unpark((each) => each === label);
  }

  /** One record of a label that is among those due for longest. */
  probe(now: number): Selection | undefined {
    if (this.#blocked.size === 0 || now < this.#probeAt) return undefined;
    this.#probeAt = now + PROBE_GAP_MS;
    const due = [...this.#blocked].filter(([, { retryAt }]) => retryAt <= now);
    const longest = new Map(due.sort(([, a], [, b]) => a.retryAt - b.retryAt).slice(0, LABELS_AT_ONCE));
    for (const open of longest.size > 0 ? this.#batches() : []) {
      const selection = Selection.of(
        open,
        open.takeParked((label) => longest.has(label), 1),
      );
      if (selection.count === 0) continue;
      const blocked = longest.get(selection.label!)!;
      blocked.rounds++;
      blocked.retryAt = now + RETRY.mostMs;
      return selection;
    }
    // Their records are on their way to the second queue, or far back in it.
    for (const blocked of longest.values()) blocked.retryAt = now + RETRY.firstMs;
    return undefined;
  }

  /** When `probe` and `sweep` should next be called. */
  dueAt(now: number): number {
    return this.#blocked.size > 0 ? Math.max(this.#probeAt, now + PROBE_GAP_MS) : Number.POSITIVE_INFINITY;
  }

  /** Moves parked records out of the way of others. */
  sweep(now: number): void {
    if (this.#blocked.size === 0 || this.moving) return;
    const gathered = now - this.#sweptAt >= GATHER_MS;
    if (!gathered && this.cannotPostpone) return;
    const inTheWay = [...this.inputs].filter((input) => {
      const { blocked } = input.reader.ring;
      return input.isPostponed ? blocked && this.#shouldRotate(now) : blocked || gathered;
    });
    const batches = inTheWay.flatMap(({ held }) => held.map(({ open }) => open).filter(({ parked }) => parked > 0));
    if (batches.length === 0) return;
    // Those left over go next, without gathering.
    if (batches.length <= BATCHES_AT_ONCE || this.cannotPostpone) this.#sweptAt = now;
    if (batches.some(({ wasPostponed }) => wasPostponed)) {
      this.#rotatedAt = now;
      this.#deliveredSinceRotation = false;
    }
    this.moving = Promise.all(batches.slice(0, BATCHES_AT_ONCE).map((open) => this.#move(open))).then(() => {
      this.moving = undefined;
      this.onMoved();
    });
  }

  /** Whether records that could be sent may lie behind those in the second queue's ring. */
  #shouldRotate(now: number): boolean {
    if (this.#deliveredSinceRotation || now - this.#rotatedAt >= ROTATE_MS) return true;
    return [...this.#unseen.keys()].some((label) => !this.#blocked.has(label));
  }

  async #move(open: OpenBatch): Promise<void> {
    const { batch } = open;
    const indexes = open.takeParked(() => true);
    const selection = Selection.of(open, indexes);
    for (const index of indexes) {
      const [position, line, time] = [batch.positions[index], batch.lines[index], batch.times[index]];
      this.#builder.add(batch.record(index), { position, line, time, label: batch.label(index) });
      this.#countUnseen(open, index, 1);
    }
    try {
      await this.postpone(Batch.from(this.#builder.finish(batch.meta)).bytes);
      selection.markDone();
      this.cannotPostpone = undefined;
    } catch (error) {
      for (const index of indexes) this.#countUnseen(open, index, -1);
      selection.putBack();
      open.park((label) => this.#blocked.has(label));
      this.cannotPostpone = messageOf(error);
    }
  }

  #countUnseen({ batch }: OpenBatch, index: number, change: number): void {
    const label = batch.label(index) ?? "";
    const count = (this.#unseen.get(label) ?? 0) + change;
    if (count > 0) this.#unseen.set(label, count);
    else this.#unseen.delete(label);
  }

  *#batches(): Iterable<OpenBatch> {
    for (const { held } of this.inputs) for (const { open } of held) yield open;
  }
}
