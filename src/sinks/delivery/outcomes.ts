import { messageOf } from "../../base/errors.js";
import type { DeliveryError, Destination, FailureKind, Refusal } from "../../contracts/destination.js";
import type { BlockedLabels } from "./blocked-labels.js";
import type { EngineContext } from "./context.js";
import type { OpenBatch } from "./open-batch.js";
import type { Pace } from "./pace.js";
import type { RequestSize } from "./request-size.js";
import type { Selection } from "./selection.js";
import type { Suspects } from "./suspects.js";
import type { Throttle } from "./throttle.js";
import { ThrottleNotice } from "./throttle-notice.js";

/** No proxy is this strict on purpose, so only a longer record explains a refusal for size. */
const LARGE_RECORD_BYTES = 64 << 10;
/** Connections also break for no reason, so only this many rounds of it are put down to size. */
const BROKEN_ROUNDS = 3;
const NO_WITNESS =
  "Nothing else gets through, so no record is blamed. Fix: check the endpoint and the proxy. If a record is at fault, it is set aside once a good one has followed";

/** What decides the next request, and so must hear how each one fared. */
interface Controls {
  pace: Pace;
  size: RequestSize;
  throttle: Throttle;
  suspects: Suspects;
  labels: BlockedLabels;
}

interface Rejected {
  open: OpenBatch;
  index: number;
  reason: string;
}

/** Tells whose fault a failure is (a record's, a label's, the request's size or the destination's) and acts on it. */
export class Outcomes {
  readonly notice: ThrottleNotice;
  stopping = false;
  /** Why nothing gets through. */
  #problem: string | undefined;
  /** Null until the first report, which replaces whatever a crashed predecessor left. */
  #reported: string | undefined | null = null;

  constructor(
    private readonly destination: Destination,
    private readonly context: EngineContext,
    private readonly controls: Controls,
  ) {
    this.notice = new ThrottleNotice(destination, context.reportNotice);
  }

