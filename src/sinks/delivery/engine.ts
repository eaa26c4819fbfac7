import { messageOf } from "../../base/errors.js";
import type { ActorContext } from "../../contracts/declaration.js";
import type { DeliveryError, Destination, FailureKind, Limits, Refusal } from "../../contracts/destination.js";
import type { Guard } from "../../contracts/guard.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";
import { Attempt } from "./attempt.js";
import type { Health } from "./health.js";
import type { Input } from "./input.js";
import type { OpenBatch } from "./open-batch.js";
import type { DeliveryOptions } from "./options.js";
import { Pace } from "./pace.js";
import { Pending } from "./pending.js";
import type { Selection } from "./selection.js";

export interface EngineContext extends ActorContext {
  guard: Guard;
  health: Health;
  reportProblem(problem: string | undefined): void;
  /** Resolves once the records are durable. */
  setAside(records: SetAsideRecord[]): Promise<void>;
}

/** A request that is unanswered for this long counts as an outage, well before its deadline. */
const STALLED_AFTER_MS = 2000;
/** A backlog has ended when nothing follows for this long. Its last records then go without waiting for company. */
const BACKLOG_GAP_MS = 50;

/**
 * Delivers a sink's records: cuts requests, paces and retries them, and acknowledges through the rings. No number of
 * failures discards a record. It is finished only when the destination has taken it or it has been set aside.
 */
export class Engine {
  readonly #limits: Limits;
  readonly #pace: Pace;
  readonly #pending = new Pending();
  readonly #inputs = new Set<Input>();
  readonly #attempts = new Map<Attempt, Promise<void>>();
  /** Parts of a request that holds a bad record. They go before anything else. */
  readonly #suspects: Selection[] = [];
  readonly #stallWatch = setInterval(() => this.#checkForStall(), STALLED_AFTER_MS / 4);
  #wakeAt = Number.POSITIVE_INFINITY;
  #wakeTimer: NodeJS.Timeout | undefined;
  /** An input has been full since a request last went for lack of records. */
  #inBacklog = false;
  #stopping = false;

