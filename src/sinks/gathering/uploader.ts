import { MAX_TIMER_MS } from "../../base/abortable-pause.js";
import type { DeliveryError } from "../../contracts/destination.js";
import type { ObjectStore, Upload } from "../../contracts/object-store.js";
import { Attempt } from "../delivery/attempt.js";
import type { EngineContext } from "../delivery/context.js";
import type { DeliveryOptions } from "../delivery/options.js";
import { Pace } from "../delivery/pace.js";
import type { GzipObject } from "./gzip-object.js";

/** An object cannot shrink to suit a slow line, so it gets `RequestTimeout` for each so many bytes. */
const BYTES_PER_TIMEOUT = 2 << 20;
const MOST_PATIENCE = 16;

export type UploadContext = Pick<EngineContext, "counters" | "log" | "health" | "reportProblem">;

interface Job {
  object: GzipObject;
  upload: Upload;
  /** Multiplies its deadline. */
  patience: number;
}

interface Listener {
  /** Resolves once the news cannot be lost with this thread. */
  stored(object: GzipObject): Promise<void>;
  /** There may be room for more. */
  changed(): void;
}

/** Uploads sealed objects side by side. Each is retried, unchanged and under the same key, until it is stored. */
export class Uploader {
  /** The size before compression at which an object is complete. It falls when one is refused as too large. */
  objectBytes: number;
  readonly #pace: Pace;
  readonly #waiting = new Set<Job>();
  readonly #running = new Map<Job, Promise<void>>();
  readonly #attempts = new Set<Attempt>();
  readonly #failures = new Map<Job, DeliveryError>();
  #timer: NodeJS.Timeout | undefined;
  #state: "running" | "stopping" | "stopped" = "running";

  constructor(
    private readonly store: ObjectStore,
    private readonly options: DeliveryOptions,
    private readonly context: UploadContext,
    private readonly listener: Listener,
  ) {
    this.objectBytes = store.limits.bytes;
    this.#pace = new Pace(options.MaxInFlight ?? store.limits.inFlight, options);
  }

  add(object: GzipObject): void {
    this.#waiting.add({ object, upload: this.store.newUpload(object.partition), patience: 1 });
  }

  /** Starts the uploads that are due. */
  pump(): void {
    for (const job of this.#waiting) {
      if (this.#state !== "running" || this.#running.size >= this.#pace.window) break;
      const now = performance.now();
      if (now < this.#pace.notBefore) {
        clearTimeout(this.#timer);
        this.#timer = setTimeout(() => this.pump(), Math.min(Math.ceil(this.#pace.notBefore - now), MAX_TIMER_MS));
        break;
      }
      this.#pace.sending(job.object.records, job.object.bytes, now);
      this.#waiting.delete(job);
      const ended = this.#run(job).then(() => {
        this.#running.delete(job);
        this.listener.changed();
      });
      this.#running.set(job, ended);
    }
    this.context.counters.set("inFlight", this.#running.size);
  }

  /** Starts no more uploads, and gives the open ones `graceMs` to end. */
  async stop(graceMs: number): Promise<void> {
    this.#state = "stopping";
    clearTimeout(this.#timer);
    const giveUp = setTimeout(() => {
      this.#state = "stopped";
      for (const attempt of this.#attempts) attempt.abort("the sink is stopping");
    }, graceMs);
    await Promise.all(this.#running.values());
    clearTimeout(giveUp);
  }

  async #run(job: Job): Promise<void> {
    const { counters } = this.context;
    const { object } = job;
    const body = await object.body();
    if (this.#state === "stopped") return;
    const seconds = this.options.RequestTimeout * job.patience * Math.max(1, body.length / BYTES_PER_TIMEOUT);
    const send = (_: unknown, signal: AbortSignal) => job.upload(body, signal).then(() => []);
    const attempt = new Attempt({ send }, undefined, Math.min(seconds, 86_400));
    counters.add("requests");
    counters.add("recordsAttempted", object.records);
    counters.add("bytesAttempted", object.bytes);
    counters.set("recordAgeMs", Math.max(0, Date.now() - object.first.readAt));
    this.#attempts.add(attempt);
    const outcome = await attempt.outcome;
    this.#attempts.delete(attempt);
    counters.set("latencyMs", Math.round(performance.now() - attempt.startedAt));
    if ("error" in outcome) return this.#failed(job, outcome.error, attempt.startedAt);

    this.#pace.succeeded(attempt.startedAt, performance.now(), this.#running.size >= this.#pace.window);
    if (this.#failures.delete(job) || this.#failures.size === 0) this.#report();
    counters.add("requestsSucceeded");
    counters.add("sent", object.records);
    await this.listener.stored(object);
    object.release();
  }

  async #failed(job: Job, error: DeliveryError, startedAt: number): Promise<void> {
    const { counters, log } = this.context;
    const { object } = job;
    counters.add("recoverableErrors");
    counters.add("recordsRetried", object.records);
    this.#failures.delete(job);
    const halves = error.clue === "size" ? await object.halves() : [];
    if (halves.length > 0) {
      this.objectBytes = Math.min(this.objectBytes, object.bytes >> 1);
      log.warn(`objects are cut to ${this.objectBytes} bytes of records: ${error.message}`);
      object.release();
      for (const half of halves) this.add(half);
      return;
    }
    if (error.clue === "slow") job.patience = Math.min(MOST_PATIENCE, job.patience * 2);
    // At the back, as the fault may be its partition's alone.
    this.#waiting.add(job);
    this.#failures.set(job, error);
    this.#pace.failed(needsOperator(error) ? "fix" : error.kind, startedAt, performance.now());
    if (this.#state === "running") this.#report(error);
  }

  #report(error = this.#failures.values().next().value): void {
    const { health, reportProblem } = this.context;
    health.failing = error !== undefined;
    health.needsOperator = error !== undefined && needsOperator(error);
    const fix = error?.clue === "size" ? ". Fix: lower ObjectBytes, or raise the proxy's limit" : "";
    reportProblem(error && `records are waiting and will be retried: ${error.message}${fix}`);
  }
}

/** The store never looks inside an object, so no refusal is a record's fault. */
const needsOperator = ({ kind }: DeliveryError) => kind === "fix" || kind === "never";