  async failed(selection: Selection, { kind, message, clue }: DeliveryError, startedAt: number): Promise<void> {
    const { pace, size, throttle, suspects, labels } = this.controls;
    const { count, label } = selection;
    const now = performance.now();
    const tooLarge = clue === "size" && count > 1;
    const invalid = kind === "never" && !tooLarge;
    this.context.counters.add(invalid ? "nonrecoverableErrors" : "recoverableErrors");
    this.context.health.atImpasse = invalid && suspects.isAtImpasse(now);
    if (invalid) {
      const named = clue === "record" || (clue === "size" && selection.bytes > LARGE_RECORD_BYTES);
      return this.#judge(selection, message, named, startedAt);
    }

    this.context.counters.add("recordsRetried", count);
    if (tooLarge || clue === "slow" || (clue === "broken" && pace.failedRounds >= BROKEN_ROUNDS)) {
      size.failed(clue, this.#sizeOf(selection), now);
    }
    const blocksLabel = clue === "label" && label !== undefined && this.destination.limits.oneLabel;
    if (blocksLabel || tooLarge || clue === "slow") suspects.forget(selection);
    if (!suspects.keep(selection)) selection.putBack();
    if (kind === "throttled") {
      if (throttle.rate !== undefined) throttle.answered(0, count, now);
      this.notice.throttled(message, now);
    }

    if (tooLarge) this.context.log.warn(`requests are cut to ${size.bytes} bytes of records: ${message}`);
    else if (blocksLabel) {
      labels.block(label, message, now);
      this.#setProblem(undefined, true);
    } else this.#backOff(kind, message, startedAt);
  }

  async answered(selection: Selection, refusals: readonly Refusal[], startedAt: number, windowWasFull: boolean) {
    const { counters, log } = this.context;
    const { pace, size, throttle, suspects, labels } = this.controls;
    const now = performance.now();
    const { rejected, retried } = this.#settle(selection, refusals);
    const sent = selection.count - rejected.length - retried.length;
    this.context.health.atImpasse = false;
    counters.add("requestsSucceeded");
    counters.add("recordsRetried", retried.length);

    if (sent === 0) suspects.forget(selection);
    else if (suspects.delivered(selection, startedAt, now)) size.reset();
    else size.succeeded(this.#sizeOf(selection), startedAt, now);
    const throttled = retried.filter(({ kind }) => kind === "throttled");
    throttle.answered(sent, throttled.length, now);
    if (throttled[0]) this.notice.throttled(throttled[0].reason, now);

    const refusal = throttle.inControl ? retried.find(({ kind }) => kind !== "throttled") : retried[0];
    if (refusal && retried.length === selection.count) this.#backOff(refusal.kind, refusal.reason, startedAt);
    else {
      labels.delivered(selection);
      this.#setProblem(undefined);
      if (!refusal) pace.succeeded(startedAt, now, windowWasFull && !size.isStrained(now - startedAt));
      else {
        pace.partlyRefused(retried.length / selection.count, startedAt, now);
        log.warn(`${retried.length} of ${selection.count} records were refused and will be resent: ${refusal.reason}`);
      }
    }
    if (rejected.length > 0) await this.#setAside(rejected, startedAt);
  }

  /** Reports the sink's problem if it has changed, or `again`, which logs it. */
  report(again = false): void {
    const { labels } = this.controls;
    this.context.health.failing = this.#problem !== undefined || labels.cannotPostpone !== undefined;
    const problem = this.#problem ?? labels.problem;
    if ((problem === this.#reported && !again) || (this.stopping && problem !== undefined)) return;
    this.#reported = problem;
    this.context.reportProblem(problem);
  }

  /** Marks what was delivered as done, and puts back what must be sent again. */
  #settle(selection: Selection, refusals: readonly Refusal[]): { rejected: Rejected[]; retried: Refusal[] } {
    const rejected: Rejected[] = [];
    const retried: Refusal[] = [];
    const { counters } = this.context;
    if (refusals.length === 0) counters.add("sent", selection.markSent());
    else {
      const refusalAt = new Map(refusals.map((refusal) => [refusal.index, refusal]));
      selection.forEach((position, open, index) => {
        const refusal = refusalAt.get(position);
        if (!refusal) counters.add("sent", open.markSent(index, index + 1));
        else if (refusal.kind === "never") rejected.push({ open, index, reason: refusal.reason });
        else {
          open.putBack(index, index + 1);
          retried.push(refusal);
          if (refusal.kind === "throttled") this.notice.count(open, index);
        }
      });
    }
    return { rejected, retried };
  }

  async #judge(selection: Selection, reason: string, named: boolean, startedAt: number): Promise<void> {
    const verdict = this.controls.suspects.refused(selection, named, startedAt, performance.now());
    if (verdict === "stuck") this.#setProblem(`${reason}. ${NO_WITNESS}`, true);
    if (verdict !== "guilty") return;
    const { open, from: index } = selection.runs[0]!;
    this.controls.labels.delivered(selection);
    this.#setProblem(undefined);
    await this.#setAside([{ open, index, reason }], startedAt);
  }

  async #setAside(rejected: Rejected[], startedAt: number): Promise<void> {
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
      this.#backOff("fix", `cannot set records aside: ${messageOf(error)}`, startedAt);
    }
  }

  #backOff(kind: FailureKind, message: string, startedAt: number): void {
    this.context.health.needsOperator = kind === "fix";
    this.controls.pace.failed(kind, startedAt, performance.now());
    this.#setProblem(message, true);
  }

  #setProblem(cause: string | undefined, again = false): void {
    this.#problem = cause && `records are waiting and will be retried: ${cause}`;
    this.report(again);
  }

  #sizeOf({ bytes, count }: Selection): number {
    return bytes + count * this.destination.limits.recordOverhead;
  }
}