  constructor(
    readonly destination: Destination,
    readonly options: DeliveryOptions,
    readonly context: EngineContext,
  ) {
    const { limits } = destination;
    this.#limits = {
      ...limits,
      records: Math.min(limits.records, options.RecordsPerSecond ?? limits.records),
      bytes: Math.min(limits.bytes, options.BytesPerSecond ?? limits.bytes),
    };
    // A destination that takes one request at a time, such as a file, cannot be talked into more.
    this.#pace = new Pace(limits.inFlight === 1 ? 1 : (options.MaxInFlight ?? limits.inFlight), options);
  }

  attach(input: Input): void {
    this.#inputs.add(input);
    void input.reader.follow(() => this.pump(), input.detached.signal);
  }

  /** Once this returns, the engine neither reads nor writes the input's ring. */
  detach(input: Input): void {
    input.detached.abort();
    this.#inputs.delete(input);
    this.#pending.drop(input);
  }

  /** Starts no more requests, and gives the open ones `graceMs` to end. */
  async stop(graceMs: number): Promise<void> {
    this.#stopping = true;
    const giveUp = setTimeout(() => {
      for (const attempt of this.#attempts.keys()) attempt.abort("the sink is stopping");
    }, graceMs);
    await Promise.all(this.#attempts.values());
    clearTimeout(giveUp);
    clearTimeout(this.#wakeTimer);
    clearInterval(this.#stallWatch);
    for (const input of this.#inputs) input.detached.abort();
  }

  /** Reads what has arrived, acknowledges what is finished, and sends what is due. */
  pump(): void {
    let pressed = this.context.health.flushing;
    // In the order of attachment, which puts the backlog first.
    for (const input of this.#inputs) {
      this.#pending.readFrom(input);
      input.releaseFinished();
      if (input.reader.ring.blocked) pressed = this.#inBacklog = true;
    }
    while (!this.#stopping && this.#attempts.size < this.#pace.window) {
      const selection = this.#nextDue(pressed);
      if (!selection) break;
      this.#start(selection);
    }
    this.context.counters.set("inFlight", this.#attempts.size);
  }

  #nextDue(pressed: boolean): Selection | undefined {
    const now = performance.now();
    const waiting = this.#suspects.length > 0 ? { full: true, since: now } : this.#pending.survey(this.#limits);
    if (!waiting) return undefined;
    const needsNoWait = waiting.full || pressed;
    const dueAt = Math.max(needsNoWait ? now : this.#waitEnd(waiting.since), this.#pace.notBefore);
    if (dueAt <= now) {
      this.#inBacklog &&= needsNoWait;
      return this.#suspects.shift() ?? this.#pending.take(this.#limits);
    }
    if (dueAt < this.#wakeAt) {
      this.#wakeAt = dueAt;
      clearTimeout(this.#wakeTimer);
      this.#wakeTimer = setTimeout(() => this.#wake(), Math.min(Math.ceil(dueAt - now), 2 ** 31 - 1));
    }
    return undefined;
  }

  /** When a request goes although it is not full. */
  #waitEnd(since: number): number {
    const intervalEnd = since + this.#limits.intervalMs;
    return this.#inBacklog ? Math.min(intervalEnd, this.#pending.grewAt + BACKLOG_GAP_MS) : intervalEnd;
  }

  #wake(): void {
    this.#wakeAt = Number.POSITIVE_INFINITY;
    this.pump();
  }

  #start(selection: Selection): void {
    const { guard, counters } = this.context;
    const { open, from } = selection.runs[0]!;
    // A request that keeps killing the sink is known by its first record, and its records then go one by one.
    const safe = guard.enter(open.readAt + open.batch.positions[0]!, selection.count === 1 ? from : -1 - from);
    if (!safe && selection.count > 1) {
      guard.leave();
      this.#suspects.unshift(...Array.from({ length: selection.count }, (_, at) => selection.slice(at, at + 1)));
      return;
    }
    const request = safe ? this.destination.encode(selection) : undefined;
    guard.leave();

    const attempt = new Attempt(safe ? this.destination : REFUSES_POISON, request, this.options.RequestTimeout);
    this.#pace.sending(selection.count, selection.bytes, attempt.startedAt);
    counters.add("requests");
    counters.add("recordsAttempted", selection.count);
    counters.add("bytesAttempted", selection.bytes);
    counters.set("recordAgeMs", Math.round(attempt.startedAt - open.since));
    const settled = attempt.outcome.then(async (outcome) => {
      counters.set("latencyMs", Math.round(performance.now() - attempt.startedAt));
      if ("error" in outcome) await this.#failed(selection, outcome.error, attempt);
      else {
        counters.add("requestsSucceeded");
        await this.#answered(selection, outcome.refusals, attempt);
      }
      this.#attempts.delete(attempt);
      this.pump();
    });
    this.#attempts.set(attempt, settled);
  }

  async #failed(selection: Selection, { kind, message }: DeliveryError, attempt: Attempt): Promise<void> {
    const { count } = selection;
    this.context.counters.add(kind === "never" ? "nonrecoverableErrors" : "recoverableErrors");
    if (kind !== "never") {
      selection.putBack();
      this.context.counters.add("recordsRetried", count);
      this.#backOff(kind, message, attempt);
    } else if (count > 1) this.#suspects.unshift(selection.slice(0, count >> 1), selection.slice(count >> 1, count));
    else await this.#answered(selection, [{ index: 0, kind, reason: message }], attempt);
  }

  async #answered(selection: Selection, refusals: readonly Refusal[], attempt: Attempt): Promise<void> {
    const { counters, log } = this.context;
    const rejected: Rejected[] = [];
    const retried: Refusal[] = [];
    if (refusals.length === 0) selection.markDone();
    else {
      const refusalAt = new Map(refusals.map((refusal) => [refusal.index, refusal]));
      selection.forEach((position, open, index) => {
        const refusal = refusalAt.get(position);
        if (!refusal) open.markDone(index, index + 1);
        else if (refusal.kind === "never") rejected.push({ open, index, reason: refusal.reason });
        else {
          open.putBack(index, index + 1);
          retried.push(refusal);
        }
      });
    }
    counters.add("sent", selection.count - rejected.length - retried.length);
    counters.add("recordsRetried", retried.length);

    const now = performance.now();
    const [refusal] = retried;
    if (refusal && retried.length === selection.count) this.#backOff(refusal.kind, refusal.reason, attempt);
    else {
      this.context.health.failing = false;
      this.context.reportProblem(undefined);
      if (!refusal) this.#pace.succeeded(attempt.startedAt, now, this.#attempts.size >= this.#pace.window);
      else {
        this.#pace.partlyRefused(retried.length / selection.count, attempt.startedAt, now);
        log.warn(`${retried.length} of ${selection.count} records were refused and will be resent: ${refusal.reason}`);
      }
    }
    if (rejected.length > 0) await this.#setAside(rejected, attempt);
  }

  async #setAside(rejected: Rejected[], attempt: Attempt): Promise<void> {
    const records = rejected.map(({ open: { batch, readAt }, index, reason }) => ({
      bytes: new Uint8Array(batch.record(index)),
      reason,
      time: batch.times[index] || readAt,
      origin: batch.meta.origin,
      label: batch.label(index),
    }));
    try {
      await this.context.setAside(records);
      for (const { open, index } of rejected) open.markDone(index, index + 1);
      this.context.counters.add("recordsRejected", rejected.length);
    } catch (error) {
      for (const { open, index } of rejected) open.putBack(index, index + 1);
      this.#backOff("fix", `cannot set records aside: ${messageOf(error)}`, attempt);
    }
  }

  #backOff(kind: FailureKind, message: string, attempt: Attempt): void {
    this.#pace.failed(kind, attempt.startedAt, performance.now());
    this.context.health.failing = true;
    if (!this.#stopping) this.context.reportProblem(`records are waiting and will be retried: ${message}`);
  }

  #checkForStall(): void {
    const [oldest] = this.#attempts.keys();
    if (oldest && performance.now() - oldest.startedAt > STALLED_AFTER_MS) this.context.health.failing = true;
  }
}

interface Rejected {
  open: OpenBatch;
  index: number;
  reason: string;
}

const REFUSES_POISON: Pick<Destination, "send"> = {
  send: async () => [{ index: 0, kind: "never", reason: "it kept crashing or hanging the sink" }],
};
