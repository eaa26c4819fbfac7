import type { Destination, Limits } from "../../contracts/destination.js";
import { Attempt } from "./attempt.js";
import { BlockedLabels } from "./blocked-labels.js";
import type { EngineContext } from "./context.js";
import type { Input } from "./input.js";
import { GuardedCalls, Killers, spotOf } from "./killers.js";
import type { DeliveryOptions } from "./options.js";
import { Outcomes } from "./outcomes.js";
import { Pace } from "./pace.js";
import { Pending } from "./pending.js";
import { RequestSize } from "./request-size.js";
import type { Selection } from "./selection.js";
import { Suspects } from "./suspects.js";
import { Throttle } from "./throttle.js";

/** A request that is unanswered for this long counts as an outage, well before its deadline. */
const STALLED_AFTER_MS = 2000;
/** A backlog has ended when nothing follows for this long. Its last records then go without waiting for company. */
const BACKLOG_GAP_MS = 50;

/**
 * Delivers a sink's records: cuts requests, paces and retries them, and acknowledges through the rings. No number of
 * failures discards a record. It is finished only when the destination has taken it or it has been set aside.
 */
export class Engine {
  /** Those of the next request. */
  readonly #limits: Limits;
  readonly #mostRecords: number;
  readonly #pace: Pace;
  readonly #size: RequestSize;
  readonly #throttle = new Throttle();
  readonly #suspects: Suspects;
  readonly #labels: BlockedLabels;
  readonly #outcomes: Outcomes;
  readonly #pending: Pending;
  readonly #inputs = new Set<Input>();
  readonly #attempts = new Map<Attempt, Promise<void>>();
  readonly #killers: Killers;
  readonly #guarded: GuardedCalls | undefined;
  /** It runs only while there is something to review. */
  #watch: NodeJS.Timeout | undefined;
  #wakeAt = Number.POSITIVE_INFINITY;
  #wakeTimer: NodeJS.Timeout | undefined;
  /** An input has been full since a request last went for lack of records. */
  #inBacklog = false;
  #stopping = false;

