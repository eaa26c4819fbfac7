import type { Destination } from "../../contracts/destination.js";
import type { OpenBatch } from "./open-batch.js";

/** The notice is rewritten this often, and withdrawn after so long without throttling. */
const REVIEW_MS = 1000;
const FORGET_MS = 10_000;
/** A label is hot when it has this share of the refused records, and they are enough to tell. */
const HOT = { share: 0.6, records: 20 };

/** Says in `status` that a sink is throttled, and whether one partition key is the cause. */
export class ThrottleNotice {
  #reason: string | undefined;
  #throttledAt = 0;
  #reviewedAt = Number.NEGATIVE_INFINITY;
  #refused = 0;
  readonly #byLabel = new Map<string, { count: number; place: string | undefined }>();
  #hot: string | undefined;

  constructor(
    private readonly destination: Pick<Destination, "explainHotLabel">,
    private readonly report: (notice: string | undefined) => void,
  ) {}

  get shows(): boolean {
    return this.#reason !== undefined;
  }

  /** Call for each throttled record, before `throttled`. */
  count({ batch }: OpenBatch, index: number): void {
    this.#refused++;
    const label = batch.label(index);
    if (!label) return;
    const seen = this.#byLabel.get(label);
    if (seen) seen.count++;
    else this.#byLabel.set(label, { count: 1, place: batch.originOf(index) });
  }

  throttled(reason: string, now: number): void {
    this.#reason = reason;
    this.#throttledAt = now;
    if (now - this.#reviewedAt < REVIEW_MS) return;
    this.#reviewedAt = now;
    if (this.#refused >= HOT.records) this.#findHotLabel();
    const advice = this.#hot ?? "Fix: raise its capacity or quota, or send less";
    this.report(`the service is throttling it, so it sends more slowly: ${reason}. ${advice}`);
  }

  /** Call now and then, while it shows. */
  expire(now: number): void {
    if (this.#reason === undefined || now - this.#throttledAt < FORGET_MS) return;
    this.#reason = this.#hot = undefined;
    this.report(undefined);
  }

  #findHotLabel(): void {
    const hot = [...this.#byLabel].find(([, { count }]) => count >= this.#refused * HOT.share);
    this.#hot = hot && this.destination.explainHotLabel?.(hot[0], hot[1].place);
    this.#refused = 0;
    this.#byLabel.clear();
  }
}
