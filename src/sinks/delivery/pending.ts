import type { Limits } from "../../contracts/destination.js";
import { Batch } from "../../transport/batch/batch.js";
import type { Input } from "./input.js";
import { OpenBatch } from "./open-batch.js";
import { OpenRun, Selection } from "./selection.js";

/** The batches that a sink has read and not finished, oldest first, and how requests are cut from them. */
export class Pending {
  /** When the last batch arrived, on the monotonic clock. */
  grewAt = 0;
  #batches: OpenBatch[] = [];
  /** By ticket: batches that left for the queue with requests open. */
  readonly #away = new Map<number, OpenBatch>();

  constructor(private readonly onRead: (open: OpenBatch, input: Input) => void) {}

  /** Takes in every frame that has arrived. */
  readFrom(input: Input): void {
    for (let frame = input.reader.read(); frame; frame = input.reader.read()) {
      const batch = new Batch(frame.payload);
      const ticket = batch.ticket[0]!;
      const known = this.#away.get(ticket);
      const open =
        known?.returnTo(batch) && this.#away.delete(ticket)
          ? known
          : new OpenBatch(batch, input.isPostponed, frame.waitedMs);
      this.onRead(open, input);
      input.held.push({ frame, open });
      if (open.open > 0) this.#batches.push(open);
      this.grewAt = performance.now();
    }
  }

  /** Forgets an input's batches. Their waiting records come back through the queue, or when it is read again. */
  drop(input: Input): void {
    const dropped = new Set(input.held.splice(0).map(({ open }) => open));
    for (const open of dropped) {
      open.unpark(() => true);
      if (open.open > open.waiting) this.#away.set(open.leaveRing(), open);
    }
    this.#batches = this.#batches.filter((open) => !dropped.has(open));
  }

  /** Whether a request could be filled, and since when the first waiting record has waited; undefined if none does. */
  survey(limits: Limits): { full: boolean; since: number } | undefined {
    const finished = this.#batches.findIndex((open) => open.open > 0);
    this.#batches.splice(0, finished < 0 ? this.#batches.length : finished);
    // A batch with parked records can stay first for ever, while others finish behind it.
    if (this.#batches[0]?.parked) this.#batches = this.#batches.filter((open) => open.open > 0);
    // Only records that can share a request fill one. A batch with several labels is not worth telling apart.
    const shares = new Map<string | undefined, { records: number; bytes: number }>();
    let since = Number.POSITIVE_INFINITY;
    for (const open of this.#batches) {
      if (open.waiting === 0) continue;
      since = Math.min(since, open.since);
      const labels = limits.oneLabel ? open.batch.meta.labels : undefined;
      const label = labels?.length === 1 ? labels[0] : undefined;
      const share = shares.get(label) ?? { records: 0, bytes: 0 };
      shares.set(label, share);
      share.records += open.waiting;
      share.bytes += open.waitingBytes + open.waiting * limits.recordOverhead;
      if (share.records >= limits.records || share.bytes >= limits.bytes) return { full: true, since };
    }
    return shares.size > 0 ? { full: false, since } : undefined;
  }

  /** Takes the oldest waiting record, and after it all that may share its request. */
  take(limits: Limits): Selection {
    const request = new Request(limits);
    for (const open of this.#batches) if (open.waiting > 0 && !request.fillFrom(open)) break;
    return request.selection;
  }
}

/** A selection in the making. */
class Request {
  readonly selection = new Selection();
  #isFull = false;
  #label: string | undefined;
  #earliest = Number.POSITIVE_INFINITY;
  #latest = Number.NEGATIVE_INFINITY;

  constructor(readonly limits: Limits) {}

  /** False once the request is full. Records with another label or a distant time are left for a later request. */
  fillFrom(open: OpenBatch): boolean {
    const { selection, limits } = this;
    const { batch, taken } = open;
    const { oneLabel = false } = limits;

    open.cursor = taken.indexOf(0, open.cursor);
    const names = batch.meta.labels;
    if (oneLabel && selection.count === 0) this.#label = batch.label(open.cursor);
    const wanted = names ? names.indexOf(this.#label as string) : this.#label === undefined ? 0 : -1;
    if (oneLabel && wanted < 0) return true;

    for (let from = open.cursor; from < batch.count && !this.#isFull; ) {
      const to = this.#runEnd(open, from, oneLabel ? wanted : -1);
      if (to > from) {
        selection.runs.push(new OpenRun(open, from, to));
        taken.fill(1, from, to);
        open.waiting -= to - from;
      }
      from = to + 1;
    }
    return !this.#isFull;
  }

  /** Counts in the records from `from` up to the first that cannot join them, and returns that one. */
  #runEnd(open: OpenBatch, from: number, wanted: number): number {
    const { selection, limits } = this;
    const { taken, batch } = open;
    const { starts, ends, labels, times } = batch;
    const { spanMs = 0, recordOverhead } = limits;
    const last = Math.min(batch.count, from + Math.max(1, Math.ceil(limits.records) - selection.count));
    const room = limits.bytes - selection.bytes - selection.count * recordOverhead;
    let bytes = 0;
    let index = from;
    for (; index < last && taken[index] === 0 && (wanted < 0 || labels[index] === wanted); index++) {
      if (spanMs > 0 && !this.#widen(times[index]!, spanMs)) break;
      const more = bytes + ends[index]! - starts[index]!;
      // A request's first record goes whatever its size.
      if (more + (index - from + 1) * recordOverhead > room && (index > from || selection.count > 0)) {
        this.#isFull = true;
        break;
      }
      bytes = more;
    }
    open.waitingBytes -= bytes;
    selection.bytes += bytes;
    selection.count += index - from;
    this.#isFull ||= selection.count >= limits.records;
    return index;
  }

  #widen(time: number, spanMs: number): boolean {
    if (time >= this.#earliest && time <= this.#latest) return true;
    if (time - this.#earliest > spanMs || this.#latest - time > spanMs) return false;
    if (time < this.#earliest) this.#earliest = time;
    if (time > this.#latest) this.#latest = time;
    return true;
  }
}