  constructor(
    readonly destination: Destination,
    options: DeliveryOptions,
    readonly context: EngineContext,
  ) {
    const { limits } = destination;
    const { counters, health, postpone } = context;
    const mostBytes = Math.min(limits.bytes, options.BytesPerSecond ?? limits.bytes);
    this.#limits = { ...limits };
    this.#mostRecords = Math.min(limits.records, options.RecordsPerSecond ?? limits.records);
    this.#size = new RequestSize(mostBytes, options.RequestTimeout * 1000);
    // A destination that takes one request at a time, such as a file, cannot be talked into more.
    this.#pace = new Pace(limits.inFlight === 1 ? 1 : (options.MaxInFlight ?? limits.inFlight), options);
    this.#suspects = new Suspects(counters.read().sent > 0, () => health.flushing);
    this.#killers = new Killers(context.strikes ?? []);
    this.#guarded = destination.foreign && new GuardedCalls(destination, context.guard);
    this.#labels = new BlockedLabels(this.#inputs, postpone, () => {
      this.#outcomes.report();
      this.pump();
    });
    this.#pending = new Pending((open, input) => {
      counters.add("sent", open.uncounted);
      open.uncounted = 0;
      this.#labels.admit(open, input);
    });
    this.#outcomes = new Outcomes(destination, context, {
      pace: this.#pace,
      size: this.#size,
      throttle: this.#throttle,
      suspects: this.#suspects,
      labels: this.#labels,
    });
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
    this.#stopping = this.#outcomes.stopping = true;
    const giveUp = setTimeout(() => {
      for (const attempt of this.#attempts.keys()) attempt.abort("the sink is stopping");
    }, graceMs);
    await Promise.all([...this.#attempts.values(), this.#labels.moving]);
    clearTimeout(giveUp);
    clearTimeout(this.#wakeTimer);
    clearInterval(this.#watch);
    for (const input of this.#inputs) input.detached.abort();
  }

  /** Reads what has arrived, acknowledges what is finished, and sends what is due. */
  pump(): void {
    let pressed = this.context.health.flushing;
    // In the order of attachment, which puts the queues first.
    for (const input of this.#inputs) {
      this.#pending.readFrom(input);
      input.releaseFinished();
      // A ring that is full of parked records gains nothing from small requests.
      if (input.reader.ring.blocked && !input.held[0]?.open.parked) pressed = this.#inBacklog = true;
    }
    if (!this.#stopping) this.#labels.sweep(performance.now());
    while (!this.#stopping && this.#attempts.size < this.#pace.window) {
      const selection = this.#nextDue(pressed);
      if (!selection) break;
      this.#start(selection);
    }
    this.context.counters.set("inFlight", this.#attempts.size);
    this.#keepWatch();
  }

  #nextDue(pressed: boolean): Selection | undefined {
    const now = performance.now();
    if (now < this.#pace.notBefore) return this.#wakeUpAt(this.#pace.notBefore, now);
    const idle = this.#attempts.size === 0;
    const selection = this.#labels.probe(now) ?? this.#suspects.next(now, idle, () => this.#takeFresh(pressed, now));
    if (selection) return selection;
    const suspectsAt = this.#suspects.dueAt(now);
    // Suspects that are due already wait for a request to end.
    return this.#wakeUpAt(Math.min(this.#labels.dueAt(now), suspectsAt > now ? suspectsAt : Infinity), now);
  }

  #takeFresh(pressed: boolean, now: number): Selection | undefined {
    const limits = this.#limits;
    limits.records = Math.min(this.#mostRecords, this.#throttle.records);
    limits.bytes = this.#size.bytes;
    const waiting = this.#pending.survey(limits);
    if (!waiting) return undefined;
    const needsNoWait = waiting.full || pressed;
    const dueAt = needsNoWait ? now : this.#waitEnd(waiting.since);
    if (dueAt > now) return this.#wakeUpAt(dueAt, now);
    this.#inBacklog &&= needsNoWait;
    return this.#killers.choose(() => this.#pending.take(limits), this.context.counters.get("sent"));
  }

  /** When a request goes although it is not full. */
  #waitEnd(since: number): number {
    const intervalEnd = since + this.#limits.intervalMs;
    return this.#inBacklog ? Math.min(intervalEnd, this.#pending.grewAt + BACKLOG_GAP_MS) : intervalEnd;
  }

  #wakeUpAt(dueAt: number, now: number): undefined {
    if (dueAt >= this.#wakeAt) return;
    this.#wakeAt = dueAt;
    clearTimeout(this.#wakeTimer);
    this.#wakeTimer = setTimeout(() => this.#wake(), Math.min(Math.ceil(dueAt - now), 2 ** 31 - 1));
  }

  #wake(): void {
    this.#wakeAt = Number.POSITIVE_INFINITY;
    this.pump();
  }

  #start(selection: Selection): void {
    const { guard, counters } = this.context;
    const { open } = selection.runs[0]!;
    const spot = spotOf(selection);
    const safe = selection !== this.#killers.condemned;
    // A user's code gets its records as they are, and may still be at work on the last request.
    if (!this.#guarded) guard.enter(...spot);
    const request = safe ? this.destination.encode(selection) : undefined;
    if (!this.#guarded) guard.leave();

    const timeoutMs = this.#size.timeoutFor(selection.bytes);
    const attempt = new Attempt(
      safe ? (this.#guarded?.at(spot) ?? this.destination) : REFUSES_POISON,
      request,
      timeoutMs / 1000,
    );
    const { startedAt } = attempt;
    this.#pace.sending(selection.count, selection.bytes, startedAt, this.#throttle.rate);
    counters.add("requests");
    counters.add("recordsAttempted", selection.count);
    counters.add("bytesAttempted", selection.bytes);
    counters.set("recordAgeMs", Math.round(startedAt - open.since));
    const settled = attempt.outcome.then(async (outcome) => {
      counters.set("latencyMs", Math.round(performance.now() - startedAt));
      const windowWasFull = this.#attempts.size >= this.#pace.window;
      if ("error" in outcome) await this.#outcomes.failed(selection, outcome.error, startedAt);
      else await this.#outcomes.answered(selection, outcome.refusals, startedAt, windowWasFull);
      this.#attempts.delete(attempt);
      this.pump();
    });
    this.#attempts.set(attempt, settled);
  }

  #review(): void {
    const now = performance.now();
    const [oldest] = this.#attempts.keys();
    if (oldest && now - oldest.startedAt > STALLED_AFTER_MS) this.context.health.failing = true;
    this.#outcomes.notice.expire(now);
    this.#keepWatch();
  }

  #keepWatch(): void {
    if (!this.#stopping && (this.#attempts.size > 0 || this.#outcomes.notice.shows)) {
      this.#watch ??= setInterval(() => this.#review(), STALLED_AFTER_MS / 4);
    } else {
      clearInterval(this.#watch);
      this.#watch = undefined;
    }
  }
}

const REFUSES_POISON: Pick<Destination, "send"> = {
  send: async () => [{ index: 0, kind: "never", reason: "it kept crashing or hanging the sink" }],
};
